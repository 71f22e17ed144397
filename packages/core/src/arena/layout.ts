export const CACHE_LINE = 64;

/** The fixed addresses at the start of the arena. */
export enum Root {
  /** Below it is the null page, which is longer than any IP packet with its headers. */
  NullPageEnd = 0x2_0000,
  AllocatorLock = 0x2_0040,
  BlockCount = 0x2_0044,
  /** Memory from here on has never been handed out, and is still zero. */
  HighWater = 0x2_0048,
  Limit = 0x2_004c,
  /** So many of the first blocks have no gap before them, and a search for room starts after them. */
  PackedBlocks = 0x2_0050,
  /** If the end is not 0, every new block lies between these two. */
  PinnedStart = 0x2_0054,
  PinnedEnd = 0x2_0058,
  DirectoryLock = 0x2_0080,
  DirectoryVersion = 0x2_0084,
  DirectoryLength = 0x2_0088,
  PlainKernels = 0x2_00c0,
  /** How many threads must not be ended just now, and how many are being ended. */
  Sheltered = 0x2_0100,
  EndingThreads = 0x2_0104,
  DeviceBarrier = 0x2_0140,
  /** One word for each thread that has a mempool cache. */
  ThreadSlots = 0x2_0400,
  /** A `Passage` for each of them. */
  Passages = 0x2_4000,
  /** Start and end of each allocated block, in order of address. */
  Blocks = 0x3_0000,
  Directory = 0xa_0000,
  /** For each thread, a span for each packet of the largest burst. */
  Spans = 0x12_0000,
  Heap = 0x22_0000,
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
