// nohup starts a program with SIGHUP ignored, and Node undoes that before any JavaScript runs. That leaves a trace:
// exec clears the flags of every signal, and on x86-64 the C library adds SA_RESTORER to each that it sets afterwards.
// Node sets only those that it found ignored, and a few of its own.
import { createRequire } from "node:module";
import { constants } from "node:os";
import { isatty } from "node:tty";
import { isMainThread } from "node:worker_threads";
import type Koffi from "koffi";

/** In a `struct sigaction`, as 32-bit words: after the handler and a mask of 128 bytes. */
const FLAGS = 34;
/** The answer is kept where both bundles of this module find it, since a listener spoils the trace. */
const NOHUP = Symbol.for("burstline.nohup");

/** Undefined where there is no trace to read. */
function wasIgnoredAtStart(): boolean | undefined {
  if (process.platform !== "linux") return undefined;
  try {
    // Not through libc.ts, which would load the arena into `testpmd ctl`.
    const koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
    const sigaction = koffi.load(null).func("int sigaction(int, const void *, void *)");
    const hasBeenSet = (signal: number): boolean => {
      const action = new Int32Array(2 * FLAGS);
      return sigaction(signal, null, action) === 0 && action[FLAGS] !== 0;
    };
    const { SIGHUP, SIGPIPE, SIGURG } = constants.signals;
    // Node always sets the first, and has no reason to set the second.
    return hasBeenSet(SIGPIPE) && !hasBeenSet(SIGURG) ? hasBeenSet(SIGHUP) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Ignores SIGHUP if the process was started with it ignored, and says whether it was. Where that cannot be seen, the `guess`
 * is yes if it has no terminal, as nohup leaves it none. A program that already listens for the signal is left to that.
 */
export function honourNohup({ guess = false } = {}): boolean {
  if (!(NOHUP in process)) {
    const undecided = isMainThread && process.listenerCount("SIGHUP") === 0;
    const value = undecided && (wasIgnoredAtStart() ?? (guess && ![0, 1, 2].some(isatty)));
    Object.defineProperty(process, NOHUP, { value });
    if (value) process.on("SIGHUP", () => {});
  }
  return Reflect.get(process, NOHUP);
}
