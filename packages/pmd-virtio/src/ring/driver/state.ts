// What the driver keeps of a virtqueue, where the device cannot reach it. The kernels read this file too.

/** A descriptor's buffer. A header has a cache line to itself, which both sides can keep for as long as it stays zero. */
export enum RingBuffer {
  Lead = 64,
  Room = 2048,
  Stride = 2112,
}

export enum RingState {
  /** Running counts of descriptors, in 16 bits. They give the places and wrap counters of a packed ring. */
  Offered = 0,
  Returned = 4,
  /** Running counts of chains, which are a split ring's indices. */
  Available = 8,
  Used = 12,

  // For the kernels: the ring's layout, and whether the device wants to hear of what they have just offered.
  Size = 16,
  Descriptors = 20,
  DriverArea = 24,
  DeviceArea = 28,
  /** The first buffer, after its lead. */
  Buffers = 32,
  InOrder = 36,
  /** What the device adds to an address in the arena, in 64 bits. */
  DmaOffset = 40,
  WantsNotice = 48,
  /** The total length of the frames that a kernel has just found or sent, and how many of those sent it copied. */
  Bytes = 52,
  Copied = 56,
  /** How many lent mbufs the device has finished with. Their table follows the slots. */
  Finished = 60,

  /** Used buffers that have been checked, and not yet copied: a `Found` for each. */
  Found = 64,
  /** Room for a buffer with its lead, in which headers are worked on. */
  Scratch = 576,
  /** A `Slot` for each descriptor. */
  Slots = 2688,
}

export enum Found {
  Id = 0,
  Length = 4,
  Size = 8,
  Most = 64,
}

export enum Slot {
  /** By running count: the queue of free descriptors. A device that works in order keeps it in the ring's order. */
  Free = 0,
  /** By id: the next of its chain, and the length of the chain that it heads while the device has that. */
  Next = 2,
  Chain = 4,
  /** By id: an mbuf that is lent to the device, in the place of the descriptor's own buffer, or 0. */
  Mbuf = 8,
  Size = 12,
}
