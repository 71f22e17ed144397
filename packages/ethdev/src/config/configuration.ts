import { BurstlineError } from "@burstline/config";
import type { Mempool } from "@burstline/core";
import type { Capabilities } from "./capabilities.ts";
import { offloadNames, RxOffload, TxOffload } from "./offloads.ts";

export type Direction = "rx" | "tx";

export interface QueueOptions {
  /** Ignored by a port whose capabilities have no descriptor limits. */
  readonly descriptors?: number;
  /** The queue stays stopped when the port starts, until `startQueue`. */
  readonly deferredStart?: boolean;
  /** For a port inside another: the outer port's queue, which gets the counts and whose id the packets carry. */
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

function checkOffloads(direction: Direction, wanted: number, offered: number): void {
  const missing = offloadNames(direction === "rx" ? RxOffload : TxOffload, wanted & ~offered);
  if (missing.length > 0) throw new BurstlineError("ENOTSUP", `it has no ${direction} offload ${missing.join(", ")}`);
}

function descriptorCount(wanted: number | undefined, { descriptors: limits }: Capabilities): number {
  if (!limits || wanted === undefined) return limits?.default ?? 0;
  if (wanted >= limits.min && wanted <= limits.max && wanted % limits.align === 0) return wanted;
  const rule = `from ${limits.min} to ${limits.max}, in steps of ${limits.align}`;
  throw new BurstlineError("EINVAL", `a queue cannot have ${wanted} descriptors: the range is ${rule}`);
}

/** Checks a configuration against what the device can do, and fills in the defaults. */
export function resolveConfig(
  port: number,
  config: PortConfig,
  capabilities: Capabilities,
  countersOf: (direction: Direction, id: number) => number,
): PortSetup {
  const { pool, rxQueues = 1, txQueues = 1, rxOffloads = 0, txOffloads = 0 } = config;
  checkOffloads("rx", rxOffloads, capabilities.rxOffloads);
  checkOffloads("tx", txOffloads, capabilities.txOffloads);

  const queues = (direction: Direction, wanted: number | readonly QueueOptions[], max: number, offloads: number) => {
    const count = typeof wanted === "number" ? wanted : wanted.length;
    if (!Number.isInteger(count) || count < 0 || count > max) {
      throw new BurstlineError("EINVAL", `it cannot have ${count} ${direction} queues: the most is ${max}`);
    }
    return Array.from({ length: count }, (_, id): QueueSetup => {
      const { descriptors, deferredStart = false, actsFor } = typeof wanted === "number" ? {} : wanted[id];
      const sizes = { descriptors: descriptorCount(descriptors, capabilities), deferredStart };
      const counters = actsFor?.counters ?? countersOf(direction, id);
      return { port: actsFor?.port ?? port, id, pool: pool.address, offloads, counters, ...sizes };
    });
  };
  return {
    pool,
    rx: queues("rx", rxQueues, capabilities.maxRxQueues, rxOffloads),
    tx: queues("tx", txQueues, capabilities.maxTxQueues, txOffloads),
    rxOffloads,
    txOffloads,
  };
}
