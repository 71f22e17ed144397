import type { StageNode } from "@burstline/graph";
import { defineStage } from "@burstline/graph";
import { flowHash } from "@burstline/tables";
import { checked, edge, edges, integer } from "../options.ts";
import { mergeStage } from "./merge.ts";

const MAX_WORKERS = 128;
const MAX_CAPACITY = 1 << 20;

export const distributeStage = defineStage({
  name: "distribute",
  acceptsOffloads: true,
  outputs: "any",
  create({ outputs }) {
    const workers = Object.values(outputs);
    return (burst) => {
      for (let i = 0; i < burst.count; i++)
        burst.send(i, workers[((flowHash(burst.at(i)) >>> 16) * workers.length) >>> 16]);
    };
  },
});

interface HandOffOptions {
  readonly to: string;
  /** How many packets each link holds. The default is 4,096. */
  readonly capacity?: number;
}

const linkOf = ({ capacity }: HandOffOptions): StageNode["handsOff"] => ({
  capacity: capacity === undefined ? undefined : integer("capacity", capacity, 1, MAX_CAPACITY),
});

/** What follows runs on another lcore, at the far end of a ring. */
export function handOff(options: HandOffOptions): StageNode {
  return checked("handOff", options, ["to", "capacity"], () => ({
    stage: mergeStage,
    to: edges(options.to),
    handsOff: linkOf(options),
  }));
}

/** What follows runs on each of `workers` other lcores. Both directions of a flow always go to the same one. */
export function distribute(options: HandOffOptions & { readonly workers: number }): StageNode {
  return checked("distribute", options, ["workers", "to", "capacity"], () => {
    const length = integer("workers", options.workers, 1, MAX_WORKERS);
    const to = Object.fromEntries(Array.from({ length }, (_, worker) => [worker, edge("to", options.to)]));
    return { stage: distributeStage, to, handsOff: linkOf(options) };
  });
}
