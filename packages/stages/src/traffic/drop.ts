import type { StageNode } from "@burstline/graph";
import { defineStage } from "@burstline/graph";

export const dropStage = defineStage({
  name: "drop",
  acceptsOffloads: true,
  outputs: [],
  drops: ["unwanted"],
  create:
    ({ drops }) =>
    (burst) =>
      burst.dropAll(drops.unwanted),
});

/** Ends a path. Its node's name says why, in the statistics. */
export const drop = (): StageNode => ({ stage: dropStage });
