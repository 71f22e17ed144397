// Leads from a place in compiled code back to the line that the user wrote.
import { SourceMap, type SourceMapping } from "node:module";
import { relative } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { BurstlineError } from "@burstline/config";

interface Compiled {
  readonly name: string;
}

/** Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

const maps = new WeakMap<Compiled, SourceMap>();
const byName = new Map<string, WeakRef<Compiled>>();
const forgetter = new FinalizationRegistry<string>((name) => byName.delete(name));
/** The files that have been compiled. */
const originals = new Set<string>();
let compilations = 0;

const NAME = /burstline-\d+\.js/;

export const isInCompiledCode = (frame: string): boolean => NAME.test(frame);

/** How the URL of new code is to end, in stack traces. */
export const nameForSourceMap = (): string => `burstline-${compilations++}.js`;

/** The map's sources are URLs. It lasts as long as the code does. */
export function registerSourceMap<Code extends Compiled>(code: Code, map: SourceMap["payload"]): Code {
  maps.set(code, new SourceMap(map));
  byName.set(code.name, new WeakRef(code));
  forgetter.register(code, code.name);
  for (const source of map.sources) originals.add(pathOf(source));
  return code;
}

const pathOf = (source: string): string => (source.startsWith("file:") ? fileURLToPath(source) : source);

/** The place that a line of a stack trace names, in the user's own file if it is in compiled code. */
export function placeOf(frame: string): Place | undefined {
  const [, source, line, column] = /^\s+at (?:async )?(?:.*? \((?=.*\)$))?(.*):(\d+):(\d+)\)?$/.exec(frame) ?? [];
  if (source === undefined) return undefined;
  const code = byName.get(NAME.exec(source)?.[0] ?? "")?.deref();
  if (!code) return { file: pathOf(source), line: Number(line), column: Number(column) };
  const entry: Partial<SourceMapping> = maps.get(code)?.findEntry(Number(line) - 1, Number(column) - 1) ?? {};
  const { originalSource, originalLine = 0, originalColumn = 0 } = entry;
  if (!originalSource) return undefined;
  return { file: pathOf(originalSource), line: originalLine + 1, column: originalColumn + 1 };
}

export const formatPlace = ({ file, line, column }: Place): string =>
  `${relative(process.cwd(), file)}:${line}:${column}`;

/** What was thrown, in a form that crosses threads. */
export interface Thrown {
  readonly message: string;
  readonly stack: string;
}

export function capture(error: unknown): Thrown {
  if (error instanceof Error) return { message: String(error.message), stack: String(error.stack ?? "") };
  // Not every object can be made a string, and few say anything as one.
  return { message: typeof error === "object" ? inspect(error, { breakLength: Infinity }) : String(error), stack: "" };
}

/** "stage.ts:12:7: message", by the innermost frame that is in a user's file. */
export function explain({ message, stack }: Thrown): string {
  const places = stack.split("\n").map(placeOf);
  const place = places.find((each) => each && originals.has(each.file));
  return place ? `${formatPlace(place)}: ${message}` : message;
}

/** Runs `action`, and turns what a user's code throws in it into an error that gives the line, or else `place`. */
export async function blaming<T>(place: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof BurstlineError)
      throw new BurstlineError(error.code, `${place}: ${error.message}`, { cause: error });
    const thrown = capture(error);
    // Node names the importing module, which here is all of the code.
    const message = thrown.message.replace(/data:text\/javascript\S+/, place);
    const explained = explain({ ...thrown, message });
    throw new BurstlineError("EINVAL", explained === message ? `${place}: ${message}` : explained, { cause: error });
  }
}
