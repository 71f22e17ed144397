/**
 * What the SIMD kernels and their plain twins both do. A table is the address of an array of mbufs. A cache offset
 * leads from any pool to this thread's cache in it.
 */
export interface Kernels {
  /** Moves as many of `wanted` entries as it can, or none if that is fewer than `least`, which is at least 1. */
  ringEnqueue(ring: number, table: number, wanted: number, least: number): number;
  ringDequeue(ring: number, table: number, wanted: number, least: number): number;
  /** Takes all `count` mbufs and resets them, returning 1, or takes none and returns 0. */
  poolAllocate(pool: number, cacheOffset: number, table: number, count: number, length: number, port: number): number;
  /**
   * Frees one or more mbufs and returns their bytes, if all are unshared single segments of one pool. Otherwise it
   * frees none, and returns -1.
   */
  poolRecycle(cacheOffset: number, table: number, count: number): number;
  /** Gives one mbuf, to which nothing refers, back to its pool. */
  poolPut(cacheOffset: number, m: number): void;
  /** `poolAllocate` without the reset. */
  poolTake(pool: number, cacheOffset: number, table: number, count: number): number;
  /** Gives back up to a burst of the pool's own mbufs, without looking at them. */
  poolReturn(pool: number, cacheOffset: number, table: number, count: number): void;
  /** Leaves just these many whole blocks of a bucket pool in the cache, in order, and returns 1; or none, and 0. */
  poolGather(pool: number, cacheOffset: number, blocks: number): number;
  sumLengths(table: number, count: number): number;
  /** Sets each port, and returns the total length. */
  markReceived(table: number, count: number, port: number): number;
  swapMacs(table: number, count: number): void;
  swapFlows(table: number, count: number): void;
  /** Returns the index of the first packet that it cannot do, or that has a bad flag. The others get `txFlags`. */
  fillChecksums(table: number, count: number, badFlags: number, txFlags: number): number;
  /** Overwrites the start of each first segment that is long enough. */
  stamp(table: number, count: number, from: number, length: number): void;
  /** Copies every segment to the same place. */
  drain(table: number, count: number, to: number): void;
  /** Fills fresh mbufs, each from its span: two words, an address and a length. Returns the total length. */
  copyIn(table: number, count: number, spans: number): number;
  /** Copies each whole packet to the address of its span. */
  copyOut(table: number, count: number, spans: number): void;
  copy(to: number, from: number, length: number): void;
  sum(address: number, length: number): number;
  toeplitz(key: number, input: number, length: number): number;
}
