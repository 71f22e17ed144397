import type { Recipe } from "@burstline/core";
import type * as queues from "./queues.ts";

type Queues = typeof queues;

const module = new URL("./queues.js", import.meta.url).href;

export function queueRecipe<Name extends keyof Queues>(
  name: Name,
  args?: Parameters<Queues[Name]>[0],
): Recipe<ReturnType<Queues[Name]>> {
  return { module, export: name, args };
}
