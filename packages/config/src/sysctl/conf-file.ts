// sysctl.conf and loader.conf: `name=value` on each line, with quotes, spaces and comments as people add them.
import { BurstlineError, checkLength, invalid, quote, within } from "../errors.ts";

const MAX_SETTINGS = 65_536;

export interface Assignment {
  readonly name: string;
  readonly value: string;
  /** Where it was written, to name in an error. */
  readonly place?: string;
}

const QUOTES = { '"': '"', "'": "'", "\u201c": "\u201d", "\u2018": "\u2019" } as Record<string, string>;

/** From `name=value` or `name = "value"`, with an optional comment after it. Names have no case. */
export function parseAssignment(text: string): Assignment {
  checkLength(text);
  const equals = text.indexOf("=");
  const name = text.slice(0, Math.max(0, equals)).trim().toLowerCase();
  if (!/^[\w.%/-]+$/.test(name)) throw invalid(`${quote(text.trim())} is not name=value`);
  const rest = text.slice(equals + 1).trim();
  const closer = QUOTES[rest[0]];
  if (!closer) return { name, value: rest.split("#", 1)[0].trim().replace(/;$/, "") };
  const end = rest.indexOf(closer, 1);
  if (end < 0) throw invalid(`${name}: the quote is never closed`);
  if (!/^;?\s*(#|$)/.test(rest.slice(end + 1))) throw invalid(`${name}: there is more after the closing quote`);
  return { name, value: rest.slice(1, end) };
}

/** A line may also start as the command or the loader's prompt would have it: with `sysctl`, `kenv` or `set`. */
export function readSysctlConf(lines: readonly string[], file: string): Assignment[] {
  const assignments: Assignment[] = [];
  for (const [index, line] of lines.entries()) {
    if (/^\s*([#;]|$)/.test(line)) continue;
    const place = `${file}:${index + 1}`;
    const text = line.replace(/^\s*(sysctl|kenv|set)\s+(?!=)/i, "");
    if (assignments.push({ ...within(place, () => parseAssignment(text)), place }) > MAX_SETTINGS)
      throw new BurstlineError("E2BIG", `${place}: a file has at most ${MAX_SETTINGS} settings`);
  }
  return assignments;
}

const MAX_NAMED = 16;

/** A machine's own sysctl.conf and loader.conf have many lines that are not about a card. */
export function describeNoEffect(assignments: readonly Assignment[]): string {
  const names = [...new Set(assignments.map(({ name }) => name))];
  const more = names.length > MAX_NAMED ? `, and ${names.length - MAX_NAMED} more` : "";
  return `these settings have no effect here: ${names.slice(0, MAX_NAMED).join(", ")}${more}`;
}
