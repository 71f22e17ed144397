import { SharedEvent } from "@burstline/linux/kit";
import { mmio } from "@burstline/pci";
import type { Notifier } from "./ring-layout.ts";

export interface Signal {
  /** It allocates nothing. */
  raise(): void;
}

export function signalOf(notifier: Notifier): Signal {
  if ("eventfd" in notifier) return new SharedEvent(notifier.eventfd);
  const { doorbell, value } = notifier;
  return { raise: () => mmio.write16(doorbell, value) };
}

/** For the control path. */
export const notify = (notifier: Notifier): void => signalOf(notifier).raise();
