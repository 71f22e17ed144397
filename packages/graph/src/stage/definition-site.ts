// Where each stage was defined, so that an lcore can be given its code although nothing exports it.
import { isInCompiledCode, type Place, placeOf } from "@burstline/core/internal";
import { registry } from "./registry.ts";

const sites = registry<Place>("sites");

type Callee = (...args: never[]) => unknown;

function callerOf(callee: Callee, format: typeof Error.prepareStackTrace): string {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const trace = { stack: "" };
  try {
    Object.assign(Error, { prepareStackTrace: format, stackTraceLimit: 1 });
    Error.captureStackTrace(trace, callee);
    return String(trace.stack).split("\n")[1] ?? "";
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** Notes the place from which `define` is being called. */
export function noteSite(stage: object, define: Callee): void {
  if (!(stage instanceof Object) || sites.has(stage)) return;
  const frame = callerOf(define, (_, [caller]) => `\n at ${caller}`);
  if (isInCompiledCode(frame)) return;
  // What compiles a file in memory, as tsx does, has to be asked for the line. A bundle on disk is read as it is.
  const [running, written] = [frame, callerOf(define, Error.prepareStackTrace)].map(placeOf);
  const site = written?.file === running?.file ? written : running;
  if (site) sites.set(stage, site);
}

export const siteOf = (stage: object): Place | undefined => sites.get(stage);
