// An error that nothing catches ends a Node process, and so does process.exit. A stage's file must not do that to the
// program that has loaded it, while the program's own errors must go on as if we were not there. A listener on `process`
// would count as handling them, so this stands before `process.emit`, and tells the two apart by their async context.
import { AsyncLocalStorage } from "node:async_hooks";
import { syncBuiltinESMExports } from "node:module";
import { capture, explain, isInCompiledCode, type Thrown } from "../loading/source-lines.ts";
import { LogType } from "../log/log.ts";

/** A timer that throws every time must not flood the log. */
const MAX_REPORTS = 8;

const log = new LogType("lib.pipeline");

/** Whose code is running, or has started what is running. */
export interface Origin {
  readonly file: string;
  mayExit: boolean;
}

export interface Stray extends Thrown {
  readonly kind: "a promise was rejected" | "an error was thrown";
}

const KINDS = new Map<unknown, Stray["kind"] | undefined>([
  ["unhandledRejection", "a promise was rejected"],
  ["uncaughtException", "an error was thrown"],
  ["uncaughtExceptionMonitor", undefined],
]);

const origins = new AsyncLocalStorage<Origin>();
const reported = new Set<string>();
let tellOfAll: ((stray: Stray) => void) | undefined;
let guarded = false;

/** Every thread runs the same file, so each cause is told once. */
export function reportStray(where: string, stray: Stray): void {
  if (reported.size === MAX_REPORTS || reported.has(stray.message)) return;
  reported.add(stray.message);
  log.error(`${where}: ${stray.kind}, and nothing caught it: ${explain(stray).replace(/\s*\n\s*/g, " ")}`);
}

/** A file that is loaded again may have the same mistake again. */
export const forgetStrays = (): void => reported.clear();

function caught(kind: Stray["kind"] | undefined, error: unknown): boolean {
  const origin = origins.getStore();
  const tell = tellOfAll ?? (origin && ((stray: Stray): void => reportStray(origin.file, stray)));
  if (kind) tell?.({ kind, ...capture(error) });
  return tell !== undefined;
}

/** Call it before a user's code has taken `exit` from node:process. */
export function interceptProcess(): void {
  if (guarded) return;
  guarded = true;
  const { emit, exit } = process;
  process.emit = ((event: unknown, ...data: unknown[]) =>
    (KINDS.has(event) && caught(KINDS.get(event), data[0])) ||
    Reflect.apply(emit, process, [event, ...data])) as typeof emit;
  process.exit = (...status) => {
    const refusal = new Error(`process.exit(${status[0] ?? ""}) is refused here: throw an error to give up`);
    // The context alone can mislead: all listeners of a signal get that of the first.
    if (origins.getStore()?.mayExit === false && isInCompiledCode(refusal.stack ?? "")) throw refusal;
    return Reflect.apply(exit, process, status) as never;
  };
  syncBuiltinESMExports();
}

/** What the action starts, and leaves to fail later, is reported and ends nothing. */
export function asUsersCode<T>(origin: Origin, action: () => T): T {
  interceptProcess();
  return origins.run(origin, action);
}

/** For a thread that has no program of its own: every stray error goes to `tell`, but for that of `endThread`. */
export function catchAllStrays(tell: (stray: Stray) => void): void {
  interceptProcess();
  tellOfAll = tell;
}

/** For `catch`, on a promise whose failure is to end the thread. */
export function endThread(error: unknown): never {
  tellOfAll = undefined;
  throw error;
}
