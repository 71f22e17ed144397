import type { StageNode } from "../../graph/graph.ts";
import { defineStage } from "../../stage/stage.ts";

export const mergeStage = defineStage({ name: "merge", create: () => () => {} });

/** Any node takes any number of edges. This one does nothing else, and so gives their meeting a name and a count. */
export function merge({ to }: { readonly to: string }): StageNode {
  return { stage: mergeStage, to };
}
