import { EventEmitter } from "node:events";
import { BurstlineError } from "@burstline/config";
import { type Lcore, LogType } from "@burstline/core";
import { Deadline } from "@burstline/core/kit";
import type { Port } from "@burstline/ethdev";
import { Serializer } from "@burstline/ethdev/kit";
import { addCounters, type NodeCounters } from "../graph/counters.ts";
import { checkGraph } from "../graph/graph.ts";
import { LcoreLink, type LinkOptions } from "../graph/link.ts";
import type { Posted } from "../run/mailbox.ts";
import { Runner, type RunOptions } from "../run/runner.ts";
import type { Arguments } from "../stage/arguments.ts";
import { encode, type Message, nameOf } from "../stage/messages.ts";
import type { Build } from "./build.ts";
import { type CommandInfo, Commands } from "./commands.ts";
import {
  type Answer,
  type AskParameters,
  answersOf,
  Listeners,
  type Messaging,
  notRunning,
  type StageCopy,
} from "./messaging.ts";
import { type Layout, Placement, type Role } from "./placement.ts";

/** How long links get to empty. Only a capture's packets can be stuck in one, behind a port that takes no more. */
const DRAIN_MS = 2000;
const MAX_QUESTIONS = 1024;

const log = new LogType("lib.pipeline");

export interface Deployment extends Layout, RunOptions {}

export interface Threads {
  /** The ids of the lcores that nodes may hand packets to. No stream may have them. */
  readonly spare: readonly number[];
  get(id: number): Lcore | Promise<Lcore>;
}

export interface PlacedNode extends Role {
  /** False if it has run, but is not part of the latest graph. */
  readonly current: boolean;
  readonly counters: NodeCounters;
}

interface DataPlaneEvents {
  /** A stage threw, or could not be made again after a port changed. With no listener, it is logged. */
  stageError: [error: BurstlineError];
  /** A stage does what does not work on an lcore. Each text comes once. With no listener, it is logged. */
  stageWarning: [text: string];
}

interface Running {
  readonly placement: Placement;
  readonly options: RunOptions;
}

/** Waits for all, so that none is still at work when the first failure is thrown. */
async function settleAll<T>(promises: Promise<T>[]): Promise<T[]> {
  const failure = (await Promise.allSettled(promises)).find((result) => result.status === "rejected");
  if (failure) throw failure.reason;
  return Promise.all(promises);
}

function giveItsPart(runner: Runner, running: Running | undefined): Promise<void> {
  const graph = running?.placement.graphs.get(runner.lcore.id);
  return running && graph ? runner.run(graph, running.options) : runner.stop();
}

/** Runs a pipeline on some streams, over as many lcores as that takes. */
export class DataPlane extends EventEmitter<DataPlaneEvents> implements Messaging {
  private readonly threads: Threads;
  private readonly runners = new Map<number, Runner>();
  private readonly links = new Map<string, LcoreLink>();
  private readonly extraQueues = new Map<Port, number[]>();
  private readonly roles = new Map<string, Role>();
  private readonly operations = new Serializer();
  private readonly subscribers = new Listeners();
  private readonly warned = new Set<string>();
  private questions = 0;
  /** The one whose nodes it runs, is starting or ran last. */
  private build: Build | undefined;
  private deployed: Running | undefined;
  private latest: Placement | undefined;

  constructor(threads: Threads) {
    super();
    this.threads = threads;
  }

  get running(): boolean {
    return this.deployed !== undefined;
  }

  /** Starts it, or puts it in the place of the running one with no packet lost or reordered. If it fails, the old goes on. */
  run(deployment: Deployment): Promise<void> {
    return this.operations.run(async () => {
      try {
        await this.replace({ placement: await this.place(deployment), options: deployment });
      } finally {
        this.removeUnusedLinks();
      }
    });
  }

  /** Runs nodes that hand nothing off for this many rounds, or until a round finds no work. */
  step(deployment: Deployment, rounds: number): Promise<void> {
    return this.operations.run(async () => {
      const { graphs, build } = await this.place(deployment);
      this.serve(build);
      await settleAll([...graphs].map(([id, graph]) => this.runnerOf(id).step(graph, rounds, deployment)));
    });
  }

  /** Sends on what is between lcores, and resolves when none holds a packet or a queue. */
  stop(): Promise<void> {
    return this.operations.run(async () => {
      try {
        if (this.links.size > 0) await this.drain();
      } finally {
        await this.apply(undefined);
        this.deployed = undefined;
        this.extraQueues.clear();
        this.removeUnusedLinks();
      }
    });
  }

  /** Those of the pipeline that it runs, or ran last. */
  commands(): CommandInfo[] {
    return this.build?.commands.list() ?? [];
  }

  /** Resolves to what the command returns. */
  call(command: string, args?: Arguments): Promise<unknown> {
    return (this.build?.commands ?? new Commands()).call(command, args);
  }

  /** What that pipeline's `build` keeps under this name. A reload may destroy that, so ask for it each time. */
  kept<T = unknown>(name: string): T | undefined {
    return this.build?.kept.get(name) as T | undefined;
  }

  async ask<Data, Reply>(
    message: Message<Data, Reply>,
    ...[data, options = {}]: AskParameters<Data>
  ): Promise<Answer<Reply>[]> {
    const name = nameOf(message);
    const bytes = encode(name, data);
    if (this.questions === MAX_QUESTIONS)
      throw new BurstlineError("EBUSY", `${MAX_QUESTIONS} messages are waiting for their answers already`);
    this.questions++;
    try {
      const replies = await this.operations.run(() => this.gather(name, bytes, options.node));
      return answersOf(name, replies, (placed) => this.copyOf(placed), options);
    } finally {
      this.questions--;
    }
  }

  onMessage<Data>(message: Message<Data>, listener: (data: Data, from: StageCopy) => unknown): () => void {
    return this.subscribers.add(message, listener);
  }

  /** Every node that has run, by a name that no other has. */
  nodes(): Record<string, PlacedNode> {
    const totals = new Map<string, PlacedNode>();
    for (const runner of this.runners.values()) {
      for (const [name, counters] of Object.entries(runner.counters()))
        totals.set(name, {
          ...(this.roles.get(name) as Role),
          current: this.latest?.roles.has(name) ?? false,
          counters: addCounters(totals.get(name)?.counters, counters),
        });
    }
    return Object.fromEntries(totals);
  }

  /** For each lcore, how long it has had packets to work on. */
  loads(): { readonly lcore: number; readonly busySeconds: number; readonly alive: boolean }[] {
    return [...this.runners].map(([id, { lcore, busySeconds }]) => ({ lcore: id, busySeconds, alive: lcore.alive }));
  }

  /** Stops, and frees the counters. The lcores stay. */
  async close(): Promise<void> {
    await this.stop();
    await settleAll([...this.runners.values()].map((runner) => runner.close()));
    this.runners.clear();
  }

  private runnerOf(id: number): Runner {
    return this.runners.get(id) as Runner;
  }

  private async place(layout: Layout): Promise<Placement> {
    const link = (name: string, options: LinkOptions): LcoreLink => {
      const key = JSON.stringify([name, options]);
      this.links.set(key, this.links.get(key) ?? new LcoreLink(options));
      return this.links.get(key) as LcoreLink;
    };
    const placement = new Placement(layout, { spareLcores: this.threads.spare, extraQueues: this.extraQueues, link });
    for (const graph of placement.graphs.values()) checkGraph(graph);
    for (const [name, role] of placement.roles) this.roles.set(name, role);
    const missing = [...placement.graphs.keys()].filter((id) => !this.runners.has(id));
    await settleAll(missing.map(async (id) => this.addRunner(id, await this.threads.get(id))));
    return placement;
  }

  private addRunner(id: number, lcore: Lcore): void {
    const runner = new Runner(lcore);
    const announce = (error: BurstlineError): unknown => this.emit("stageError", error) || log.error(error.message);
    runner.on("stageError", announce);
    runner.on("stageWarning", (text) => {
      if (!this.warned.has(text) && !this.emit("stageWarning", text)) log.warning(text);
      this.warned.add(text);
    });
    runner.on("posted", (posted) => {
      for (const each of [this.build?.listeners, this.subscribers])
        each?.deliver(posted, this.copyOf(posted.node), announce);
    });
    this.runners.set(id, runner);
  }

  private serve(build: Build | undefined): void {
    this.build = build;
    if (build) build.runner = this;
  }

  private copyOf(placed: string): StageCopy {
    const { node, lcore, stream } = this.roles.get(placed) as Role;
    return { node, lcore, port: stream.rxPort.id, queue: stream.queue };
  }

  private async gather(message: string, bytes: Uint8Array, node: string | undefined): Promise<Posted[]> {
    if (!this.deployed) throw notRunning(message);
    const { roles } = this.deployed.placement;
    const nodes = node === undefined ? undefined : [...roles.keys()].filter((name) => roles.get(name)?.node === node);
    return (await settleAll([...this.runners.values()].map((runner) => runner.ask({ message, bytes, nodes })))).flat();
  }

  private async replace(next: Running): Promise<void> {
    // With links, no packet may be on its way while some lcores have the old graph and some the new.
    const pauses = this.links.size > 0;
    const { build } = this;
    try {
      this.serve(next.placement.build);
      if (pauses) await this.prepare(next).then(() => this.drain());
      await this.apply(next);
      this.deployed = next;
      this.latest = next.placement;
    } catch (error) {
      this.serve(build);
      // One lcore by itself has kept its old graph.
      if (this.runners.size > 1) await this.rollBack();
      throw error;
    } finally {
      if (pauses) await settleAll([...this.runners.values()].map((runner) => runner.resume()));
    }
  }

  /** Leaves as little as possible to be done while the lcores are paused. */
  private async prepare({ placement, options }: Running): Promise<void> {
    await settleAll([...placement.graphs].map(([id, graph]) => this.runnerOf(id).prepare(graph, options)));
  }

  private async apply(running: Running | undefined): Promise<void> {
    await settleAll([...this.runners.values()].map((runner) => giveItsPart(runner, running)));
  }

  /** An lcore that cannot go back must stop, since what the new graph uses is about to be freed. The others go on. */
  private async rollBack(): Promise<void> {
    const goBack = (runner: Runner): Promise<void> => giveItsPart(runner, this.deployed).catch(() => runner.stop());
    await settleAll([...this.runners.values()].map(goBack));
  }

  /** Lets no new packet in, and waits until the links have stayed empty while every lcore was asked for the rest. */
  private async drain(): Promise<void> {
    const links = [...this.links.values()];
    const movement = (): string => links.map(({ position }) => position).join();
    for (const deadline = new Deadline(DRAIN_MS); !deadline.passed(); ) {
      const [before, empty] = [movement(), links.every(({ count }) => count === 0)];
      const done = await Promise.all([...this.runners.values()].map((runner) => runner.pause()));
      if (empty && done.every(Boolean) && movement() === before) return;
    }
  }

  private removeUnusedLinks(): void {
    let abandoned = 0;
    for (const [key, link] of this.links) {
      if (this.deployed?.placement.links.has(link)) continue;
      abandoned += link.destroy();
      this.links.delete(key);
    }
    if (abandoned > 0) log.warning(`${abandoned} packets were still waiting between lcores for room in a port`);
  }
}
