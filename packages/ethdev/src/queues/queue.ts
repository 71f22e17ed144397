import type { Burst } from "@burstline/core";

// A queue object is made from a recipe, on the one thread that is to use it. It may be dropped and made again at any
// time, on any thread, so it owns nothing: whatever must last lives in the arena.

/** Among a queue's descriptors, it stands for packets that come with no signal. */
export const NO_SIGNAL = -1;

export interface RxQueue {
  /**
   * Adds the packets that have arrived to the end of the burst, as many as fit. A queue that may drop them or pass
   * them elsewhere returns true when any came, so that its lcore does not take an empty burst for idleness.
   */
  receive(burst: Burst): unknown;
  /**
   * File descriptors, of which one becomes readable when a packet arrives, so that an idle lcore can sleep on them. An
   * empty list means that none will arrive. Without it, or with -1 in it, the lcore has to wake up and look.
   */
  readonly descriptors?: readonly number[];
  /** For a peer that signals only on request: true comes before the last `receive` ahead of a sleep, and false after it. */
  setSleeping?(sleeping: boolean): void;
}

export const TxStatus = {
  /** The burst is empty. */
  Sent: 0,
  /** There is no room for the rest now. There may be later. */
  Full: 1,
  /** The device has gone or has been switched off, so waiting is no use. */
  Gone: 2,
} as const;

export type TxStatus = (typeof TxStatus)[keyof typeof TxStatus];

export interface TxQueue {
  /** Takes packets from the front of the burst. Those that it leaves there are still the caller's. */
  transmit(burst: Burst): TxStatus;
  /** Finishes what `transmit` put off. Call it when traffic pauses. */
  flush?(): void;
  /**
   * Only a queue that holds packets back until their time has it. Sends those that are due, and returns the whole
   * microseconds after which to call it again, or `limit` if that is less.
   */
  release?(limit: number): number;
}
