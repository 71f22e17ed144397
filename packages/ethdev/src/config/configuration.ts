import type { Mempool } from "@burstline/core";
import type { RxSegment, RxSegmentSetup } from "./buffers.ts";

export type Direction = "rx" | "tx";

export interface QueueOptions {
  /** Ignored by a port whose capabilities have no descriptor limits. */
  readonly descriptors?: number;
  /** The queue stays stopped when the port starts, until `startQueue`. */
  readonly deferredStart?: boolean;
  /** A mask of the offloads that it is to have. It also has the port's, whatever this says. */
  readonly offloads?: number;
  /** For a port inside another: the outer port's queue, whose id the packets carry. It gets the counts, if it has `counters`. */
  readonly actsFor?: QueueSetup;
}

/** What can change only while the port is stopped. */
export interface PortConfig {
  /** Where received packets go. */
  readonly pool: Mempool;
  /** How many, or the options of each. The default is one. */
  readonly rxQueues?: number | readonly QueueOptions[];
  readonly txQueues?: number | readonly QueueOptions[];
  /** Masks of `RxOffload` and `TxOffload`. */
  readonly rxOffloads?: number;
  readonly txOffloads?: number;
  /** How the receive queues that have `BUFFER_SPLIT` split a frame. With fewer than two, it stays whole. */
  readonly rxSegments?: readonly RxSegment[];
  /** The other receive queues put each frame in the pool with the smallest buffers that hold it. */
  readonly rxPools?: readonly Mempool[];
}

/** A queue, as its driver sees it. It is plain data, so it can go into a recipe. */
export interface QueueSetup extends Required<Omit<QueueOptions, "actsFor" | "offloads">> {
  readonly port: number;
  readonly id: number;
  /** The address of the mempool. */
  readonly pool: number;
  /** The port's and its own. */
  readonly offloads: number;
  /** Of a receive queue that splits frames. */
  readonly segments?: readonly RxSegmentSetup[];
  /** Of one that chooses among pools: their addresses, from the smallest buffers to the largest. */
  readonly pools?: readonly number[];
  /** The address of the queue's `QueueCounters`. */
  readonly counters: number;
}

export interface PortSetup {
  readonly pool: Mempool;
  /** As they were configured. A queue that uses them has them as `segments` or `pools`. */
  readonly rxSegments?: readonly RxSegment[] | undefined;
  readonly rxPools?: readonly Mempool[] | undefined;
  readonly rx: readonly QueueSetup[];
  readonly tx: readonly QueueSetup[];
  readonly rxOffloads: number;
  readonly txOffloads: number;
}
