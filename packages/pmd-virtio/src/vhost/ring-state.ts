// What the main thread and an lcore share about one ring. It lasts as long as the port.

import { arena, ordering } from "@burstline/core";
import type { QueueSetup } from "@burstline/ethdev";
import type { MemoryMap } from "../guest-memory/memory-map.ts";
import { DeviceState, Tally } from "../ring/device/layout.ts";
import type { RingPlace } from "../ring/device/ring.ts";
import { SIZE_CLASSES } from "../ring/size-classes.ts";

const { f64 } = arena;

const LOCK_TRIES = 4000;
export const MAX_MISSES = 256;
export const MAX_BACKLOG = 256;
export const MAX_COPIED_HEADERS = 1024;

const OWN = DeviceState.Size;
const BACKLOG = OWN + 64 + 8 * MAX_MISSES;
const HEADER = BACKLOG + 4 * MAX_BACKLOG;

/** What follows the ring's `DeviceState`. */
export const RingState = {
  /** Moves on when the ring is halted, which puts every queue that was made for it out of use. */
  Generation: OWN,
  /** The `Outcome` at which the lcore gave up. */
  Fault: OWN + 4,
  /** Held during a burst by an lcore that uses the IOTLB, and by the main thread while it changes that. */
  Lock: OWN + 8,
  MissesMade: OWN + 12,
  MissesTaken: OWN + 16,
  /** Is signalled when a frame that met a miss is worth another try. */
  Round: OWN + 20,
  BacklogCount: OWN + 24,
  /** The address of the counters of the queue that filled it. */
  BacklogCounters: OWN + 28,
  /** Doubles: each is a page's I/O address, plus the `Access` that is wanted. */
  Misses: OWN + 64,
  /** A table of mbufs. */
  Backlog: BACKLOG,
  /** A frame's virtio header, and then a copy of its own headers. */
  Header: HEADER,
  Size: HEADER + 16 + MAX_COPIED_HEADERS,
} as const;

/** A ring that is running, as an lcore is told of it. */
export interface LiveRing extends RingPlace {
  readonly state: number;
  readonly generation: number;
  readonly memory: MemoryMap;
  readonly iotlb: number | undefined;
  /** Its areas lie in the arena. */
  readonly suitsKernels: boolean;
  readonly features: bigint;
  readonly kick: number | undefined;
  readonly call: number | undefined;
  /** An eventfd by which the lcore has the main thread look at its wishes, misses and faults. */
  readonly attention: number;
}

/** Either side keeps the lock for some microseconds, so it is worth a short spin. */
export function tryLock(state: number): boolean {
  for (let tries = 0; tries < LOCK_TRIES; tries++) if (ordering.claim(state + RingState.Lock, 0, 1)) return true;
  return false;
}

export interface QueueArgs {
  readonly queue: QueueSetup;
  readonly ring: LiveRing | undefined;
}

/** By the names, and in the order, of DPDK's vhost library. */
export function ringStatistics(state: number): [string, number][] {
  const tallies = f64.subarray((state + DeviceState.Tallies) >> 3);
  const sizes = SIZE_CLASSES.map((name, index): [string, number] => [`${name}_packets`, tallies[Tally.Sizes + index]]);
  return [
    ["good_packets", sizes.reduce((sum, [, count]) => sum + count, 0)],
    ["good_bytes", tallies[Tally.Bytes]],
    ["multicast_packets", tallies[Tally.Multicast]],
    ["broadcast_packets", tallies[Tally.Broadcast]],
    ...sizes,
    ["guest_notifications", tallies[Tally.Notifications]],
    ["iotlb_hits", tallies[Tally.IotlbHits]],
    ["iotlb_misses", tallies[Tally.IotlbMisses]],
    // Only copies by a DMA engine are ever in flight.
    ["inflight_submitted", 0],
    ["inflight_completed", 0],
  ];
}
