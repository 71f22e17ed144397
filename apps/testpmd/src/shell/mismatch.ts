// Why a line is no command.
import { BurstlineError } from "@burstline/config";
import { closest as closestWords, didYouMean } from "@burstline/config/internal";
import { type Attempt, attempt, isWhole } from "./attempt.ts";
import { type Command, usage } from "./grammar.ts";
import { lackOf } from "./lacking.ts";

const MAX_USAGES = 12;
const MAX_WORDS = 32;
/** DPDK has each of these in some commands, and in those no other. */
const REMOVALS = ["del", "delete", "remove", "rm"];

const nextOf = ({ command, matched }: Attempt): Command["parts"][number] | undefined => command.parts[matched];

/** The words that may stand next, if they are few enough to be spelled out. */
function keywordsOf(stuck: Attempt): string[] {
  const part = nextOf(stuck);
  if (typeof part !== "object") return part === undefined ? [] : [part];
  return !part.greedy && part.label.includes("|") ? part.label.split("|") : [];
}

/** Those that, in the place of the word that did not fit, let the rest of the line fit too. */
function mendsOf(stuck: Attempt, words: readonly string[]): string[] {
  if (stuck.matched >= words.length) return [];
  return keywordsOf(stuck).filter((keyword) => {
    const { matched, stuckAt, problem } = attempt(stuck.command, words.with(stuck.matched, keyword).join(" "));
    // A wrong value further on is a second slip, and a wrong keyword is another command.
    const isKeyword = stuck.command.parts[matched] !== undefined && keywordsOf({ ...stuck, matched }).length > 0;
    return stuckAt === undefined || (problem !== undefined && !isKeyword);
  });
}

/** The lines that one slip of memory would turn into these words, near the place where they stopped fitting. */
function* variantsOf(words: readonly string[], stuck: number): Iterable<string[]> {
  for (let at = 0; at <= stuck && at < words.length; at++) {
    const [word, next] = [words[at].toLowerCase(), words[at + 1]];
    if (REMOVALS.includes(word)) for (const other of REMOVALS) yield words.with(at, other);
    if (/^\d+$/.test(word)) yield words.with(at, "all");
    if (next === undefined) return;
    yield words.toSpliced(at, 2, `${word}-${next}`);
    yield words.toSpliced(at, 2, `${word}_${next}`);
    // Values that change places mean something else.
    if (!/^\d/.test(word) || !/^\d/.test(next)) yield words.toSpliced(at, 2, next, words[at]);
  }
}

/** The commands that were meant, if the line has their words in another order or spelling, or one port for all. */
function misremembered(attempts: readonly Attempt[], words: readonly string[], stuck: number): Command[] {
  if (words.length > MAX_WORDS) return [];
  // What takes any text fits too much.
  const fits = (each: Attempt): boolean => isWhole(each) && each.tail === undefined;
  const lines = [...variantsOf(words, stuck)].map((variant) => variant.join(" "));
  return attempts.map(({ command }) => command).filter((command) => lines.some((line) => fits(attempt(command, line))));
}

/** Where many things could stand, a word is called a bad value only if it looks like a number. */
function badValue(closest: readonly Attempt[], word = ""): string | undefined {
  const problems = [...new Set(closest.flatMap(({ problem }) => problem ?? []))];
  // A list of the words that may stand there would leave out the keywords.
  const hasLists = closest.map(nextOf).some((part) => typeof part === "object" && part.label.includes("|"));
  const isPlain = closest.length <= MAX_USAGES && !hasLists && problems.length === 1;
  const allRefuse =
    closest.every(({ problem }) => problem !== undefined) && (problems.length === 1 || closest.length === 2);
  const blamed = isPlain || allRefuse || /^-?\d/.test(word) ? problems[0] : undefined;
  return problems.find((problem) => problem.endsWith("?")) ?? blamed;
}

export function mismatch(attempts: readonly Attempt[], line: string): BurstlineError {
  const furthest = Math.max(...attempts.map(({ matched }) => matched));
  const lack = lackOf(line);
  if (lack && lack.words > furthest) return lack.error;
  const closest = attempts.filter(({ matched }) => matched === furthest);
  const words = line.split(/\s+/);
  const other = misremembered(attempts, words, furthest);
  const mends = closest.map((each) => mendsOf(each, words));
  const meant = other.length > 0 ? [] : closestWords(words[furthest] ?? "", mends.flat());
  const fitting = closest.filter((_, index) => meant.length === 0 || mends[index].some((word) => meant.includes(word)));
  const near = other.length > 0 ? other : fitting.map(({ command }) => command);
  const blamed = badValue(
    fitting.filter(({ command }) => near.includes(command)),
    words[furthest],
  );
  // A token that has refused the word says what it takes, and which of that is nearest.
  const problem =
    meant.length === 0 || fitting.every((each) => each.problem) ? blamed : didYouMean(meant).replace(/^; d/, "D");
  const usages = near.length <= MAX_USAGES ? [...new Set(near.map(usage))] : [];
  const question = `To list what may follow: ${[...words.slice(0, furthest), "?"].join(" ")}`;
  const forms = (furthest > 0 || other.length > 0) && usages.length > 0 ? usages : problem ? [] : [question];
  // DPDK's words stand alone on their line, for the scripts that look for them.
  const verdict = furthest === 0 ? "Command not found" : "Bad arguments";
  return new BurstlineError("EINVAL", [verdict, problem, ...forms].filter(Boolean).join("\n  "));
}
