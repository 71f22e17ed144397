import { arena, ordering } from "@burstline/core";
import { SharedEvent } from "@burstline/linux/kit";
import type { Notifier } from "./ring-layout.ts";

const { u16 } = arena;

export interface Signal {
  /** It allocates nothing. */
  raise(): void;
}

export function signalOf(notifier: Notifier): Signal {
  if ("eventfd" in notifier) return new SharedEvent(notifier.eventfd);
  const { doorbell, value } = notifier;
  return {
    raise() {
      ordering.barrier();
      u16[doorbell >> 1] = value;
    },
  };
}

/** For the control path. */
export const notify = (notifier: Notifier): void => signalOf(notifier).raise();
