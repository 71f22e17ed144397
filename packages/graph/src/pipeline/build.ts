import { resolve } from "node:path";
import type { StageNode } from "../graph/graph.ts";
import { type Arguments, readArgs } from "../stage/arguments.ts";
import { KeptState } from "../stage/kept-state.ts";
import { nameOf } from "../stage/messages.ts";
import type { Clock, Stage } from "../stage/stage.ts";
import { Commands } from "./commands.ts";
import { Listeners, type Messaging, notRunning } from "./messaging.ts";
import { checkNodes, type Nodes } from "./nodes.ts";
import { alone, isPipeline, type Pipeline } from "./pipeline.ts";

interface Setting {
  readonly clock: Clock;
  readonly previous: Build | undefined;
  /** Gets the files that the pipeline reads. */
  readonly sources?: Set<string>;
  /** Calls the pipeline's `build`. */
  call?(build: () => Nodes | Promise<Nodes>): Promise<Nodes>;
}

const builds = new WeakMap<StageNode, Build>();

/** A pipeline's nodes, its commands, and the things in the arena and elsewhere that they use. */
export class Build {
  readonly name: string;
  readonly args: Arguments;
  nodes: Nodes = {};
  readonly commands = new Commands();
  readonly listeners = new Listeners();
  /** What runs its nodes, or those of the build before it. */
  runner: Pick<Messaging, "ask"> | undefined;
  private readonly owned: { destroy(): unknown }[] = [];
  readonly kept: KeptState;

  private constructor(name: string, args: Arguments, previous: Build | undefined) {
    this.name = name;
    this.args = args;
    this.kept = new KeptState(previous?.kept);
    this.runner = previous?.runner;
  }

  /** If it fails, `previous` is as it was. */
  static async of(runnable: Pipeline | Stage, args: Arguments, setting: Setting): Promise<Build> {
    const { previous, call = (build) => build() } = setting;
    const build = new Build(runnable.name, args, previous);
    build.commands.interruptible = setting.call !== undefined;
    try {
      const values = readArgs(runnable, args);
      const nodes = isPipeline(runnable)
        ? await call(() => build.run(runnable, values, setting))
        : alone(runnable, args);
      checkNodes(nodes);
      // Copies, since a pipeline may return the same objects from each build.
      build.nodes = Object.fromEntries(Object.entries(nodes).map(([name, node]) => [name, { ...node }]));
      for (const node of Object.values(build.nodes)) builds.set(node, build);
    } catch (error) {
      await build.destroy(previous);
      throw error;
    }
    return build;
  }

  /** The build that these nodes are from, so that whoever is given them has its commands and listeners too. */
  static behind(nodes: Nodes): Build | undefined {
    return Object.values(nodes)
      .map((node) => builds.get(node))
      .find(Boolean);
  }

  /** No lcore may be using it. What `survivor` keeps too is left alone. */
  async destroy(survivor?: Build): Promise<void> {
    this.listeners.clear();
    await this.commands.end();
    for (const thing of this.owned.splice(0).reverse()) await thing.destroy();
    await Promise.all(this.kept.release(survivor?.kept));
  }

  private run(pipeline: Pipeline, args: unknown, { clock, sources }: Setting): Nodes | Promise<Nodes> {
    return pipeline.build({
      args,
      clock,
      keep: this.kept.keep,
      command: this.commands.declare,
      onMessage: this.listeners.add,
      ask: async (message, ...data) => {
        if (!this.runner) throw notRunning(nameOf(message));
        return this.runner.ask(message, ...data);
      },
      own: (thing) => {
        this.owned.push(thing);
        return thing;
      },
      watch(path) {
        sources?.add(resolve(path));
        return path;
      },
    });
  }
}
