import type { StageNode } from "@burstline/graph";
import { defineStage } from "@burstline/graph";
import { checked, edge } from "../options.ts";

export const mirrorStage = defineStage({
  name: "mirror",
  acceptsOffloads: true,
  outputs: ["out", "copy"],
  counters: ["not-copied"],
  create:
    ({ pool, outputs, counters, emit }) =>
    (burst) => {
      for (let i = 0; i < burst.count; i++) {
        // With a clone, each side would see what later stages write on the other.
        const copy = pool.copy(burst.at(i));
        if (copy === 0) counters["not-copied"].add(1);
        else emit(copy, outputs.copy);
      }
    },
});

/** Passes each packet to `to`, and a copy of it to `copy`. */
export function mirror(options: { readonly to: string; readonly copy: string }): StageNode {
  return checked("mirror", options, ["to", "copy"], () => ({
    stage: mirrorStage,
    to: { out: edge("to", options.to), copy: edge("copy", options.copy) },
  }));
}
