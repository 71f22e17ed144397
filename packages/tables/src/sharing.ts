// How the tables are shared. Writers take a lock. Readers take nothing: they read a version, then the data, then the
// version again, and start over if it has changed.
import { arena, ordering } from "@burstline/core";
import { enterPassage, leavePassage } from "@burstline/core/internal";

const { i32 } = arena;

const SPINS_BEFORE_SLEEP = 1000;
const SLEEP_MILLISECONDS = 0.05;

/** A zero that no compiler can see through. */
const opaque = new Int32Array(1);

/**
 * Zero, worked out from a word that has been read. A read whose address has this added cannot happen before that one,
 * on arm64 as on x86. An atomic read would order them too, but costs more than a whole lookup.
 */
export const after = (word: number): number => word & opaque[0];

/** True if the version at `address` is still `seen`, once all the words that went into `read` have been read. */
export const unchanged = (address: number, seen: number, read: number): boolean =>
  i32[(address >> 2) + after(read)] === seen;

/** For the lock's holder: moves a version on, after its earlier writes and before its later ones. */
export function advance(address: number): void {
  const version = i32[address >> 2];
  ordering.claim(address, version, (version + 1) | 0);
}

/** Its holder is not ended before `unlock`, or all other writers, and readers of a half-written flow, would hang. */
export function lock(address: number): void {
  enterPassage();
  for (let spins = 0; !ordering.claim(address, 0, 1); spins++) {
    if (spins > SPINS_BEFORE_SLEEP) ordering.sleepOn(address, 1, SLEEP_MILLISECONDS);
  }
}

export function unlock(address: number): void {
  ordering.publish(address, 0);
  leavePassage();
}
