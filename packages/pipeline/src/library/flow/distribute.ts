import { uint, within } from "@burstline/config";
import type { StageNode } from "../../graph/graph.ts";
import { defineStage } from "../../stage/stage.ts";
import { flowHash } from "../../tables/flow-hash.ts";
import { mergeStage } from "./merge.ts";

const MAX_WORKERS = 128;
const MAX_CAPACITY = 1 << 20;

export const distributeStage = defineStage({
  name: "distribute",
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

const count = (name: string, value: number, max: number): number =>
  within(name, () => uint({ min: 1, max }).parse(String(value)));

/** What follows runs on another lcore, at the far end of a ring. */
export function handOff({ to, capacity = 4096 }: HandOffOptions): StageNode {
  return { stage: mergeStage, to, handsOff: { capacity: count("capacity", capacity, MAX_CAPACITY) } };
}

/** What follows runs on each of `workers` other lcores. Both directions of a flow always go to the same one. */
export function distribute({ workers, ...link }: HandOffOptions & { readonly workers: number }): StageNode {
  const edges = Array.from({ length: count("workers", workers, MAX_WORKERS) }, (_, worker) => [worker, link.to]);
  return { ...handOff(link), stage: distributeStage, to: Object.fromEntries(edges) };
}
