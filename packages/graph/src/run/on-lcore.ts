// What a Runner calls on its lcore.
import { setFlagsFromString } from "node:v8";
import { BurstlineError } from "@burstline/config";
import { followRecipe, type LcoreSelf, Mempool } from "@burstline/core";
import { exportsOf } from "@burstline/core/internal";
import { isRehearsed, type Plan } from "../graph/plan.ts";
import type { RawStep } from "../observe/trace-probe.ts";
import type { Stage } from "../stage/stage.ts";
import { systemClock } from "./clock.ts";
import { type Host, LiveGraph, StageDidNotStart, type StageFailure } from "./live-graph.ts";
import { Rehearsal } from "./rehearsal.ts";

export interface Order {
  readonly plan: Plan;
  /** Runs this many rounds at most and ends, where it would otherwise poll until it is stopped. */
  readonly rounds?: number;
}

export interface Report {
  readonly stageFailure?: StageFailure;
  readonly traceStep?: RawStep;
}

/**
 * A stage is many small accessors, and V8's usual budget for inlining runs out part of the way through one. A larger one
 * takes it several times as long to compile, which a graph on the kernel's ports would not earn back.
 */
function raiseInliningBudget(): void {
  setFlagsFromString("--max-inlined-bytecode-size-cumulative=4000");
  setFlagsFromString("--max-inlined-bytecode-size-absolute=20000");
}

const FIRST_REHEARSAL_MS = 400;

let current: LiveGraph | undefined;
let rehearsal: Rehearsal | undefined;
let paused = false;

// A stage that calls process.exit ends its thread, whose mbufs the others still need. After a driver has thrown,
// nobody knows which of them it had taken, and to lose some is better than to free one twice.
process.once("uncaughtExceptionMonitor", () => {
  current = undefined;
});
process.once("exit", () => current?.abandon());

const hostFor = (lcore: LcoreSelf): Host => ({
  clock: systemClock,
  openQueue: followRecipe,
  findStage: async (home) => (await exportsOf(home.module))[home.export] as Stage,
  report: (stageFailure) => lcore.report({ stageFailure } satisfies Report),
  traced: (traceStep) => lcore.report({ traceStep } satisfies Report),
});

/** Puts a graph in the place of the running one, unless one of its stages does not start. */
export async function run({ plan, rounds }: Order, lcore: LcoreSelf): Promise<StageFailure | undefined> {
  rehearsal?.end();
  const starting = current === undefined;
  if (!isRehearsed(plan)) raiseInliningBudget();
  try {
    const next = await LiveGraph.build(plan, current, hostFor(lcore));
    next.takeOverFrom(current);
    next.setPaused(paused);
    current = next;
    lcore.setPoller(next);
  } catch (error) {
    if (error instanceof StageDidNotStart) return error.failure;
    throw error;
  }
  if (rounds === undefined) return isRehearsed(plan) ? rehearse(current, plan, starting, lcore) : undefined;
  current?.step(rounds);
  return stop(undefined, lcore);
}

async function rehearse(graph: LiveGraph, plan: Plan, starting: boolean, lcore: LcoreSelf): Promise<undefined> {
  const isFirst = rehearsal === undefined;
  rehearsal = new Rehearsal(graph, lcore);
  try {
    await rehearsal.prepare(plan, hostFor(lcore));
    lcore.setPoller(rehearsal);
  } catch (error) {
    // The graph is running, and with no memory for a rehearsal it warms up on real packets.
    rehearsal.end();
    if (!(error instanceof BurstlineError || error instanceof StageDidNotStart)) throw error;
  }
  // Whoever starts traffic when the call returns then finds the path warm. A later graph finds it so already.
  if (isFirst && starting) rehearsal.runFor(FIRST_REHEARSAL_MS);
}

/** True if the lcore then has nothing left to put into a link. It stays paused through a change of graph. */
export function pause(): boolean {
  paused = true;
  current?.setPaused(true);
  return current?.drain() ?? true;
}

export function resume(): undefined {
  paused = false;
  current?.setPaused(false);
}

export function stop(_: undefined, lcore: LcoreSelf): undefined {
  rehearsal?.end();
  current?.end();
  current = undefined;
  paused = false;
  lcore.setPoller(undefined);
  Mempool.flushCaches();
}
