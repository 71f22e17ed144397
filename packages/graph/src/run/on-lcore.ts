// What a Runner calls on its lcore.
import { setFlagsFromString } from "node:v8";
import { BurstlineError } from "@burstline/config";
import { followRecipe, type LcoreSelf, Mempool } from "@burstline/core";
import { asUsersCode, catchAllStrays, exportsOf, type Stray } from "@burstline/core/internal";
import { systemClock } from "@burstline/linux/internal";
import { isRehearsed, type Plan } from "../graph/plan.ts";
import type { RawStep } from "../observe/trace-probe.ts";
import type { Stage } from "../stage/stage.ts";
import { activity, EventLoopWatch, type Warning } from "./activity.ts";
import type { Host, StageFailure } from "./host.ts";
import { LiveGraph, type PreparedGraph, type Replies, StageDidNotStart } from "./live-graph.ts";
import { Mailbox, type Posted } from "./mailbox.ts";
import { Pacer } from "./pacer.ts";
import { Rehearsal } from "./rehearsal.ts";
import type { Question } from "./stage-callbacks.ts";

export interface RunRequest {
  readonly plan: Plan;
  readonly mailbox: Mailbox["waiting"];
  /** Runs this many rounds at most and ends, where it would otherwise poll until it is stopped. */
  readonly rounds?: number;
}

export interface Report {
  readonly stageFailure?: StageFailure;
  readonly traceStep?: RawStep;
  readonly warning?: Warning;
  readonly posted?: Posted;
  readonly stray?: Stray;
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
let prepared: { readonly graph: PreparedGraph; readonly plan: Plan; readonly host: Host } | undefined;
/** What is left to do after a change of graph. While the lcore is paused it waits, since it would prolong the pause. */
let afterwards: ((rehearse: boolean) => Promise<void>) | undefined;
let paused = false;
let watch: EventLoopWatch | undefined;

const { pace } = new Pacer(systemClock, () => current?.pollOnce() ?? false);

// A stage that calls process.exit ends its thread, whose mbufs the others still need. After a driver has thrown,
// nobody knows which of them it had taken, and to lose some is better than to free one twice.
process.once("uncaughtExceptionMonitor", () => {
  current = undefined;
});
process.once("exit", () => current?.abandon());

/** A new one for each graph, whose stages are new too and have been told nothing. */
function watchAfresh(lcore: LcoreSelf): EventLoopWatch {
  watch?.hook.disable();
  watch = new EventLoopWatch((warning) => lcore.report({ warning } satisfies Report));
  watch.hook.enable();
  return watch;
}

/** Until a stage has been made, the graph that it is to replace must be able to go on. */
const withoutExit = <T>(action: () => T): T => asUsersCode({ file: "a stage", mayExit: false }, action);

const hostFor = (lcore: LcoreSelf, mailbox: Mailbox): Host => ({
  clock: systemClock,
  watch: watchAfresh(lcore),
  post(posted) {
    if (!mailbox.admit(posted)) return false;
    lcore.report({ posted } satisfies Report);
    return true;
  },
  pace,
  openQueue: followRecipe,
  findStage: async (home) => (await exportsOf(home.module, withoutExit))[home.export] as Stage,
  creating: withoutExit,
  report: (stageFailure) => lcore.report({ stageFailure } satisfies Report),
  traced: (traceStep) => lcore.report({ traceStep } satisfies Report),
});

/** Leaves only the running graph. */
async function tidy(): Promise<void> {
  prepared?.graph.discard();
  prepared = undefined;
  await afterwards?.(false);
  rehearsal?.end();
}

function failureOf(error: unknown): StageFailure {
  if (error instanceof StageDidNotStart) return error.failure;
  throw error;
}

/** Does what it can towards a change of graph while the running one goes on. `commit` does the rest. */
export async function prepare({ plan, mailbox }: RunRequest, lcore: LcoreSelf): Promise<StageFailure | undefined> {
  catchAllStrays((stray) => lcore.report({ stray } satisfies Report));
  pace();
  await tidy();
  const host = hostFor(lcore, new Mailbox(mailbox));
  if (!isRehearsed(plan)) raiseInliningBudget();
  try {
    prepared = { graph: await LiveGraph.prepare(plan, current, host), plan, host };
  } catch (error) {
    return failureOf(error);
  }
}

/** Puts the prepared graph in the place of the running one, unless one of its stages does not start. */
export async function commit(rounds: number | undefined, lcore: LcoreSelf): Promise<StageFailure | undefined> {
  const [{ graph, plan, host }, previous] = [prepared as NonNullable<typeof prepared>, current];
  prepared = undefined;
  const next = await graph.finish().catch(failureOf);
  if (!(next instanceof LiveGraph)) return next;
  previous?.retire(next);
  next.start();
  next.setPaused(paused);
  current = next;
  lcore.setPoller(next);
  afterwards = async (rehearses) => {
    afterwards = undefined;
    previous?.destroy(next, rounds === undefined ? pace : undefined);
    if (rehearses && isRehearsed(plan)) await rehearse(next, plan, previous === undefined, lcore, host);
  };
  if (rounds !== undefined) {
    next.step(rounds);
    return stop(undefined, lcore);
  }
  if (!paused) await afterwards(true);
}

export const run = async (request: RunRequest, lcore: LcoreSelf): Promise<StageFailure | undefined> =>
  (await prepare(request, lcore)) ?? commit(request.rounds, lcore);

async function rehearse(
  graph: LiveGraph,
  plan: Plan,
  starting: boolean,
  lcore: LcoreSelf,
  host: Host,
): Promise<undefined> {
  const isFirst = rehearsal === undefined;
  rehearsal = new Rehearsal(graph, lcore);
  try {
    await rehearsal.prepare(plan, host);
    lcore.setPoller(rehearsal);
  } catch (error) {
    // The graph is running, and with no memory for a rehearsal it warms up on real packets.
    rehearsal.end();
    if (!(error instanceof BurstlineError || error instanceof StageDidNotStart)) throw error;
  }
  // Whoever starts traffic when the call returns then finds the path warm. A later graph finds it so already.
  if (isFirst && starting) rehearsal.runFor(FIRST_REHEARSAL_MS);
}

export const shareActivity = (): Int32Array => activity;

export const ask = (question: Question): Replies => current?.ask(question) ?? { replies: [] };

/** True if the lcore then has nothing left to put into a link. It stays paused through a change of graph. */
export function pause(): boolean {
  paused = true;
  current?.setPaused(true);
  return current?.drain() ?? true;
}

export async function resume(): Promise<undefined> {
  paused = false;
  current?.setPaused(false);
  await afterwards?.(true);
}

export async function stop(_: undefined, lcore: LcoreSelf): Promise<undefined> {
  await tidy();
  current?.end();
  watch?.hook.disable();
  current = undefined;
  paused = false;
  lcore.setPoller(undefined);
  Mempool.flushCaches();
}
