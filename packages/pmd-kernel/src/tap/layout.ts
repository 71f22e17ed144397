// Frames pass through a buffer of the queue's own. The copy costs a small part of what the kernel does for each, and
// in return a queue holds no mbufs, takes frames of any size, and gives the kernel each frame in one piece.
import type { IoRingLayout } from "./io-uring.ts";

/** struct tun_pi: two bytes of flags, then the EtherType. */
const PACKET_INFO_SIZE = 4;

/** What stands before each frame on a descriptor: a struct tun_pi, a virtio-net header, both or neither. */
export interface Framing {
  /** False on a TUN interface, whose packets begin with their IP header. */
  readonly ethernet: boolean;
  readonly packetInfo: boolean;
  /** Zero for none. */
  readonly vnetHeaderSize: number;
}

export const prefixSize = ({ packetInfo, vnetHeaderSize }: Framing): number =>
  (packetInfo ? PACKET_INFO_SIZE : 0) + vnetHeaderSize;

/** The most frames in one system call. */
export const RX_BATCH = 16;
export const TX_BATCH = 64;

/** An IP packet of 64 kB, with room for the headers around it. */
export const MAX_FRAME = 65536 + 192;
/** The largest frame with its prefix, in an odd number of cache lines. */
export const SLOT_SIZE = MAX_FRAME + 128;
export const RX_BUFFER_SIZE = RX_BATCH * SLOT_SIZE;
export const TX_BUFFER_SIZE = 2 * SLOT_SIZE;

/** What a queue must remember, in the arena. */
export enum State {
  /** How many slots the last batch of reads was for, and the next of them to receive. */
  Filled = 0,
  Next = 4,
  /** How many reads to try next. */
  Appetite = 8,
  /** A word for each read or write of a batch: its length, or its errno negated. */
  Results = 64,
  Buffer = 320,
}

/** One queue's way to the kernel. It is plain data, so it can go into a recipe. */
export interface Channel {
  readonly fd: number;
  readonly framing: Framing;
  /** The address of its `State`. */
  readonly state: number;
  readonly ring: IoRingLayout | undefined;
}
