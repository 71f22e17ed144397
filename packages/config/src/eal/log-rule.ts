import { checkLength, invalid, isNot, quote } from "../errors.ts";
import { suggest } from "../suggest.ts";

/** Level 1 comes first. */
export const LOG_LEVELS = ["emergency", "alert", "critical", "error", "warning", "notice", "info", "debug"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogRule {
  /** Undefined for the global level. */
  readonly pattern: string | undefined;
  readonly kind: "glob" | "regex";
  /** From 1 (emergency) to 8 (debug). */
  readonly level: number;
}

const MAX_RULE_LENGTH = 256;

function parseLevel(text: string): number {
  const word = text.trim().toLowerCase();
  // DPDK takes any number above 8 as 8, and guides use 9 or more to mean "everything".
  const level = /^\d+$/.test(word)
    ? Math.min(Number(word), LOG_LEVELS.length)
    : LOG_LEVELS.findIndex((name) => name.startsWith(word)) + 1;
  if (word !== "" && level > 0) return level;
  throw isNot(text, `a log level (1 to 8, or ${LOG_LEVELS.join(", ")})${suggest(word, LOG_LEVELS)}`);
}

/** One expression for each character that the glob matches, and "*" for each star. */
function globSteps(glob: string): (RegExp | "*")[] {
  return Array.from(glob.matchAll(/\[[!^]?[^\]]+\]|./gs), ([step]) => {
    if (step === "*") return step;
    if (step === "?") return /./s;
    return new RegExp(step.length > 1 ? step.replace("[!", "[^") : step.replace(/\W/, "\\$&"));
  });
}

/** Follows every way to match at once, so a glob of many stars takes no longer than any other. */
function matchesGlob(glob: string, name: string): boolean {
  let reached = Array.from({ length: name.length + 1 }, (_, length) => length === 0);
  for (const step of globSteps(glob)) {
    const before = reached;
    const shortest = before.indexOf(true);
    if (shortest < 0) return false;
    reached = before.map((_, i) => (step === "*" ? i >= shortest : i > 0 && before[i - 1] && step.test(name[i - 1])));
  }
  return reached[name.length];
}

/** Reads `LEVEL`, `GLOB:LEVEL` or `REGEX,LEVEL`. */
export function parseLogRule(text: string): LogRule {
  checkLength(text, MAX_RULE_LENGTH);
  const split = Math.max(text.lastIndexOf(":"), text.lastIndexOf(","));
  const level = parseLevel(text.slice(split + 1));
  if (split < 0) return { pattern: undefined, kind: "glob", level };
  const pattern = text.slice(0, split).trim();
  if (pattern === "") throw invalid(`${quote(text)} has no pattern before its level`);
  const kind = text[split] === "," ? "regex" : "glob";
  try {
    if (kind === "regex") new RegExp(pattern);
    else globSteps(pattern);
  } catch {
    throw isNot(pattern, kind === "regex" ? "a regular expression (for a glob, write GLOB:LEVEL)" : "a glob");
  }
  return { pattern, kind, level };
}

/** A glob matches the whole name and a regular expression any part of it. The global rule matches every name. */
export function matchesLogType({ pattern, kind }: LogRule, name: string): boolean {
  if (pattern === undefined) return true;
  return kind === "regex" ? new RegExp(pattern).test(name) : matchesGlob(pattern, name);
}
