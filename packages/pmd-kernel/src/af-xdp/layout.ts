// The kernel's af_xdp.rst and <linux/if_xdp.h>, and how a mempool becomes a UMEM.
//
//   mbuf:   | fields | headroom, 128 B | data ...                 |
//   chunk:           | the kernel's headroom, 256 B | frame ...   |
//
// A chunk starts at the buffer, so nothing that the kernel or a card writes can reach an mbuf's fields.
import { ethernet, vlan } from "@burstline/core";

export const MBUF_HEADROOM = 128;
export const XDP_PACKET_HEADROOM = 256;
export const MIN_CHUNK = 2048;
/** A default buffer. A longer chunk would cross a page more often, which zero-copy cannot use. */
export const MAX_CHUNK = 2176;

/** The kernel drops a frame of more than 17 pieces, and on some devices a descriptor that crosses a page makes two. */
export const MAX_DESCRIPTORS = 8;
/** What a frame may have beyond the MTU. */
export const FRAME_OVERHEAD: number = ethernet.LENGTH + 2 * vlan.LENGTH;
export const MAX_MTU: number = MAX_DESCRIPTORS * (MIN_CHUNK - MBUF_HEADROOM) - FRAME_OVERHEAD;

/** struct xdp_desc, in words. The fill and completion rings hold only the first two. */
export enum Descriptor {
  Address = 0,
  /** In a received descriptor, the top 16 bits lead from the chunk to the frame. */
  AddressHigh = 1,
  Length = 2,
  Options = 3,
}

export const XDP_PKT_CONTD = 1;

/** One of a socket's four rings, as addresses in the arena. */
export interface RingLayout {
  readonly producer: number;
  readonly consumer: number;
  readonly flags: number;
  readonly entries: number;
  /** A power of two. */
  readonly size: number;
  readonly entryWords: number;
}

export interface UmemLayout {
  readonly pool: number;
  /** The start of the pool's first page. Descriptors count from here. */
  readonly base: number;
  readonly length: number;
  readonly chunkSize: number;
}

/** What a socket was bound with. */
export interface SocketMode {
  readonly zeroCopy: boolean;
  /** A frame may take several descriptors. */
  readonly multiBuffer: boolean;
}

/** What both queues of a socket know of it. It is plain data, so it can go into a recipe. */
export interface SocketLayout extends SocketMode {
  readonly fd: number;
  readonly umem: UmemLayout;
  readonly busyPoll: boolean;
  readonly fill: RingLayout;
  readonly rx: RingLayout;
  readonly tx: RingLayout;
  readonly completion: RingLayout;
  /** The address of each queue's `HeldMbufs`. */
  readonly rxHeld: number;
  readonly txHeld: number;
  /** The address of its `TxState`. */
  readonly txState: number;
}

/** What a transmit queue must remember, in the arena. */
export enum TxState {
  /** The oldest position in the ring that is not free yet. */
  Tail = 0,
  /** Set by the main thread. */
  LinkDown = 4,
  /** The last system call found the interface down or gone, which the main thread may not know yet. */
  Refused = 8,
  /** A word for each slot: the packet that ends there, if any, and `COMPLETED`. */
  Slots = 64,
}

export const COMPLETED = 1;
