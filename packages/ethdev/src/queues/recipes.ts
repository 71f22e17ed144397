import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { Recipe } from "@burstline/core";
import type * as queues from "./queues.ts";

type Queues = typeof queues;

const module = pathToFileURL(createRequire(import.meta.url).resolve("#queues")).href;

export function ownQueue<Name extends keyof Queues>(
  name: Name,
  args?: Parameters<Queues[Name]>[0],
): Recipe<Awaited<ReturnType<Queues[Name]>>> {
  return { module, export: name, args };
}
