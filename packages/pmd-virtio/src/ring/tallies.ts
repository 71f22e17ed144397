// DPDK's extended statistics of a virtio queue.

import { arena } from "@burstline/core";
import { Tally } from "./device/layout.ts";
import { SIZE_CLASSES } from "./size-classes.ts";

const { u8, f64, view } = arena;

export const TALLIES_SIZE: number = 8 * Tally.Notifications;

function binOf(length: number): number {
  if (length <= 64) return length === 64 ? 1 : 0;
  return length <= 1518 ? 27 - Math.clz32(length) : 7;
}

/** Counts a frame that lies in the arena. */
export function tally(tallies: number, frame: number, length: number): void {
  f64[(tallies >> 3) + Tally.Sizes + binOf(length)] += 1;
  f64[(tallies >> 3) + Tally.Bytes] += length;
  if ((u8[frame] & 1) === 0) return;
  const isBroadcast = (view.getInt32(frame) & view.getInt16(frame + 4)) === -1;
  f64[(tallies >> 3) + (isBroadcast ? Tally.Broadcast : Tally.Multicast)] += 1;
}

/** `queue` is such as rx_q0. */
export function namedTallies(queue: string, tallies: number): [string, number][] {
  const read = (field: number): number => f64[(tallies >> 3) + field];
  const sizes = SIZE_CLASSES.map((name, bin): [string, number] => [
    `${queue}_${name}_packets`,
    read(Tally.Sizes + bin),
  ]);
  return [
    [`${queue}_good_packets`, sizes.reduce((sum, [, packets]) => sum + packets, 0)],
    [`${queue}_good_bytes`, read(Tally.Bytes)],
    [`${queue}_multicast_packets`, read(Tally.Multicast)],
    [`${queue}_broadcast_packets`, read(Tally.Broadcast)],
    ...sizes,
  ];
}
