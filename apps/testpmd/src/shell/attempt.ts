import { BurstlineError } from "@burstline/config";
import type { Testpmd } from "../testpmd.ts";
import type { Command } from "./grammar.ts";

/** How far a line goes in one command. */
export interface Attempt {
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

export function attempt(command: Command, line: string): Attempt {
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

export const isWhole = ({ command, matched, stuckAt }: Attempt): boolean =>
  matched === command.parts.length && stuckAt === undefined;
