// Read by the kernels too, so it keeps to what AssemblyScript understands.

export enum PoolField {
  Count = 0,
  /** The size of a buffer, headroom included. */
  BufferSize = 4,
  Stride = 8,
  FirstMbuf = 12,
  Ring = 16,
  CacheSize = 20,
  /** A cache that grows past this is cut back to its size. */
  CacheLimit = 24,
  /**
   * In a bucket pool, the address of a word for each block, with a bit for each mbuf. Whoever wants blocks moves free
   * mbufs from the ring to these bits, where they are parked until their block is whole or the ring runs dry.
   */
  Parked = 28,
  /** Not zero once any mbuf has been parked. */
  Parking = 32,
  /** From an mbuf to its buffer, which follows it unless `moveBuffers` has been called. */
  BufferOffset = 36,
  /** How many mbufs have ever been handed out. The rest are in no ring, and their pages are untouched. */
  Touched = 64,
  Caches = 128,
}

/** A stack of free mbufs that belongs to one thread. */
export enum CacheField {
  Count = 0,
  /** A table of one entry, for taking a single mbuf. */
  Scratch = 4,
  Entries = 64,
  /** Room for a cache at its limit plus the largest burst. */
  Stride = 5248,
}

/** Mbufs that follow each other in memory. */
export enum Block {
  Size = 32,
  Shift = 5,
}

export const MAX_CACHE_SIZE = 512;
/** The most packets that a burst can hold. */
export const MAX_BURST = 512;
export const MAX_THREADS = 256;
