// DPDK's extended statistics of a virtio queue.

import { arena } from "@burstline/core";
import { Tally } from "../ring/driver/state.ts";
import { SIZE_CLASSES } from "../ring/size-classes.ts";

const { u16, f64 } = arena;

function binOf(length: number): number {
  if (length <= 64) return length === 64 ? 1 : 0;
  return length <= 1518 ? 27 - Math.clz32(length) : 7;
}

/** Counts a frame that lies in one of a ring's buffers. */
export function tally(tallies: number, frame: number, length: number): void {
  f64[((tallies + Tally.Sizes) >> 3) + binOf(length)] += 1;
  f64[(tallies + Tally.Bytes) >> 3] += length;
  const at = frame >> 1;
  if ((u16[at] & 1) === 0) return;
  const isBroadcast = (u16[at] & u16[at + 1] & u16[at + 2]) === 0xffff;
  f64[(tallies + (isBroadcast ? Tally.Broadcast : Tally.Multicast)) >> 3] += 1;
}

/** `queue` is such as rx_q0. */
export function namedTallies(queue: string, tallies: number): [string, number][] {
  const read = (field: number): number => f64[(tallies + field) >> 3];
  const sizes = SIZE_CLASSES.map((name, bin): [string, number] => [
    `${queue}_${name}_packets`,
    read(Tally.Sizes + 8 * bin),
  ]);
  return [
    [`${queue}_good_packets`, sizes.reduce((sum, [, packets]) => sum + packets, 0)],
    [`${queue}_good_bytes`, read(Tally.Bytes)],
    [`${queue}_multicast_packets`, read(Tally.Multicast)],
    [`${queue}_broadcast_packets`, read(Tally.Broadcast)],
    ...sizes,
  ];
}
