// Virtqueues as they lie in memory: VIRTIO 1.2, 2.7 (split) and 2.8 (packed). The kernels read this file too.

/** How a descriptor begins in both kinds of ring, and in an indirect table. */
export enum Descriptor {
  Address = 0,
  Length = 8,
  Size = 16,
}

export enum SplitDescriptor {
  Flags = 12,
  Next = 14,
}

export enum PackedDescriptor {
  Id = 12,
  Flags = 14,
}

export enum DescriptorFlag {
  Next = 1,
  /** The device writes the buffer. */
  Write = 2,
  Indirect = 4,
  Available = 0x80,
  Used = 0x8000,
}

/** A split ring's driver area and device area. After the last entry of each comes the other side's event index. */
export enum SplitArea {
  Flags = 0,
  Index = 2,
  Entries = 4,
}

export enum SplitFlag {
  /** The area's writer needs no notification. */
  NoNotification = 1,
}

export enum AvailableEntry {
  Size = 2,
}

export enum UsedEntry {
  Id = 0,
  Length = 4,
  Size = 8,
}

/** A packed ring's driver area and device area, in which each side says when it wants to be notified. */
export enum PackedEvent {
  Position = 0,
  Mode = 2,
  Size = 4,
  /** In a position, above the index. */
  WrapCounter = 0x8000,
}

export enum PackedEventMode {
  Enable = 0,
  Disable = 1,
  AtPosition = 2,
}

/** What comes before each frame: 5.1.6. Without VERSION_1 and MRG_RXBUF it ends before `BufferCount`. */
export enum NetHeader {
  BufferCount = 10,
  Size = 12,
}
