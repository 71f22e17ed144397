import { arena, ordering } from "@burstline/core";
import { sys } from "@burstline/linux/kit";
import type { Notifier } from "./ring-layout.ts";

const { u16 } = arena;

const POLLIN = 1;
const POLLOUT = 4;
const COUNT_SIZE = 8;

const entry = new Int32Array(2);
const one = Int32Array.of(1, 0);
const discarded = new Int32Array(2);

/** A back end shares an eventfd's O_NONBLOCK flag and may have cleared it, so each use asks first. */
function isReady(fd: number, event: number): boolean {
  entry[0] = fd;
  entry[1] = event;
  return sys.poll(entry, 1, 0) > 0 && ((entry[1] >> 16) & event) !== 0;
}

export function notify(notifier: Notifier): void {
  if ("doorbell" in notifier) {
    ordering.barrier();
    u16[notifier.doorbell >> 1] = notifier.value;
  } else if (isReady(notifier.eventfd, POLLOUT)) sys.write(notifier.eventfd, one, COUNT_SIZE);
}

export function clearInterrupt(eventfd: number): void {
  if (isReady(eventfd, POLLIN)) sys.read(eventfd, discarded, COUNT_SIZE);
}
