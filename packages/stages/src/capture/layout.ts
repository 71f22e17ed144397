// A pcapng file's blocks. Read by the kernels too, so it keeps to what AssemblyScript understands.

export enum BlockType {
  Interface = 1,
  EnhancedPacket = 6,
  Section = 0x0a0d0d0a,
}

export enum PacketField {
  Type = 0,
  BlockLength = 4,
  Interface = 8,
  TimeHigh = 12,
  TimeLow = 16,
  CapturedLength = 20,
  OriginalLength = 24,
  Data = 28,
}

/** After a packet's data: the flags option, the end of the options, and the block's length again. */
export const PACKET_TRAILER = 16;
/** The start of `epb_flags`: its code, 2, and its length, 4. */
export const FLAGS_OPTION = 0x4_0002;
