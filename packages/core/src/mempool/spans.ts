import { Root } from "../arena/layout.ts";
import { i32 } from "../arena/memory.ts";
import { kernels } from "../kernels/kernels.ts";
import { MAX_BURST } from "../layouts/mempool.ts";
import type { Burst } from "../mbuf/burst.ts";
import { THREAD_SLOT } from "../threads/thread-slot.ts";
import type { Mempool } from "./mempool.ts";

/** One list for each thread, which is enough because it is filled and used within one call of a queue. */
const LIST = Root.Spans + THREAD_SLOT * 8 * MAX_BURST;

/** For drivers that copy: note where each frame of a burst lies, then move them all in one call to a kernel. */
export const spans = {
  /** Notes a frame's address and length in the arena. `index` is below `MAX_BURST`. */
  set(index: number, address: number, length: number): void {
    i32[(LIST >> 2) + 2 * index] = address;
    i32[(LIST >> 2) + 2 * index + 1] = length;
  },
  address: (index: number): number => i32[(LIST >> 2) + 2 * index],
  /**
   * Adds to the burst a packet for each of the first `count` spans, none of which may be longer than the pool's
   * `dataRoom`. Returns their total length, or -1, with nothing added, if the pool has too few mbufs.
   */
  copyIn(pool: Mempool, burst: Burst, count: number, port: number): number {
    const table = burst.table + 4 * burst.count;
    return pool.allocateBulk(burst, count, 0, port) ? kernels.copyIn(table, count, LIST) : -1;
  },
  /** Copies each of the burst's first `count` packets, whole, to the address of its span. */
  copyOut(burst: Burst, count: number): void {
    kernels.copyOut(burst.table, count, LIST);
  },
} as const;
