import { EventEmitter } from "node:events";
import { BurstlineError } from "@burstline/config";
import { arena, type Lcore, LogType, type Mempool, recipesFor } from "@burstline/core";
import { explain, reportStray } from "@burstline/core/internal";
import { Serializer } from "@burstline/ethdev/kit";
import { systemClock } from "@burstline/linux/internal";
import type { BurstSizes } from "../graph/burst-sizes.ts";
import { GraphCounters, type NodeCounters } from "../graph/counters.ts";
import { checkGraph, type Graph, portsOf } from "../graph/graph.ts";
import { planGraph } from "../graph/plan.ts";
import type { LatencyMeter } from "../observe/latency-meter.ts";
import { busyMicroseconds } from "../observe/load.ts";
import type { Tracer } from "../observe/tracer.ts";
import { findHomes, homeOf } from "../stage/load.ts";
import { type Warning, watchForBlocking } from "./activity.ts";
import { watchHeap } from "./heap-guard.ts";
import type { StageFailure } from "./host.ts";
import { Mailbox, type Posted } from "./mailbox.ts";
import type * as calls from "./on-lcore.ts";
import type { Question } from "./stage-callbacks.ts";
import { Warnings } from "./warnings.ts";

const onLcore = recipesFor<typeof calls>(new URL("./on-lcore.js", import.meta.url));

const log = new LogType("lib.pipeline");

export interface RunOptions {
  /** Where stages get new packets. */
  readonly pool: Mempool;
  /** The default is 32. */
  readonly burstSize?: number;
  /** It slows the graph down, so give it only while it is `active`. */
  readonly tracer?: Tracer;
  readonly latency?: LatencyMeter;
  /** @internal */
  readonly burstSizes?: BurstSizes;
}

interface RunnerEvents {
  /** A stage threw, or could not be made again after a port changed. With no listener, it is logged. */
  stageError: [error: BurstlineError];
  /** A stage does what does not work on an lcore. Each text comes once. With no listener, it is logged. */
  stageWarning: [text: string];
  /** @internal */
  posted: [posted: Posted];
}

const threw = (failure: StageFailure): BurstlineError =>
  new BurstlineError("EFAULT", `stage ${failure.stage} threw: ${explain(failure)}`);

function refuseIfFailed(failure: StageFailure | undefined): void {
  if (failure) throw new BurstlineError("EINVAL", `stage ${failure.stage} did not start: ${explain(failure)}`);
}

interface Job {
  readonly graph: Graph;
  readonly options: RunOptions;
}

/** Runs graphs on one lcore, and keeps them in step with their ports. */
export class Runner extends EventEmitter<RunnerEvents> {
  readonly lcore: Lcore;
  private readonly totals = new GraphCounters();
  private readonly mailbox = new Mailbox();
  private readonly warnings = new Warnings();
  private readonly warned = new Set<string>();
  private stopWatching: (() => void) | undefined;
  private job: Job | undefined;
  /** The lcore has made most of this one. It watches the ports, which its plan names. */
  private prepared: { readonly job: Job; readonly leavePorts: (() => void)[] } | undefined;
  private load: number | undefined = arena.allocate(8, { purpose: "an lcore's load" });
  private tracer: Tracer | undefined;
  /** The nodes that the lcore may be running: it can die before it has said that it has changed graphs. */
  private names: readonly string[] = [];
  private paused = false;
  private leavePorts: (() => void)[] = [];
  private readonly operations = new Serializer();

  constructor(lcore: Lcore) {
    super();
    this.lcore = lcore;
    lcore.on("report", this.onReport).on("died", this.onDeath);
  }

  /**
   * Starts a graph, or puts it in the place of the running one between two bursts. Stages that have not changed keep
   * their state. If it does not start, the old graph goes on.
   */
  run(graph: Graph, options: RunOptions): Promise<void> {
    return this.operations.run(() => this.begin({ graph, options }));
  }

  /** @internal Does most of the work of a `run` of this graph that is to follow, while the running one goes on. */
  prepare(graph: Graph, options: RunOptions): Promise<void> {
    return this.operations.run(async () => {
      if (!this.job) return;
      const job = { graph, options };
      const leavePorts = await this.enlist(job);
      try {
        await this.send(job, "prepare");
      } catch (error) {
        for (const leave of leavePorts) leave();
        throw error;
      }
      this.prepared = { job, leavePorts };
    });
  }

  /** Runs a graph for this many rounds, or until a round finds no work, and stops. */
  step(graph: Graph, rounds: number, options: RunOptions): Promise<void> {
    return this.operations.run(() => this.begin({ graph, options }, rounds));
  }

  /** Resolves when the lcore holds no packet and no queue. */
  stop(): Promise<void> {
    return this.operations.run(() => this.end());
  }

  /**
   * @internal Takes no more packets from ports or generators, and has the stages let go of what they hold. Resolves
   * to true if the lcore then has nothing left to put into a link.
   */
  pause(): Promise<boolean> {
    return this.operations.run(() => {
      this.paused = true;
      return !this.lcore.alive || this.lcore.call(onLcore("pause"));
    });
  }

  /** @internal */
  resume(): Promise<void> {
    return this.operations.run(async () => {
      if (this.paused && this.lcore.alive) await this.lcore.call(onLcore("resume"));
      this.paused = false;
    });
  }

  /** @internal The replies of the stages that handle the message. */
  ask(question: Question): Promise<Posted[]> {
    return this.operations.run(async () => {
      if (!this.job) return [];
      const { replies, failure } = await this.lcore.call(onLcore("ask", question));
      if (failure) throw threw(failure);
      return replies;
    });
  }

  /** By node, for every graph that this runner has run. */
  counters(): Record<string, NodeCounters> {
    return this.totals.read();
  }

  /** How long the lcore has had packets to work on. */
  get busySeconds(): number {
    return this.load === undefined ? 0 : busyMicroseconds(this.load, systemClock) / 1e6;
  }

  /** Stops, and frees the counters. The lcore stays. */
  async close(): Promise<void> {
    await this.stop();
    this.lcore.off("report", this.onReport).off("died", this.onDeath);
    this.totals.destroy();
    if (this.load !== undefined) arena.free(this.load);
    this.load = undefined;
  }

  private readonly onReport = (data: unknown): void => {
    const { stageFailure: failure, traceStep, warning, posted, stray } = (data ?? {}) as calls.Report;
    if (traceStep) this.tracer?.record(traceStep, this.lcore.id);
    if (failure) this.announce(threw(failure));
    if (stray) reportStray(`lcore ${this.lcore.id}`, stray);
    if (warning) this.warn(warning);
    if (posted) {
      this.mailbox.release(posted);
      this.emit("posted", posted);
    }
  };

  private readonly warn = (warning: Warning): void => {
    const text = this.warnings.describe(warning);
    if (text === undefined || this.warned.has(text)) return;
    this.warned.add(text);
    if (!this.emit("stageWarning", text)) log.warning(text);
  };

  private readonly onDeath = (): void => {
    this.stopWatching?.();
    this.totals.writeOff(this.names);
  };

  private watch(activity: Int32Array): () => void {
    const ends = [watchForBlocking(activity, this.warn), watchHeap(activity)];
    return () => {
      for (const end of ends) end();
    };
  }

  private announce(error: BurstlineError): void {
    if (!this.emit("stageError", error)) log.error(error.message);
  }

  /** Checks a job, and has it renewed when one of its ports changes. Returns what ends that. */
  private async enlist({ graph }: Job): Promise<(() => void)[]> {
    checkGraph(graph);
    await findHomes(Object.values(graph).flatMap((node) => ("stage" in node ? node.stage : [])));
    // From before the recipes are read, so that no port can free what they name.
    return [...portsOf(graph)].map((port) => port.use(() => this.operations.run(() => this.renew())));
  }

  private async begin(job: Job, rounds?: number): Promise<void> {
    const prepared = this.prepared?.job.graph === job.graph ? this.prepared : undefined;
    if (prepared) this.prepared = undefined;
    const leaveNewPorts = prepared?.leavePorts ?? (await this.enlist(job));
    try {
      this.stopWatching ??= this.watch(await this.lcore.call(onLcore("shareActivity")));
      if (prepared) refuseIfFailed(await this.lcore.call(onLcore("commit", rounds)));
      else await this.send(job, "run", rounds);
    } catch (error) {
      for (const leave of leaveNewPorts) leave();
      if (!this.job) this.adopt(undefined, []);
      throw error;
    }
    this.adopt(job, leaveNewPorts);
    if (rounds !== undefined) this.adopt(undefined, []);
  }

  private async send({ graph, options }: Job, call: "prepare" | "run", rounds?: number): Promise<void> {
    this.forgetPrepared();
    const { pool, burstSize = 32, burstSizes, tracer, latency } = options;
    const gauges = { load: this.load, trace: tracer?.address, latency: latency?.planFor(this.lcore.id) };
    const plan = { ...planGraph(graph, { counters: this.totals, pool, burstSize, burstSizes, homeOf }), ...gauges };
    this.tracer = tracer ?? this.tracer;
    this.names = [...Object.keys(this.job?.graph ?? {}), ...Object.keys(graph)];
    this.warnings.expectFrom(graph, plan);
    refuseIfFailed(await this.lcore.call(onLcore(call, { plan, mailbox: this.mailbox.waiting, rounds })));
  }

  /** The lcore discards it with any call that changes or stops its graph. */
  private forgetPrepared(): void {
    for (const leave of this.prepared?.leavePorts ?? []) leave();
    this.prepared = undefined;
  }

  /** The old queues must go whatever happens, so a graph that cannot be renewed is stopped. */
  private async renew(): Promise<void> {
    try {
      if (this.job) await this.send(this.job, "run");
    } catch (error) {
      await this.end();
      const message = `lcore ${this.lcore.id} has stopped: ${(error as Error).message}`;
      if (this.lcore.alive) this.announce(new BurstlineError("EIO", message, { cause: error }));
    }
  }

  private async end(): Promise<void> {
    this.forgetPrepared();
    try {
      if (this.job || this.paused) await this.lcore.call(onLcore("stop"));
    } catch (error) {
      // A dead lcore has let go of everything, and has told its own listeners why.
      if (this.lcore.alive) throw error;
    }
    this.paused = false;
    this.adopt(undefined, []);
  }

  private adopt(job: Job | undefined, leavePorts: (() => void)[]): void {
    for (const leave of this.leavePorts) leave();
    this.job = job;
    this.leavePorts = leavePorts;
    if (job) return;
    this.stopWatching?.();
    this.stopWatching = undefined;
  }
}
