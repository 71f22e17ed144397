// A user's code that runs on the main thread and never returns, by a loop or by an await.
import { addAbortListener } from "node:events";
import { runInThisContext } from "node:vm";
import { BurstlineError, uint, within } from "@burstline/config";
import { startThread } from "../limits/threads.ts";
import { setDeadline } from "../time/deadline.ts";

const VARIABLE = "BURSTLINE_LOAD_SECONDS";
/** As long as an lcore has for the same file. */
const DEFAULT_SECONDS = 10;
const CALL = Symbol.for("burstline.interruptible");

export class TooSlow extends BurstlineError {
  constructor(what: string, milliseconds: number) {
    const remedy = `Look for a loop or an await that never ends, or raise ${VARIABLE}`;
    super("ETIMEDOUT", `${what} has not returned after ${milliseconds / 1000} s. ${remedy}`);
  }
}

/** In milliseconds. There is none under a debugger, where the code may be at a breakpoint. */
export async function loadingLimit(): Promise<number | undefined> {
  if (process.features.inspector && (await import("node:inspector")).url() !== undefined) return undefined;
  const given = process.env[VARIABLE] || String(DEFAULT_SECONDS);
  return 1000 * within(VARIABLE, () => uint({ min: 1, max: 86_400 }).parse(given));
}

/** Node times a script from a new thread with an event loop, and aborts the process if it cannot make them. */
async function canTime(): Promise<boolean> {
  try {
    const probe = startThread("a timer", "", { eval: true, execArgv: [], env: {}, stdout: true, stderr: true });
    await probe.on("error", () => {}).terminate();
    return true;
  } catch {
    return false;
  }
}

function interruptible<T>(what: string, timeout: number, action: () => T): T {
  Reflect.set(globalThis, CALL, action);
  try {
    return runInThisContext(`globalThis[Symbol.for("${CALL.description}")]()`, { timeout, displayErrors: false });
  } catch (error) {
    throw (error as NodeJS.ErrnoException)?.code === "ERR_SCRIPT_EXECUTION_TIMEOUT"
      ? new TooSlow(what, timeout)
      : error;
  } finally {
    Reflect.deleteProperty(globalThis, CALL);
  }
}

export interface Limit {
  /** For the error, such as "build". */
  readonly what: string;
  /** With none, only the signal ends the wait. */
  readonly milliseconds: number | undefined;
  readonly signal: AbortSignal | undefined;
}

/** Stops waiting for the work, which may go on by itself. */
export function awaitWithin<T>({ what, milliseconds, signal }: Limit, work: T | Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  let listener: Disposable | undefined;
  return new Promise<T>((resolve, reject) => {
    Promise.resolve(work).then(resolve, reject);
    if (milliseconds) timer = setDeadline(() => reject(new TooSlow(what, milliseconds)), milliseconds);
    const giveUp = (): void => reject(new BurstlineError("ETIMEDOUT", `${what} has not returned before the end`));
    listener = signal && addAbortListener(signal, giveUp);
  }).finally(() => {
    clearTimeout(timer);
    listener?.[Symbol.dispose]();
  });
}

/** The same for an action, which is also interrupted if it keeps the thread for that long before its first `await`. */
export async function runWithin<T>(limit: Limit, action: () => T | Promise<T>): Promise<T> {
  const { what, milliseconds } = limit;
  return awaitWithin(limit, milliseconds && (await canTime()) ? interruptible(what, milliseconds, action) : action());
}

let probing: Promise<boolean> | undefined;

/** Interrupts an action that keeps the thread too long before its first `await`. It may wait for as long as it likes. */
export async function stopIfEndless<T>(what: string, action: () => T | Promise<T>): Promise<T> {
  const milliseconds = await loadingLimit();
  if (!milliseconds) return action();
  // One probe for all that wait, so that they run in the order in which they came.
  probing ??= canTime().finally(() => (probing = undefined));
  return (await probing) ? interruptible(what, milliseconds, action) : action();
}
