import type { Mempool } from "@burstline/core";

export type Direction = "rx" | "tx";

export interface QueueOptions {
  /** Ignored by a port whose capabilities have no descriptor limits. */
  readonly descriptors?: number;
  /** The queue stays stopped when the port starts, until `startQueue`. */
  readonly deferredStart?: boolean;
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
}

/** A queue, as its driver sees it. It is plain data, so it can go into a recipe. */
export interface QueueSetup extends Required<Omit<QueueOptions, "actsFor">> {
  readonly port: number;
  readonly id: number;
  /** The address of the mempool. */
  readonly pool: number;
  readonly offloads: number;
  /** The address of the queue's `QueueCounters`. */
  readonly counters: number;
}

export interface PortSetup {
  readonly pool: Mempool;
  readonly rx: readonly QueueSetup[];
  readonly tx: readonly QueueSetup[];
  readonly rxOffloads: number;
  readonly txOffloads: number;
}
