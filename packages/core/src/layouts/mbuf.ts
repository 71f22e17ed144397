// Read by the kernels too, so it keeps to what AssemblyScript understands.

/** An mbuf is two cache lines of fields, then its buffer. Forwarding touches only the first line. */
export enum MbufField {
  // Allocation resets these with two vector stores.
  /** From the mbuf to its first byte of data, which for a clone lies in another mbuf. */
  DataOffset = 0,
  PacketLength = 4,
  // Freeing reads the next three as one word, to see that it may take the short way.
  RefCount = 8,
  Segments = 10,
  /** The pool's address. In a clone, its lowest bit is set. */
  Pool = 12,
  DataLength = 16,
  Port = 18,
  PacketType = 20,
  RxFlags = 24,
  TxFlags = 28,

  /** Zero in every free mbuf. */
  Next = 32,
  /** @internal The mbuf whose buffer a clone shares. */
  Owner = 36,

  // These mean something only when a flag says so, and need no reset.
  RssHash = 40,
  Mark = 44,
  VlanTci = 48,
  OuterVlanTci = 50,
  L2Length = 52,
  L3Length = 54,
  L4Length = 56,
  OuterL2Length = 58,
  OuterL3Length = 60,
  TsoSegmentSize = 62,
  TimestampSeconds = 64,
  TimestampNanoseconds = 68,

  /** @internal */
  DebugState = 72,
  /** @internal */
  DebugSite = 76,
  /** @internal */
  Dynamic = 80,
  Buffer = 128,
}

/** Sizes and values that every mbuf shares. */
export enum MbufShape {
  Headroom = 128,
  /** Spare bytes after each buffer, so that a vector access to the last byte stays inside the mbuf. */
  Slack = 16,
  /** @internal */
  CloneBit = 1,
  /** The word at RefCount, for a packet of one segment that has one holder. */
  Alone = 0x1_0001,
  NoPort = 0xffff,
}

/** @internal What a scheduler reads, in bits of the receive flags that DPDK leaves unused. Allocation clears them. */
export enum SchedFlag {
  /** Of two bits. */
  ColorShift = 11,
  /** `Mark` holds the id of a leaf. */
  NamesLeaf = 1 << 17,
}

export const MAX_SEGMENTS = 0xffff;
