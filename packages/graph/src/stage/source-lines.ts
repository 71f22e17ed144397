// Leads from a place in compiled code back to the line that the user wrote.
import { SourceMap, type SourceMapping } from "node:module";

interface Compiled {
  readonly name: string;
}

const maps = new WeakMap<Compiled, SourceMap>();
const byName = new Map<string, WeakRef<Compiled>>();
const forgetter = new FinalizationRegistry<string>((name) => byName.delete(name));
let compilations = 0;

/** A name for new code to have in stack traces. */
export const nameForSourceMap = (): string => `burstline-stage-${compilations++}.js`;

/** The map lasts as long as the code does. */
export function registerSourceMap<Code extends Compiled>(code: Code, json: string): Code {
  maps.set(code, new SourceMap(JSON.parse(json)));
  byName.set(code.name, new WeakRef(code));
  forgetter.register(code, code.name);
  return code;
}

/** What was thrown, in a form that crosses threads. */
export interface Thrown {
  readonly message: string;
  readonly stack: string;
}

export function capture(error: unknown): Thrown {
  return error instanceof Error
    ? { message: error.message, stack: error.stack ?? "" }
    : { message: String(error), stack: "" };
}

/** "stage.ts:12:7: message", by the innermost frame that is in a user's file. */
export function explain({ message, stack }: Thrown): string {
  const [, name = "", line, column] = /(burstline-stage-\d+\.js)[^\s:]*:(\d+):(\d+)/.exec(stack) ?? [];
  const code = byName.get(name)?.deref();
  const place: Partial<SourceMapping> = (code && maps.get(code))?.findEntry(Number(line) - 1, Number(column) - 1) ?? {};
  const { originalSource, originalLine = 0, originalColumn = 0 } = place;
  return originalSource ? `${originalSource}:${originalLine + 1}:${originalColumn + 1}: ${message}` : message;
}
