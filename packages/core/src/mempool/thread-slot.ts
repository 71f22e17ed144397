// Each thread has its own cache in every pool, at the same offset from the pool.
import { threadId } from "node:worker_threads";
import { BurstlineError } from "@burstline/config";
import { Root } from "../arena/layout.ts";
import { acquire, claim, publish } from "../arena/ordering.ts";
import { CacheField, MAX_THREADS, PoolField } from "./layout.ts";

const slotWord = (slot: number): number => Root.ThreadSlots + 4 * slot;

export const cacheOffsetOf = (slot: number): number => PoolField.Caches + slot * CacheField.Stride;

function claimSlot(): number {
  for (let slot = 0; slot < MAX_THREADS; slot++) {
    if (claim(slotWord(slot), 0, threadId + 1)) return slot;
  }
  throw new BurstlineError("ENOMEM", `at most ${MAX_THREADS} threads can share the arena`);
}

export function slotOf(thread: number): number | undefined {
  for (let slot = 0; slot < MAX_THREADS; slot++) if (acquire(slotWord(slot)) === thread + 1) return slot;
  return undefined;
}

/** Frees the slot of a thread that has ended, after `empty` has had the chance to empty its caches. */
export function releaseSlot(thread: number, empty: (cacheOffset: number) => void): void {
  const slot = slotOf(thread);
  if (slot === undefined) return;
  empty(cacheOffsetOf(slot));
  publish(slotWord(slot), 0);
}

export const THREAD_SLOT = claimSlot();
export const CACHE_OFFSET = cacheOffsetOf(THREAD_SLOT);
