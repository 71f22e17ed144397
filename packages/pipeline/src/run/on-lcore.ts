// What a Runner calls on its lcore.
import { setFlagsFromString } from "node:v8";
import { type LcoreSelf, Mempool } from "@burstline/core";
import type { Plan } from "../graph/plan.ts";
import { LiveGraph, StageDidNotStart, type StageFailure } from "./live-graph.ts";

export interface Order {
  readonly plan: Plan;
  /** Runs this many rounds at most and ends, where it would otherwise poll until it is stopped. */
  readonly rounds?: number;
}

export interface Report {
  readonly stageFailure?: StageFailure;
}

// A stage is many small accessors, and V8's usual budget for inlining runs out part of the way through one.
setFlagsFromString("--max-inlined-bytecode-size-cumulative=4000");
setFlagsFromString("--max-inlined-bytecode-size-absolute=20000");

let current: LiveGraph | undefined;

function replace(next: LiveGraph | undefined, lcore: LcoreSelf): void {
  current?.close();
  current?.destroy(next);
  current = next;
  next?.open();
  lcore.setPoller(next);
}

/** Puts a graph in the place of the running one, unless one of its stages does not start. */
export async function run({ plan, rounds }: Order, lcore: LcoreSelf): Promise<StageFailure | undefined> {
  const report = (stageFailure: StageFailure): void => lcore.report({ stageFailure } satisfies Report);
  try {
    replace(await LiveGraph.build(plan, current, report), lcore);
  } catch (error) {
    if (error instanceof StageDidNotStart) return error.failure;
    throw error;
  }
  if (rounds === undefined) return undefined;
  current?.step(rounds);
  return stop(undefined, lcore);
}

export function stop(_: undefined, lcore: LcoreSelf): undefined {
  replace(undefined, lcore);
  Mempool.flushCaches();
}
