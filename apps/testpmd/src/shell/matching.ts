import { BurstlineError } from "@burstline/config";
import { type Attempt, attempt, isWhole } from "./attempt.ts";
import type { Command } from "./grammar.ts";
import { mismatch } from "./mismatch.ts";

export const MAX_LINE = 65536;
const QUOTED_OR_COMMENT = /((?:^|\s)(?:"[^"]*"|'[^']*'))|(?:^|\s)#.*/gs;

/** A line without its comment, its margins and a prompt that was pasted with it. */
export function bare(text: string): string {
  if (text.length > MAX_LINE) throw new BurstlineError("E2BIG", `Line too long: the limit is ${MAX_LINE} characters`);
  return text
    .replace(QUOTED_OR_COMMENT, "$1")
    .replace(/[\r\n\u2028\u2029]/g, " ")
    .trim()
    .replace(/^testpmd>\s*/, "");
}

/** The first command that fits the whole line, with its values. Undefined for a blank line or a comment. */
export function match(commands: readonly Command[], text: string): Pick<Attempt, "command" | "values"> | undefined {
  const line = bare(text);
  if (line === "") return undefined;
  const attempts = commands.map((command) => attempt(command, line));
  const found = attempts.find(isWhole);
  if (found) return found;
  throw mismatch(attempts, line);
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
