import { resolve } from "node:path";
import { type Arguments, readArgs } from "../stage/arguments.ts";
import { Keepsakes } from "../stage/keepsakes.ts";
import type { Stage } from "../stage/stage.ts";
import { checkNodes, type Nodes } from "./nodes.ts";
import { alone, isPipeline, type Pipeline } from "./pipeline.ts";

/** A pipeline's nodes, and the things in the arena and elsewhere that they use. */
export class Build {
  readonly name: string;
  readonly args: Arguments;
  nodes: Nodes = {};
  private readonly owned: { destroy(): unknown }[] = [];
  private readonly keepsakes: Keepsakes;

  private constructor(name: string, args: Arguments, previous: Build | undefined) {
    this.name = name;
    this.args = args;
    this.keepsakes = new Keepsakes(previous?.keepsakes);
  }

  /** It adds the files that the pipeline reads to `sources`. If it fails, `previous` is as it was. */
  static async of(
    runnable: Pipeline | Stage,
    args: Arguments,
    previous?: Build,
    sources?: Set<string>,
  ): Promise<Build> {
    const build = new Build(runnable.name, args, previous);
    try {
      const values = readArgs(runnable, args);
      build.nodes = isPipeline(runnable) ? await build.run(runnable, values, sources) : alone(runnable, args);
      checkNodes(build.nodes);
    } catch (error) {
      await build.destroy(previous);
      throw error;
    }
    return build;
  }

  /** No lcore may be using it. What `survivor` keeps too is left alone. */
  async destroy(survivor?: Build): Promise<void> {
    for (const thing of this.owned.splice(0).reverse()) await thing.destroy();
    await Promise.all(this.keepsakes.release(survivor?.keepsakes));
  }

  private run(pipeline: Pipeline, args: unknown, sources: Set<string> | undefined): Nodes | Promise<Nodes> {
    return pipeline.build({
      args,
      keep: this.keepsakes.keep,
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
