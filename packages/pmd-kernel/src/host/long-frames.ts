import type { Mempool } from "@burstline/core";

/** A burst ends with the frame that takes it past this, so that what was copied in is still in the cache going out. */
export const BYTES_PER_BURST = 48 << 10;

/** A longer frame could never be received and cut up, as its segments need mbufs too. */
export const longestReceivable = (pool: Mempool): number => Math.max(1, pool.count >> 1) * pool.dataRoom;
