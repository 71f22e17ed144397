import type { Mempool } from "@burstline/core";
import type { PortConfig, QueueOptions } from "./configuration.ts";

/** The receive or the transmit queues of a port. */
export interface QueuesConfig {
  readonly count: number;
  /** Of each queue. Undefined is the device's default. */
  readonly descriptors: number | undefined;
  /** A mask of `RxOffload` or `TxOffload`. */
  readonly offloads: number;
  /** By queue, where one differs from the rest. Those past `count` wait for their queue. */
  readonly overrides: Readonly<Record<number, QueueOptions>>;
}

/** The configuration that a port's next start will use. */
export interface NextConfig {
  readonly pool: Mempool | undefined;
  readonly rx: QueuesConfig;
  readonly tx: QueuesConfig;
}

/** What is left out stays as it is, also within a queue's overrides. */
export interface ConfigChanges {
  readonly pool?: Mempool;
  readonly rx?: Partial<QueuesConfig>;
  readonly tx?: Partial<QueuesConfig>;
}

const ONE_QUEUE: QueuesConfig = { count: 1, descriptors: undefined, offloads: 0, overrides: {} };

export const DEFAULT_CONFIG: NextConfig = { pool: undefined, rx: ONE_QUEUE, tx: ONE_QUEUE };

function editQueues(queues: QueuesConfig, changes: Partial<QueuesConfig> = {}): QueuesConfig {
  const { count = queues.count, offloads = queues.offloads } = changes;
  const { descriptors } = "descriptors" in changes ? changes : queues;
  const overrides = { ...queues.overrides };
  for (const [id, options] of Object.entries(changes.overrides ?? {}))
    overrides[Number(id)] = { ...overrides[Number(id)], ...options };
  return { count, descriptors, offloads, overrides };
}

export function edited(config: NextConfig, { pool = config.pool, rx, tx }: ConfigChanges): NextConfig {
  return { pool, rx: editQueues(config.rx, rx), tx: editQueues(config.tx, tx) };
}

export function fromPortConfig({ pool, rxQueues, txQueues, rxOffloads, txOffloads }: PortConfig): NextConfig {
  const queues = (given: number | readonly QueueOptions[] = 1, offloads = 0): QueuesConfig => ({
    count: typeof given === "number" ? given : given.length,
    descriptors: undefined,
    offloads,
    overrides: typeof given === "number" ? {} : Object.fromEntries(given.map((options, id) => [id, { ...options }])),
  });
  return { pool, rx: queues(rxQueues, rxOffloads), tx: queues(txQueues, txOffloads) };
}
