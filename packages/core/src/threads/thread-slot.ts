// Each thread has its own cache in every pool, at the same offset from the pool.
import { threadId } from "node:worker_threads";
import { BurstlineError } from "@burstline/config";
import { Root } from "../arena/layout.ts";
import { acquire, claim, publish } from "../arena/ordering.ts";
import { CacheField, MAX_THREADS, PoolField } from "../layouts/mempool.ts";

const slotWord = (slot: number): number => Root.ThreadSlots + 4 * slot;

export const cacheOffsetOf = (slot: number): number => PoolField.Caches + slot * CacheField.Stride;

function claimSlot(): number {
  for (let slot = 0; slot < MAX_THREADS; slot++) {
    if (claim(slotWord(slot), 0, threadId + 1)) return slot;
  }
  throw new BurstlineError("ENOMEM", `at most ${MAX_THREADS} threads can share the arena`);
}

/** A thread has one for each copy of this package that it has loaded, as a third party's driver may bring its own. */
export const slotsOf = (thread: number): number[] =>
  Array.from({ length: MAX_THREADS }, (_, slot) => slot).filter((slot) => acquire(slotWord(slot)) === thread + 1);

/** Frees the slots of a thread that has ended, after `empty` has had the chance to empty its caches. */
export function releaseSlots(thread: number, empty: (cacheOffset: number) => void): void {
  for (const slot of slotsOf(thread)) {
    empty(cacheOffsetOf(slot));
    publish(slotWord(slot), 0);
  }
}

export const THREAD_SLOT = claimSlot();
export const CACHE_OFFSET = cacheOffsetOf(THREAD_SLOT);
