// What a queue counts beside its `QueueCounters`, by the names of `vmxnet3_dev_xstats_get_names`.
import { arena } from "@burstline/core";
import { MAX_TX_QUEUES } from "./layout.ts";

const { view } = arena;

/** Offsets in a queue's tallies. */
export const RxTally = { drop_err: 0, drop_fcs: 8 } as const;
export const TxTally = { drop_too_many_segs: 0, drop_tso: 8, tx_ring_full: 16 } as const;

/** A cache line for each queue, the receive queue's first. */
const STRIDE = 64;
export const TALLIES_SIZE: number = (1 + MAX_TX_QUEUES) * STRIDE;

export const txTallies = (tallies: number, queue: number): number => tallies + (1 + queue) * STRIDE;

export const readTally = (address: number): number => view.getFloat64(address, true);

export function tally(address: number): void {
  view.setFloat64(address, view.getFloat64(address, true) + 1, true);
}
