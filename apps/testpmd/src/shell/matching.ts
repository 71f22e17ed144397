import { BurstlineError, suggest } from "@burstline/config";
import { printable } from "@burstline/config/internal";
import type { Testpmd } from "../testpmd.ts";
import { type Command, usage } from "./grammar.ts";

export const MAX_LINE = 65536;
const MAX_USAGES = 12;
const QUOTED_OR_COMMENT = /((?:^|\s)(?:"[^"]*"|'[^']*'))|(?:^|\s)#.*/gs;

interface Attempt {
  readonly command: Command;
  /** How many of the command's parts the line has, from its start. */
  readonly matched: number;
  readonly values: ((testpmd: Testpmd) => unknown)[];
  /** The first word that did not fit, and why, if a token refused it. */
  readonly stuckAt: string | undefined;
  readonly problem?: string;
  /** What the command's last part was given, if that is greedy and the line has got so far. */
  readonly tail?: string | undefined;
}

function attempt(command: Command, line: string): Attempt {
  const values: Attempt["values"] = [];
  let rest = line;
  let tail: string | undefined;
  for (const [matched, part] of command.parts.entries()) {
    if (typeof part !== "string" && part.greedy) tail = rest;
    const word = tail ?? rest.split(/\s/, 1)[0];
    const stuck = { command, matched, values, tail, stuckAt: word || undefined };
    if (word === "" || (typeof part === "string" && part !== word.toLowerCase())) return stuck;
    try {
      if (typeof part !== "string") values.push(part.read(word));
    } catch (error) {
      if (error instanceof BurstlineError) return { ...stuck, problem: error.message };
      throw error;
    }
    rest = rest.slice(word.length).trimStart();
  }
  return { command, matched: command.parts.length, values, tail, stuckAt: rest || undefined };
}

function explainMismatch(attempts: Attempt[]): string {
  const furthest = Math.max(...attempts.map(({ matched }) => matched));
  const closest = attempts.filter(({ matched }) => matched === furthest);
  const keywords = closest
    .flatMap(({ command }) => command.parts[furthest] ?? [])
    .filter((part) => typeof part === "string");
  const hint = closest[0].stuckAt === undefined ? "" : suggest(closest[0].stuckAt, [...new Set(keywords)]);
  const problem = hint.replace(/^; d/, "D") || closest.find((each) => each.problem)?.problem;
  const usages = furthest > 0 && closest.length <= MAX_USAGES ? closest.map(({ command }) => usage(command)) : [];
  // DPDK's words stand alone on their line, for the scripts that look for them.
  return [furthest === 0 ? "Command not found" : "Bad arguments", problem, ...usages].filter(Boolean).join("\n  ");
}

/** The first command that fits the whole line, with its values. Undefined for a blank line or a comment. */
export function match(commands: readonly Command[], text: string): Pick<Attempt, "command" | "values"> | undefined {
  if (text.length > MAX_LINE) throw new BurstlineError("E2BIG", `Line too long: the limit is ${MAX_LINE} characters`);
  const line = text
    .replace(QUOTED_OR_COMMENT, "$1")
    .replace(/[\r\n\u2028\u2029]/g, " ")
    .trim()
    .replace(/^testpmd>\s*/, "");
  if (line === "") return undefined;
  const attempts = commands.map((command) => attempt(command, line));
  const found = attempts.find(
    ({ command, matched, stuckAt }) => matched === command.parts.length && stuckAt === undefined,
  );
  if (found) return found;
  throw new BurstlineError("EINVAL", explainMismatch(attempts));
}

function quoted(word: string): string {
  if (!/^$|^["'#]|\s/.test(word)) return word;
  return word.includes('"') ? `'${word}'` : `"${word}"`;
}

/**
 * A program's arguments as a line. A word with spaces gets its quotes back if the command can take them, as for a file.
 * Elsewhere they were only for the user's shell, as around a flow rule or a whole command.
 */
export function lineOf(commands: readonly Command[], given: string | readonly string[]): string {
  if (typeof given === "string") return given;
  const [plain, careful] = [given.join(" "), given.map(quoted).join(" ")];
  try {
    return plain === careful || match(commands, careful) ? careful : plain;
  } catch {
    return plain;
  }
}

/** The words that could end the line, and the part of one that has been typed. */
export function complete(commands: readonly Command[], testpmd: Testpmd, line: string): [string[], string] {
  if (line.length > MAX_LINE) return [[], ""];
  const partial = line.split(/\s/).at(-1) as string;
  const before = line.slice(0, line.length - partial.length).trim();
  const words = commands.flatMap((command) => {
    const { matched, stuckAt, tail } = attempt(command, before);
    const next = tail ? command.parts.at(-1) : stuckAt === undefined ? command.parts[matched] : undefined;
    return typeof next === "string"
      ? next
      : (next?.complete?.(testpmd, partial, { line: before, own: tail ?? "" }) ?? []);
  });
  // The line editor shows them as they are.
  const fitting = [...new Set(words)].filter((word) => word.startsWith(partial) && word === printable(word)).sort();
  return [fitting.length === 1 && !/[/.=]$/.test(fitting[0]) ? [`${fitting[0]} `] : fitting, partial];
}
