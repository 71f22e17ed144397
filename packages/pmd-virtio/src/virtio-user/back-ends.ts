import type { Transport } from "../net/transport.ts";

export const MAX_QUEUE_SIZE = 32768;

export interface BackEnd extends Transport {
  /** Hangs up. What lcores may still be using lasts until the reset that follows. */
  close(): void;
}

export interface BackEndListener {
  arrived(backEnd: BackEnd): void;
  /** There is no fault if it has simply gone. */
  ended(fault: string | undefined): void;
  /** No back end can be had for now. */
  unavailable(reason: string): void;
}

/** Where a port's back ends come from, one after another. */
export interface BackEndSource {
  /** Takes the first, if it is there. It throws if there should be one. */
  open(listener: BackEndListener): void;
  /** The last has been closed. */
  next(listener: BackEndListener, delayMs: number): void;
  close(): void;
}
