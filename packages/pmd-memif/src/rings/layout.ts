// A memif ring is two counters, which wrap at 65,536, and an array of descriptors. The client always writes the head
// and the server the tail. On a ring to the server, the head counts the frames' buffers and the tail those that have
// been read. On a ring to the client, the head counts the empty buffers on offer and the tail those that are filled.
import type { Range } from "@burstline/linux";

export const COOKIE = 0x3e3_1f20;
export const COUNTER_MASK = 0xffff;
/** In a ring's flags: its receiver is polling, and wants no interrupt. */
export const MASK_INTERRUPT = 1;
/** In a descriptor's flags: the frame goes on in the next one. */
export const NEXT = 1;

/** memif_ring_t. */
export enum RingField {
  Cookie = 0,
  Flags = 4,
  Head = 6,
  Tail = 64,
  Descriptors = 128,
}

/** memif_desc_t, in 32-bit words. */
export enum Descriptor {
  /** The flags in the low half, and the region in the high half. */
  FlagsAndRegion = 0,
  Length = 1,
  Offset = 2,
  Words = 4,
}

/** What a queue must remember. It lies in the arena, where the peer cannot reach it. */
export enum QueueState {
  /** The next slot, as the ring's counters count. */
  Position = 0,
  /** The free slots that a sender knows of. */
  Room = 4,
  Size = 8,
}

/** What lasts from one connection to the next. */
export enum PortState {
  /** Goes up when a connection ends. */
  Generation = 0,
  /** A bad ring has been logged. */
  Explained = 4,
  Size = 8,
}

/** A client's buffers for one ring: one for each slot, in region 0. */
export interface OwnBuffers {
  readonly offset: number;
  readonly stride: number;
  readonly size: number;
}

export interface RingPlace {
  readonly address: number;
  /** The number of slots, a power of two. */
  readonly size: number;
  readonly toServer: boolean;
  /** An eventfd. */
  readonly interrupt: number;
  /** Only a client has them. */
  readonly buffers?: OwnBuffers;
}

/** One end of one ring. It is plain data, so it can go into a recipe. */
export interface RingLayout extends RingPlace {
  readonly regions: readonly Range[];
  /** The addresses of its `QueueState` and its `PortState`. */
  readonly state: number;
  readonly portState: number;
  readonly generation: number;
}

export function ringBytes(slots: number): number {
  return RingField.Descriptors + 4 * Descriptor.Words * slots;
}
