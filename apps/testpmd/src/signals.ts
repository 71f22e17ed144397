// The way out on a signal. It is as orderly as `quit`, but waits for nothing for ever.
import { constants } from "node:os";
import { BurstlineError } from "@burstline/config";
import { hurryLcores, outputTaken, settlesWithin } from "@burstline/core/internal";
import { pipes } from "@burstline/core/kit";
import { exitWithin, honourNohup } from "@burstline/linux/internal";
import { terminal } from "./output.ts";

/** All would end the process anyway. SIGQUIT is left to end it at once. */
const ENDING = ["SIGINT", "SIGTERM", "SIGHUP", "SIGALRM", "SIGVTALRM", "SIGXCPU", "SIGPWR"] as const;
/** A terminal's Ctrl-C can arrive twice at once, directly and through npm. Only a later one means "now". */
const ECHO_MS = 1000;
/** For a command, or start-up, to finish. */
const GRACE_MS = 2000;
/** For a step of shutting down, which may have to end an lcore. After one has been given up, the others have less. */
const STEP_MS = { first: 7000, later: 1000 };
/** For threads that are blocked in the kernel, which Node's exit waits for. */
const THREADS_SECONDS = 3;

const signalled = new AbortController();
let stepMs = STEP_MS.first;

export function endOnSignals(end: AbortController): void {
  let first: number | undefined;
  for (const signal of ENDING.filter((each) => each !== "SIGHUP" || !honourNohup())) {
    const number = constants.signals[signal];
    process.on(signal, () => {
      first ??= performance.now();
      // The others repeat by themselves: a lost terminal hangs up once through the kernel and once through the shell.
      const insists = signal === "SIGINT" || signal === "SIGTERM";
      if (insists && performance.now() - first > ECHO_MS) exitNow(128 + number);
      if (!end.signal.aborted) terminal.warn(`\nSignal ${number} received, preparing to exit...`);
      hurryLcores();
      signalled.abort();
      end.abort();
    });
  }
}

/** Waits for as long as the work takes, but after a signal only for the time given. */
async function settles(work: Promise<unknown>, milliseconds: number): Promise<boolean> {
  const { signal } = signalled;
  if (!signal.aborted) {
    await new Promise<void>((resolve) => {
      const done = (): void => {
        signal.removeEventListener("abort", done);
        resolve();
      };
      signal.addEventListener("abort", done);
      work.then(done, done);
    });
  }
  return settlesWithin(milliseconds, work);
}

/** Gives undefined if a signal has come, and the work has not finished soon after. */
export async function unlessInterrupted<T>(what: string, work: Promise<T>): Promise<T | undefined> {
  if (await settles(work, GRACE_MS)) return work;
  terminal.warn(`testpmd: not waiting any longer for ${what}`);
  return undefined;
}

/** A step of shutting down. After a signal, one that hangs fails. */
export async function lastStep<T>(what: string, work: Promise<T>): Promise<T> {
  if (await settles(work, stepMs)) return work;
  stepMs = STEP_MS.later;
  throw new BurstlineError("ETIMEDOUT", `gave up waiting to ${what}`);
}

/** Waits for the readers of captures' pipes, until a signal comes. False if one of them went away. */
export const pipesDrained = (): Promise<boolean> => pipes.drained(signalled.signal);

function exitNow(status: number): never {
  // Node does not return to its event loop, so only the kernel can still act on a signal.
  for (const signal of ["SIGINT", "SIGTERM", "SIGALRM"]) process.removeAllListeners(signal);
  if (signalled.signal.aborted) process.on("exit", () => exitWithin(THREADS_SECONDS));
  process.exit(status);
}

/** Once the output has been read, a signal has come, or its reader has taken nothing for `patience` milliseconds. */
export async function exit(status: number, patience: number): Promise<never> {
  await outputTaken({ patience, signal: signalled.signal });
  exitNow(status);
}
