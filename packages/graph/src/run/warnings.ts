import { explain } from "@burstline/core/internal";
import type { Graph } from "../graph/graph.ts";
import type { Plan } from "../graph/plan.ts";
import { adviceFor, type Warning } from "./activity.ts";

/** Puts a thread's warnings into words, on the main thread. All copies of a stage give the same words. */
export class Warnings {
  private readonly stages = new Map<number, string>();

  expectFrom(graph: Graph, plan: Plan): void {
    for (const { name, slots } of plan.nodes) {
      const node = graph[name];
      if ("stage" in node && !node.stage.mayBlock) this.stages.set(slots.in, node.stage.name);
    }
  }

  /** Undefined for a stage that is not of these graphs, or that is not to be warned. */
  describe(warning: Warning): string | undefined {
    const stage = this.stages.get(warning.slot);
    return stage && `stage ${stage}: ${explain({ message: adviceFor(warning), stack: warning.stack })}`;
  }
}
