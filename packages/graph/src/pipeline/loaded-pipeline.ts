import { fileURLToPath } from "node:url";
import { BurstlineError, within } from "@burstline/config";
import { blaming, runUsersBuild, withoutBlocking } from "@burstline/core/internal";
import { Serializer } from "@burstline/ethdev/kit";
import { systemClock } from "@burstline/linux/internal";
import type { Arguments } from "../stage/arguments.ts";
import { findHomes, homeOf, loadFile } from "../stage/load.ts";
import type { Stage } from "../stage/stage.ts";
import { Build } from "./build.ts";
import type { CommandInfo } from "./commands.ts";
import { Sources, watchFiles } from "./file-watcher.ts";
import { entryOf, exitsOf, type Nodes } from "./nodes.ts";
import { checkRunnable, type Pipeline } from "./pipeline.ts";

/** A file whose default export is a pipeline or a stage, or one of those itself. */
export type PipelineSource<Values = unknown> = string | URL | Pipeline<Values> | Stage<Values>;

/** A pipeline that has been compiled and built, and can be again. */
export class LoadedPipeline<Values = unknown> {
  private readonly source: Exclude<PipelineSource, URL>;
  private readonly sources = new Sources();
  private readonly operations = new Serializer();
  private readonly watchers: (() => void)[] = [];
  private readonly signal: AbortSignal | undefined;
  private build!: Build;
  private closed = false;

  private constructor(source: PipelineSource, signal: AbortSignal | undefined) {
    this.signal = signal;
    this.source = source instanceof URL ? fileURLToPath(source) : source;
  }

  /** `signal` ends the wait for a file that does not load, now or in a reload. */
  static async load<Values = unknown>(
    source: PipelineSource<Values>,
    args: NoInfer<Arguments<Values>> = "",
    signal?: AbortSignal,
  ): Promise<LoadedPipeline<Values>> {
    const pipeline = new LoadedPipeline<Values>(source, signal);
    pipeline.build = await pipeline.make(args);
    return pipeline;
  }

  get name(): string {
    return this.build.name;
  }

  get nodes(): Nodes {
    return this.build.nodes;
  }

  /** Whether it needs receive queues. */
  get receives(): boolean {
    return entryOf(this.nodes) !== undefined;
  }

  /** Whether it needs transmit queues. */
  get transmits(): boolean {
    return exitsOf(this.nodes).length > 0;
  }

  /** Those that its `build` has declared. They can be called whether or not it is running. */
  commands(): CommandInfo[] {
    return this.build.commands.list();
  }

  /** Resolves to what the command returns. */
  call(command: string, args?: Arguments): Promise<unknown> {
    return this.build.commands.call(command, args);
  }

  /** What its `build` keeps under this name. A reload or `close` may destroy that, so ask for it each time. */
  kept<T = unknown>(name: string): T | undefined {
    return this.build.kept.get(name) as T | undefined;
  }

  /** Compiles and builds it again, and calls `apply` to put the new `nodes` to work. If anything fails, the old stay. */
  reload(apply: () => Promise<void>, args?: Arguments<Values>): Promise<void> {
    return this.operations.run(async () => {
      if (this.closed) throw new BurstlineError("ENODEV", `${this.name} has been closed`);
      const old = this.build;
      const next = await this.make(args ?? old.args);
      this.build = next;
      try {
        await apply();
      } catch (error) {
        this.build = old;
        await next.destroy(old);
        throw error;
      }
      await blaming(old.name, () => old.destroy(next));
    });
  }

  /** Calls `changed`, which must not fail, whenever a file that it is made from is saved. That ends with `close`. */
  watch(changed: () => Promise<void>): void {
    const onChange = (): Promise<void> => {
      this.sources.refresh();
      return changed();
    };
    this.watchers.push(watchFiles(this.sources, onChange));
  }

  /** Frees what it has built. No lcore may be running it. */
  close(): Promise<void> {
    for (const end of this.watchers.splice(0)) end();
    return this.operations.run(() => {
      this.closed = true;
      return blaming(this.name, () => this.build.destroy());
    });
  }

  private async make(args: Arguments): Promise<Build> {
    const { source, sources, signal, build: previous } = this;
    sources.refresh();
    const runnable = typeof source === "string" ? await loadFile(source, checkRunnable, sources, signal) : source;
    // A pipeline that is given as an object is the program's own code.
    const call =
      typeof source === "string"
        ? (run: () => Nodes | Promise<Nodes>) => runUsersBuild(source, run, signal)
        : undefined;
    const attempt = (): Promise<Build> => Build.of(runnable, args, { clock: systemClock, previous, sources, call });
    const build = await blaming(runnable.name, () =>
      withoutBlocking(attempt, { signal, discard: (unfinished) => unfinished.destroy(previous) }),
    );
    try {
      const stages = Object.values(build.nodes).map(({ stage }) => stage);
      await findHomes(stages, true);
      for (const stage of stages) within(build.name, () => homeOf(stage));
    } catch (error) {
      await build.destroy(previous);
      throw error;
    }
    return build;
  }
}
