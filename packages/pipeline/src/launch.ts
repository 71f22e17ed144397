import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import { Lcore, LogType, Mempool } from "@burstline/core";
import { type Driver, type LazyDriver, type Port, Ports } from "@burstline/ethdev";
import type { LatencyMeter, Stream } from "@burstline/graph";
import { DataPlane, LoadedPipeline, type NodeCounters, type PipelineSource } from "@burstline/graph";
import { addCounters } from "@burstline/graph/internal";

const MAX_WORKERS = 128;
const LOOK_MS = 5;

const log = new LogType("lib.pipeline");

let launched = 0;

export interface LaunchOptions {
  /** As a user would type them: `key=value,...`. */
  readonly args?: string;
  /** As after `--vdev`. They pair off, the first with the second; an odd one is its own partner. */
  readonly ports: readonly string[];
  readonly drivers: readonly (Driver | LazyDriver)[];
  /** For each port and direction. Each number gets an lcore. The default is 1. */
  readonly queues?: number;
  /** The default is 32,768. One takes memory only once it has been used. */
  readonly mbufs?: number;
  readonly burstSize?: number;
  readonly busyPoll?: boolean;
  readonly latency?: LatencyMeter;
  /** Reloads whenever a file that the pipeline is made from is saved. A failure is logged. */
  readonly watch?: boolean;
}

/** A running pipeline, with ports, a pool and lcores of its own. */
export class Launched {
  readonly ports: Port[] = [];
  /** To look at. It is started and stopped from here. */
  readonly plane: DataPlane;
  readonly latency: LatencyMeter | undefined;
  private readonly pipeline: LoadedPipeline;
  private readonly options: LaunchOptions;
  private readonly registry: Ports;
  private readonly lcores: Lcore[] = [];
  private pool: Mempool | undefined;
  private closing: Promise<Record<string, NodeCounters>> | undefined;

  /** @internal */
  constructor(pipeline: LoadedPipeline, options: LaunchOptions) {
    const { queues = 1, busyPoll, drivers } = options;
    this.pipeline = pipeline;
    this.options = options;
    this.latency = options.latency;
    this.registry = new Ports(drivers);
    this.plane = new DataPlane({
      spare: Array.from({ length: MAX_WORKERS }, (_, index) => queues + 1 + index),
      get: (id) => this.lcores[this.lcores.push(new Lcore(id, { busyPoll })) - 1],
    });
  }

  /** @internal */
  async start(): Promise<void> {
    const { ports, queues = 1, mbufs = 32_768, watch } = this.options;
    if (ports.length === 0) throw new BurstlineError("EINVAL", "a pipeline needs a port");
    const pool = Mempool.create(`launched${launched++}`, { count: mbufs });
    this.pool = pool;
    for (const devargs of ports) this.ports.push(await this.registry.attach(devargs));
    for (const port of this.ports) await port.configure({ pool, rxQueues: queues, txQueues: queues });
    for (const port of this.ports) await port.start();
    await this.deploy();
    if (watch) this.pipeline.watch(() => this.reload().catch((error) => log.error(`not reloaded: ${error.message}`)));
  }

  /** By the pipeline's nodes, over all streams. "rx" and "tx" are the ports' queues, unless nodes have those names. */
  counters(): Record<string, NodeCounters> {
    const totals = new Map<string, NodeCounters>();
    for (const { kind, node, counters } of Object.values(this.plane.nodes())) {
      const ofLink = { in: 0, out: {}, drops: counters.drops, counters: {} };
      const counts = ["relay", "hand-off", "link-end"].includes(kind) ? ofLink : counters;
      const hidden = kind !== "stage" && kind !== "hand-off" && Object.hasOwn(this.pipeline.nodes, node);
      if (!hidden) totals.set(node, addCounters(totals.get(node), counts));
    }
    return Object.fromEntries(totals);
  }

  /** Compiles and builds the pipeline again, and swaps it in with no packet lost. If that fails, the old goes on. */
  reload(args?: string): Promise<void> {
    return this.pipeline.reload(() => this.deploy(), args);
  }

  /** Resolves when every capture file has been read to its end. */
  async inputEnded(): Promise<void> {
    while (this.ports.some((port) => port.hasMoreInput) && this.lcores.every(({ alive }) => alive))
      await sleep(LOOK_MS);
  }

  /** Sends on what is under way, closes the ports, frees everything, and gives the last `counters`. */
  close(): Promise<Record<string, NodeCounters>> {
    this.closing ??= this.shutDown();
    return this.closing;
  }

  private async deploy(): Promise<void> {
    if (this.closing) throw new BurstlineError("ENODEV", `${this.pipeline.name} has been closed`);
    const { ports, options } = this;
    const streams = Array.from({ length: options.queues ?? 1 }).flatMap((_, queue) =>
      ports.map((rxPort, index): Stream => ({ lcore: queue + 1, rxPort, txPort: ports[index ^ 1] ?? rxPort, queue })),
    );
    const { nodes } = this.pipeline;
    const { burstSize, latency } = options;
    await this.plane.run({ streams, nodes: () => nodes, pool: this.pool as Mempool, burstSize, latency });
  }

  private async shutDown(): Promise<Record<string, NodeCounters>> {
    try {
      await this.plane.stop();
      const counters = this.counters();
      await this.plane.close();
      await this.pipeline.close();
      return counters;
    } finally {
      await Promise.all(this.lcores.map((lcore) => lcore.stop()));
      await this.registry.close();
      this.pool?.destroy();
    }
  }
}

/** Runs a pipeline or a stage between some ports, until it is closed. */
export async function launch(source: PipelineSource, options: LaunchOptions): Promise<Launched> {
  const running = new Launched(await LoadedPipeline.load(source, options.args), options);
  try {
    await running.start();
  } catch (error) {
    await running.close().catch(() => {});
    throw error;
  }
  return running;
}
