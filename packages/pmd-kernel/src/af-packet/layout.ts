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

/** UIO_MAXIOV. */
export const MAX_IOVECS = 1024;
export const IOVEC_SIZE = 16;

/** What a queue must remember, in the arena. */
export enum State {
  /** The next slot of the ring. */
  Head = 0,
  /** Where the kernel tells how much of what a socket sent it still holds. */
  QueuedBytes = 4,
  /** In milliseconds, as doubles: since when the kernel has refused every frame, or zero, and when one was given up. */
  RefusedSince = 8,
  GivenUpAt = 16,
  GivenUpLength = 24,
  /** For a frame that is too long for a slot: a struct msghdr, and its iovecs. */
  Message = 64,
  Vectors = 128,
  /** A frame's virtio-net header, and on its way out a copy of its own headers, or of a short frame. */
  Prefix = Vectors + 1024 * 16,
  Size = Prefix + 2048,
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
