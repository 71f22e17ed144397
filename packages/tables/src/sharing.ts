// How the tables are shared. Writers take a lock. Readers take nothing: they read a version, then the data, then the
// version again, and start over if it has changed.
import { arena, ordering } from "@burstline/core";

const { i32 } = arena;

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
