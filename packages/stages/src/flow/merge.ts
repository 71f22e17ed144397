import type { StageNode } from "@burstline/graph";
import { defineStage } from "@burstline/graph";
import { checked, edges } from "../options.ts";

export const mergeStage = defineStage({ name: "merge", acceptsOffloads: true, create: () => () => {} });

/** Any node takes any number of edges. This one does nothing else, and so gives their meeting a name and a count. */
export function merge(options: { readonly to: string }): StageNode {
  return checked("merge", options, ["to"], () => ({ stage: mergeStage, to: edges(options.to) }));
}
