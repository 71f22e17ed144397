// What the device's half of a ring keeps in the arena. The kernels read this file too.

export enum DeviceState {
  /** The next buffer to take. In a packed ring it counts to twice the size: the second half has the wrap counter 0. */
  Position = 0,
  /** A split ring's available index, as it was last read. */
  Available = 4,
  Entries = 8,
  Mode = 12,
  /** Where the kernels find the ring's three areas. */
  Descriptors = 16,
  DriverArea = 20,
  DeviceArea = 24,
  Windows = 28,
  HeaderSize = 32,
  /** Plain code's copy of a descriptor. */
  Held = 48,
  /** A double for each `Tally`. */
  Tallies = 64,
  /** A `Found` for each frame of a run. */
  Found = 192,
  Size = 8384,
}

export enum RingMode {
  Packed = 1,
  InOrder = 2,
  /** A frame's header may ask for work. */
  Offloads = 4,
}

/** A buffer of one descriptor, as it was when it was checked. */
export enum Found {
  Address = 0,
  Length = 4,
  Id = 8,
  /** Only a place for what is read to bring a line into the cache. */
  Touched = 12,
  Size = 16,
}

/** A queue's extended statistics, as indices of doubles. The driver's half keeps those before `Notifications`. */
export enum Tally {
  Bytes = 0,
  Multicast = 1,
  Broadcast = 2,
  /** The first of DPDK's eight classes of size. */
  Sizes = 3,
  Notifications = 11,
  IotlbHits = 12,
  IotlbMisses = 13,
}

export enum FrameLength {
  Min = 14,
  /** The longest IPv6 packet, behind two tags. */
  Max = 65597,
}
