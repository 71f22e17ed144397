// Why a line is no command.
import { BurstlineError, suggest } from "@burstline/config";
import { type Attempt, attempt, isWhole } from "./attempt.ts";
import { usage } from "./grammar.ts";
import { lackOf } from "./lacking.ts";

const MAX_USAGES = 12;

/** The keywords that, in the place of the word that did not fit, would let the rest of the line fit too. */
function mendingKeywords(closest: readonly Attempt[], words: readonly string[]): string[] {
  return closest.flatMap(({ command, matched }) => {
    const keyword = command.parts[matched];
    if (typeof keyword !== "string") return [];
    const mended = attempt(command, words.with(matched, keyword).join(" "));
    // A wrong value further on is a second slip, and a wrong keyword is another command.
    return mended.stuckAt === undefined || mended.problem !== undefined ? keyword : [];
  });
}

/** Whether the line gives one port to a command that is only for all of them. */
function needsAllPorts({ command, matched }: Attempt, words: readonly string[]): boolean {
  if (command.parts[matched] !== "all" || !/^\d+$/.test(words[matched] ?? "")) return false;
  return isWhole(attempt(command, words.with(matched, "all").join(" ")));
}

/** Where many things could stand, a word is called a bad value only if it looks like a number. */
function badValue(closest: readonly Attempt[], word = ""): string | undefined {
  const problems = [...new Set(closest.flatMap(({ problem }) => problem ?? []))];
  const isPlain = closest.length <= MAX_USAGES || closest.every(({ problem }) => problem !== undefined);
  const blamed = (isPlain && problems.length === 1) || /^-?\d/.test(word) ? problems[0] : undefined;
  return problems.find((problem) => problem.endsWith("?")) ?? blamed;
}

export function mismatch(attempts: readonly Attempt[], line: string): BurstlineError {
  const furthest = Math.max(...attempts.map(({ matched }) => matched));
  const lack = lackOf(line);
  if (lack && lack.words > furthest) return lack.error;
  const closest = attempts.filter(({ matched }) => matched === furthest);
  const words = line.split(/\s+/);
  const hint = furthest < words.length ? suggest(words[furthest], mendingKeywords(closest, words)) : "";
  const problem = hint.replace(/^; d/, "D") || badValue(closest, words[furthest]);
  const near = [...attempts.filter((each) => needsAllPorts(each, words)), ...closest];
  const usages = near.length <= MAX_USAGES ? [...new Set(near.map(({ command }) => usage(command)))] : [];
  const question = `To list what may follow: ${[...words.slice(0, furthest), "?"].join(" ")}`;
  const forms = furthest > 0 && usages.length > 0 ? usages : problem ? [] : [question];
  // DPDK's words stand alone on their line, for the scripts that look for them.
  const verdict = furthest === 0 ? "Command not found" : "Bad arguments";
  return new BurstlineError("EINVAL", [verdict, problem, ...forms].filter(Boolean).join("\n  "));
}
