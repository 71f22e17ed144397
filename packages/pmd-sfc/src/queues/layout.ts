// Read by the kernels too, so it keeps to what AssemblyScript understands. An entry of a ring is a low and a high word.

/** An event's high word, but for `None`, which both words of an empty entry hold. */
export enum Event {
  None = -1,
  Size = 8,
  CodeShift = 28,
  RX_EV = 0,
  TX_EV = 2,
  DROP_EVENT = 0x400_0000,
}

/** A receive event's low word. */
export enum RxLow {
  BYTES = 0x3fff,
  CONT = 0x4000,
  PARSE_INCOMPLETE = 0x8000,
  ECRC_ERR = 0x100_0000,
  IPCKSUM_ERR = 0x200_0000,
  TCPUDP_CKSUM_ERR = 0x400_0000,
  TRUNC_ERR = 0x2000_0000,
}

export enum RxHigh {
  ENCAP_HDR = 0x3,
  /** ETH_TAG_CLASS, L3_CLASS and L4_CLASS. With ENCAP_HDR below them, they index the table of classes. */
  Classes = 0x7f80,
  ClassesShift = 5,
  /** DSC_PTR_LBITS, the low bits of the count of buffers that the card has filled. */
  CountShift = 16,
  Count = 0xf,
  IP_INNER_CHKSUM_ERR = 0x100_0000,
  TCP_UDP_INNER_CHKSUM_ERR = 0x200_0000,
}

/** What the card puts before a frame. */
export enum Prefix {
  Hash = 0,
  Length = 8,
  Size = 14,
}

export enum SuperPrefix {
  /** The length, the mark, and three flags. */
  Word = 0,
  Hash = 4,
  Size = 8,
  MarkShift = 16,
  Mark = 0xff,
  /** HASH_VALID, MARK_VALID and MATCH_FLAG, which index `RxState.Marks`. */
  FlagsShift = 28,
  Flags = 0x7,
}

/** What a queue of either kind keeps about its events. */
export enum EventState {
  /** The address of the next event. */
  Next = 0,
  Start = 4,
  End = 8,
  /** Not zero once the queue has met an event that it cannot go on from. That event stays where it is. */
  Fault = 12,
  /** What the last kernel has passed. */
  Bytes = 16,
}

export enum RxState {
  /** The count of buffers that have been taken from the card, and of those that it has been given. Both wrap. */
  Taken = 20,
  Given = 24,
  /** Not zero while some of the next event's buffers have been taken. */
  Begun = 28,
  /** The two words of a `RxReassembler`. */
  Joiner = 32,
  /** The longest frame that one buffer holds. */
  MaxLength = 40,
  /** The first four words of a frame's mbuf, with no length. */
  Pattern = 48,
  /** An mbuf's flags for each value of `SuperPrefix.Flags`. */
  Marks = 64,
  /** The next four, for each class of a good frame. */
  Classes = 128,
  /** The mbuf of each buffer. They start on a cache line. */
  Slots = 16512,
}

export enum TxState {
  /** The card keeps to the last option descriptor of each kind. These are their low words. */
  Checksums = 20,
  Tag = 24,
  /** The mbuf flags of a packet that needs no new option, or `TxOption.NeverPlain`. */
  PlainFlags = 28,
  /** For the kernel, as in `PlainTx`. */
  BusLow = 32,
  BusHigh = 36,
  Size = 64,
}

/** A descriptor's high word. */
export enum Descriptor {
  Size = 8,
  LengthShift = 16,
  TX_KER_CONT = 0x4000_0000,
  CRC_CSUM = -0x8000_0000,
  VLAN = -0x2000_0000,
  VLAN_OP_INSERT = 0x1,
  FATSO2A = -0xe00_0000,
  FATSO2B = -0xd00_0000,
}

export enum TxOption {
  IP_CSUM = 0x1,
  UDP_TCP_CSUM = 0x2,
  INNER_IP_CSUM = 0x40,
  INNER_UDP_TCP_CSUM = 0x80,
  /** Beside the tag in `TxState.Tag`, so that a tag of 0 is not the same as none. */
  Tagged = 0x1_0000,
  NeverPlain = -1,
}

export enum Limit {
  /** Receive descriptors get their buffers this many at a time. */
  Batch = 32,
  /** The card takes receive descriptors in eights, and that of a super-buffer has a block of mbufs. */
  SuperBatch = 256,
  MinRing = 512,
  /** The room that an event queue needs beyond an event for each buffer: a cache line, and its last words. */
  Spare = 16,
  MinFrame = 14,
  /** EFX_MAC_PDU_MAX, less the CRC. */
  MaxFrame = 9236,
  MaxBuffer = 0x3fff,
}
