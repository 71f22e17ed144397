// Why a line is no command.
import { BurstlineError } from "@burstline/config";
import { closest as closestWords, didYouMean } from "@burstline/config/internal";
import { type Attempt, attempt, isWhole } from "./attempt.ts";
import { type Command, usage } from "./grammar.ts";
import { lackOf } from "./lacking.ts";

const MAX_USAGES = 12;

const nextOf = ({ command, matched }: Attempt): Command["parts"][number] | undefined => command.parts[matched];

/** Whether its next keyword, in the place of the word that did not fit, lets the rest of the line fit too. */
function isMendable(stuck: Attempt, words: readonly string[]): boolean {
  const keyword = nextOf(stuck);
  if (typeof keyword !== "string" || stuck.matched >= words.length) return false;
  const mended = attempt(stuck.command, words.with(stuck.matched, keyword).join(" "));
  // A wrong value further on is a second slip, and a wrong keyword is another command.
  return mended.stuckAt === undefined || mended.problem !== undefined;
}

/** Whether the line gives one port to a command that is only for all of them. */
function needsAllPorts({ command, matched }: Attempt, words: readonly string[]): boolean {
  if (command.parts[matched] !== "all" || !/^\d+$/.test(words[matched] ?? "")) return false;
  return isWhole(attempt(command, words.with(matched, "all").join(" ")));
}

/** Where many things could stand, a word is called a bad value only if it looks like a number. */
function badValue(closest: readonly Attempt[], word = ""): string | undefined {
  const problems = [...new Set(closest.flatMap(({ problem }) => problem ?? []))];
  // A list of the words that may stand there would leave out the keywords.
  const hasLists = closest.map(nextOf).some((part) => typeof part === "object" && part.label.includes("|"));
  const isPlain = (closest.length <= MAX_USAGES && !hasLists) || closest.every(({ problem }) => problem !== undefined);
  const blamed = (isPlain && problems.length === 1) || /^-?\d/.test(word) ? problems[0] : undefined;
  return problems.find((problem) => problem.endsWith("?")) ?? blamed;
}

export function mismatch(attempts: readonly Attempt[], line: string): BurstlineError {
  const furthest = Math.max(...attempts.map(({ matched }) => matched));
  const lack = lackOf(line);
  if (lack && lack.words > furthest) return lack.error;
  const closest = attempts.filter(({ matched }) => matched === furthest);
  const words = line.split(/\s+/);
  const mendable = closest.filter((each) => isMendable(each, words));
  const meant = closestWords(words[furthest] ?? "", mendable.map(nextOf) as string[]);
  const problem = didYouMean(meant).replace(/^; d/, "D") || badValue(closest, words[furthest]);
  const near =
    meant.length > 0
      ? mendable.filter((each) => meant.includes(nextOf(each) as string))
      : [...attempts.filter((each) => needsAllPorts(each, words)), ...closest];
  const usages = near.length <= MAX_USAGES ? [...new Set(near.map(({ command }) => usage(command)))] : [];
  const question = `To list what may follow: ${[...words.slice(0, furthest), "?"].join(" ")}`;
  const forms = furthest > 0 && usages.length > 0 ? usages : problem ? [] : [question];
  // DPDK's words stand alone on their line, for the scripts that look for them.
  const verdict = furthest === 0 ? "Command not found" : "Bad arguments";
  return new BurstlineError("EINVAL", [verdict, problem, ...forms].filter(Boolean).join("\n  "));
}
