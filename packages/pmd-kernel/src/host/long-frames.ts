// The kernel copies 64 kB into one buffer much faster than into thirty, and one mbuf is less to take and to free. So
// frames that are still to be cut have a pool of their own, which all ports share. Only what is used of it takes memory.
import { BurstlineError } from "@burstline/config";
import { type Mbuf, Mempool } from "@burstline/core";
import { log } from "./log.ts";

/** A burst ends with the frame that takes it past this, so that what was copied in is still in the cache going out. */
export const BYTES_PER_BURST = 400 << 10;

let shared: Mempool | undefined;

/** Its address, for a recipe. Undefined if the arena has no room for it. */
export function longFramePool(): number | undefined {
  try {
    shared ??= Mempool.create("long_frames", { count: 256, bufferSize: 0xffff, cacheSize: 8 });
  } catch (error) {
    if (!(error instanceof BurstlineError)) throw error;
    log.info(`${error.message}; long frames will be chains`);
  }
  return shared?.address;
}

/** Where a receive queue gets its mbufs. */
export class FrameAllocator {
  private readonly pool: Mempool;
  private readonly longFrames: Mempool | undefined;
  /** A longer chain could leave no mbufs for its own segments. */
  private readonly longestChain: number;

  constructor(pool: number, longFrames: number | undefined, maxSegments: number) {
    this.pool = Mempool.at(pool);
    this.longFrames = longFrames === undefined ? undefined : Mempool.at(longFrames);
    this.longestChain = Math.min(maxSegments, Math.max(1, this.pool.count >> 1)) * this.pool.dataRoom;
  }

  /** False if waiting for free mbufs would not help. */
  canHold(length: number, isSegmented: boolean): boolean {
    return length <= this.longestChain || (isSegmented && this.longFrames !== undefined);
  }

  /** Zero if there are too few free. A program that takes no pending packets never sees a long frame's mbuf. */
  allocate(length: number, isSegmented: boolean): Mbuf {
    const { pool, longFrames } = this;
    const m = isSegmented && length > pool.dataRoom && longFrames !== undefined ? longFrames.allocate(length) : 0;
    return m !== 0 || length > this.longestChain ? (m as Mbuf) : pool.allocate(length);
  }
}
