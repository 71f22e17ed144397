// What follows `sysctl`, as FreeBSD's takes it, with the redirection that a Unix shell would have done.
import { type Assignment, BurstlineError, quote, readSysctlConf } from "@burstline/config";
import { parseAssignment } from "@burstline/config/internal";
import { readLinesAsync } from "@burstline/core";

const FLAGS = "abdenNw";

export interface SysctlRequest {
  /** The letters of its options. */
  readonly flags: string;
  /** Names to show, and assignments. */
  readonly items: readonly (string | Assignment)[];
  /** Where the output is to go. */
  readonly file: string | undefined;
}

function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", `${problem}\n  Usage: sysctl [-bdeNn] [-a] [-f FILE] NAME[=VALUE]... [> FILE]`);
}

const unquote = (word: string): string => word.replace(/^(["'])(.*)\1$/s, "$2");

/** Spaces around an equals sign, or after a comma, do not end a word. */
export function wordsOf(text: string): string[] {
  const words = text.match(/>|(?:"[^"]*"|'[^']*'|\s*=\s*|,\s+|[^\s>])+/g) ?? [];
  return words.map((word) => unquote(word.trim()));
}

export async function parseSysctlRequest(text: string, ending: AbortSignal): Promise<SysctlRequest> {
  const words = wordsOf(text);
  const items: (string | Assignment)[] = [];
  let flags = "";
  let file: string | undefined;
  const fileAfter = (what: string): string => words.shift() ?? refuse(`${what} needs a file's name`);
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === ">") file = fileAfter(">");
    else if (word === "-f") {
      const path = fileAfter("-f");
      for (const assignment of readSysctlConf(await readLinesAsync(path, ending), path)) items.push(assignment);
    } else if (word.startsWith("-")) {
      if (word === "-" || [...word.slice(1)].some((flag) => !FLAGS.includes(flag)))
        refuse(`unknown option ${quote(word)}`);
      flags += word.slice(1);
    } else items.push(word.includes("=") ? parseAssignment(word) : word.toLowerCase().replace(/\.\*?$/, ""));
  }
  if (items.length === 0 && flags.includes("a")) items.push("");
  if (items.length === 0 && !/(^|\s)-f\s/.test(text)) refuse("give a name, or -a");
  return { flags, items, file };
}
