// packet(7) and the kernel's packet_mmap.rst, for version 2 of the rings. Version 3 hands over whole blocks, and
// would hold a lone frame back for a millisecond or more.

export const SOL_PACKET = 263;

export enum PacketOption {
  RxRing = 5,
  Statistics = 6,
  CopyThreshold = 7,
  Version = 10,
  TxRing = 13,
  VnetHeader = 15,
  Fanout = 18,
  QdiscBypass = 20,
  IgnoreOutgoing = 23,
}

/** struct tpacket2_hdr, and the sockaddr_ll that follows it in a received frame. */
export enum Header {
  Length = 4,
  CapturedLength = 8,
  Mac = 12,
  VlanTci = 24,
  VlanTpid = 26,
  /** Where a frame to send begins. */
  TxData = 32,
  PacketType = 42,
}

export const RxStatus = { KERNEL: 0, USER: 1, COPY: 2, VLAN_VALID: 0x10, VLAN_TPID_VALID: 0x40 } as const;
export const TxSlot = { AVAILABLE: 0, SEND_REQUEST: 1, SENDING: 2, WRONG_FORMAT: 4, MASK: 7 } as const;
export const PACKET_OUTGOING = 4;

/** With BIG TCP the kernel may pass more than 64 kB, but the IP header cannot say so. */
export const MAX_FRAME = 65536 + 256;

/** What a queue must remember, in the arena. */
export enum State {
  /** The next slot of the ring. */
  Head = 0,
  /** How many segments of the frame at the head have been received. */
  SegmentsDone = 4,
  /** The length of the frame at the head, once it has been read into the spill buffer. */
  Spilled = 8,
  /** A frame that is too long for a slot, with its virtio-net header. */
  Spill = 64,
}

/** One ring of one socket. It is plain data, so it can go into a recipe. */
export interface RingLayout {
  readonly fd: number;
  readonly address: number;
  readonly blockSize: number;
  readonly frameSize: number;
  readonly frameCount: number;
  /** The address of its `State`. */
  readonly state: number;
}

/** The address of each slot. A slot never crosses a block, so there may be a gap at the end of each. */
export function slotAddresses({ address, blockSize, frameSize, frameCount }: RingLayout): Int32Array {
  const perBlock = Math.floor(blockSize / frameSize);
  return Int32Array.from(
    { length: frameCount },
    (_, slot) => address + Math.floor(slot / perBlock) * blockSize + (slot % perBlock) * frameSize,
  );
}
