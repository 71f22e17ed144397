// Leads from a place in compiled code back to the line that the user wrote.
import { SourceMap, type SourceMapping } from "node:module";

const maps: SourceMap[] = [];

/** Returns the name that the code must have in stack traces. */
export function registerSourceMap(json: string): string {
  return `burstline-stage-${maps.push(new SourceMap(JSON.parse(json))) - 1}.js`;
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
  const [, id, line, column] = /burstline-stage-(\d+)\.js[^\s:]*:(\d+):(\d+)/.exec(stack) ?? [];
  const place: Partial<SourceMapping> = maps[Number(id)]?.findEntry(Number(line) - 1, Number(column) - 1) ?? {};
  const { originalSource, originalLine = 0, originalColumn = 0 } = place;
  return originalSource ? `${originalSource}:${originalLine + 1}:${originalColumn + 1}: ${message}` : message;
}
