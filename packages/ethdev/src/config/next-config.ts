import type { Mempool } from "@burstline/core";
import type { RxSegment } from "./buffers.ts";
import type { PortConfig, QueueOptions } from "./configuration.ts";

/** The receive or the transmit queues of a port. */
export interface QueuesConfig {
  readonly count: number;
  /** Of each queue. Undefined is the device's default. */
  readonly descriptors: number | undefined;
  /** A mask of `RxOffload` or `TxOffload`. */
  readonly offloads: number;
  /** For receive queues, as `rxSegments` and `rxPools` of `PortConfig`. */
  readonly segments?: readonly RxSegment[] | undefined;
  readonly pools?: readonly Mempool[] | undefined;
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
  const { segments, pools } = { ...queues, ...changes };
  return { count, descriptors, offloads, overrides, ...(segments && { segments }), ...(pools && { pools }) };
}

export function edited(config: NextConfig, { pool = config.pool, rx, tx }: ConfigChanges): NextConfig {
  return { pool, rx: editQueues(config.rx, rx), tx: editQueues(config.tx, tx) };
}

/** The change that turns offloads on or off for the port, and for each queue that has offloads of its own. */
export function switchingOffloads(
  { offloads, overrides }: QueuesConfig,
  on: number,
  off: number,
): Partial<QueuesConfig> {
  const switched = (mask: number) => ({ offloads: (mask & ~off) | on });
  const own = Object.entries(overrides).flatMap(([id, queue]) =>
    queue.offloads === undefined ? [] : [[id, switched(queue.offloads)]],
  );
  return { ...switched(offloads), overrides: Object.fromEntries(own) };
}

export function fromPortConfig(config: PortConfig): NextConfig {
  const { pool, rxQueues, txQueues, rxOffloads, txOffloads, rxSegments: segments, rxPools: pools } = config;
  const queues = (given: number | readonly QueueOptions[] = 1, offloads = 0): QueuesConfig => ({
    count: typeof given === "number" ? given : given.length,
    descriptors: undefined,
    offloads,
    overrides: typeof given === "number" ? {} : Object.fromEntries(given.map((options, id) => [id, { ...options }])),
  });
  return { pool, rx: editQueues(queues(rxQueues, rxOffloads), { segments, pools }), tx: queues(txQueues, txOffloads) };
}
