export const CACHE_LINE = 64;

/** The fixed addresses at the start of the arena. Address 0 is never used, so it can mean "none". */
export enum Root {
  AllocatorLock = 64,
  BlockCount = 68,
  /** Memory from here on has never been handed out, and is still zero. */
  HighWater = 72,
  Limit = 76,
  DirectoryLock = 128,
  DirectoryVersion = 132,
  DirectoryLength = 136,
  PlainKernels = 192,
  /** How many threads must not be ended just now, and how many are being ended. */
  Sheltered = 256,
  EndingThreads = 260,
  /** One word for each thread that has a mempool cache. */
  ThreadSlots = 1024,
  /** A `Passage` for each of them. */
  Passages = 0x4000,
  /** Start and end of each allocated block, in order of address. */
  Blocks = 0x1_0000,
  Directory = 0x8_0000,
  /** For each thread, a span for each packet of the largest burst. */
  Spans = 0x10_0000,
  Heap = 0x20_0000,
}

export enum Passage {
  /** The thread may have claimed entries of a ring that it has not yet published. */
  Inside = 0,
  /** It is about to be ended. */
  Doomed = 4,
  Stride = 64,
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}
