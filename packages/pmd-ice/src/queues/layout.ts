// Read by the kernels too, so it keeps to what AssemblyScript understands.

/** A flexible receive descriptor, as the card writes it back. The fields from 16 on need 32-byte descriptors. */
export enum RxDescriptor {
  PacketType = 2,
  Length = 4,
  HeaderLength = 6,
  Status = 8,
  Tag1 = 10,
  Hash = 12,
  Status1 = 16,
  StampLow = 19,
  Tag2 = 22,
  FlowId = 24,
  /** On a queue that stamps its frames, these two are the stamp's nanoseconds. */
  Aux0 = 28,
  Aux1 = 30,
}

export enum RxMask {
  PacketType = 0x3ff,
  Length = 0x3fff,
  /** The status bits that become an mbuf's flags, after the shift. */
  Flags = 0x7ff,
  FlagsShift = 3,
}

export enum RxStatus {
  DD = 0x1,
  EOF = 0x2,
  /** The headers did not fit their buffer, and lie with the rest. */
  HBO = 0x4,
  L3L4P = 0x8,
  XSUM_IPE = 0x10,
  XSUM_L4E = 0x20,
  XSUM_EIPE = 0x40,
  XSUM_EUDPE = 0x80,
  RXE = 0x400,
  RSS_VALID = 0x1000,
  L2TAG1P = 0x2000,
}

export enum RxStatus1 {
  L2TAG2P = 0x800,
  XTRMD4_VALID = 0x4000,
  XTRMD5_VALID = 0x8000,
}

/** What a receive queue keeps between bursts. */
export enum RxState {
  /** The descriptor that the card finishes next. */
  Next = 0,
  /** How many descriptors before that one have no buffer. */
  Empty = 4,
  /** The two words of a `RxReassembler`. */
  Joiner = 8,
  /** A recent time of the card's clock, in nanoseconds, as a double. */
  Clock = 16,
  PacketTypes = 64,
  Flags = 4160,
  /** The mbuf of each descriptor. */
  Slots = 12352,
}

export enum TxState {
  /** What the last kernel has described. */
  Bytes = 0,
  /** For the kernel, as in `ScalarTx`. */
  BusLow = 4,
  BusHigh = 8,
  /** The length of the batch that starts at each descriptor. */
  Batches = 64,
}

/** The third word of a transmit descriptor: its type, and its commands in their place. */
export enum TxCommand {
  /** The card writes this type, which is all of its bits, to a descriptor that asked to be reported. */
  Done = 0xf,
  EOP = 0x10,
  RS = 0x20,
  IL2TAG1 = 0x80,
  IIPT_IPV6 = 0x200,
  IIPT_IPV4 = 0x400,
  IIPT_IPV4_CSUM = 0x600,
  L4T_TCP = 0x1000,
  L4T_SCTP = 0x2000,
  L4T_UDP = 0x3000,
}

/** The same word of a context descriptor. */
export enum TxContext {
  Type = 0x1,
  TSO = 0x10,
  IL2TAG2 = 0x40,
}

export enum Limit {
  /** Receive descriptors get their buffers this many at a time, and a ring is a whole number of such blocks. */
  Block = 32,
  MinRxFrame = 14,
  MinTxFrame = 17,
  /** With the CRC. */
  MaxFrame = 9728,
  MaxTxFrame = 9724,
  MaxRxBuffers = 5,
  MaxTxBuffers = 8,
  MaxTxBuffer = 0x3fff,
}
