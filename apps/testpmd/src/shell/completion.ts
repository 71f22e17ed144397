// What may come next in a line: for Tab, and for `?`.
import { groupBy, printable } from "@burstline/config/internal";
import type { Testpmd } from "../testpmd.ts";
import { type Attempt, attempt, isWhole } from "./attempt.ts";
import { type Command, usage } from "./grammar.ts";
import { bare, MAX_LINE } from "./matching.ts";

const END_OF_LINE = "[RETURN]";
/** A longer word does not widen the column. */
const MAX_COLUMN = 24;

/** One way for a line to go on. */
interface Continuation {
  readonly command: Command;
  /** The index of the command's next part. */
  readonly at: number;
  /** The words that fit there, as far as they are known. */
  readonly words: readonly string[];
}

export interface Choice {
  readonly word: string;
  readonly help: string;
}

const partialOf = (line: string): string => line.split(/\s/).at(-1) as string;

function continuations(commands: readonly Command[], testpmd: Testpmd, line: string): Continuation[] {
  const partial = partialOf(line);
  const before = line.slice(0, line.length - partial.length).trim();
  return commands.flatMap((command) => {
    const { matched, stuckAt, tail } = attempt(command, before);
    if (!tail && stuckAt !== undefined) return [];
    const at = tail ? command.parts.length - 1 : matched;
    const next = command.parts[at];
    const all =
      typeof next === "string" ? [next] : next?.complete?.(testpmd, partial, { line: before, own: tail ?? "" });
    // The line editor shows them as they are.
    return { command, at, words: (all ?? []).filter((word) => word.startsWith(partial) && word === printable(word)) };
  });
}

/** The words that could end the line, and the part of one that has been typed. */
export function complete(commands: readonly Command[], testpmd: Testpmd, line: string): [string[], string] {
  if (line.length > MAX_LINE) return [[], ""];
  const fitting = [...new Set(continuations(commands, testpmd, line).flatMap(({ words }) => words))].sort();
  return [fitting.length === 1 && !/[/.=]$/.test(fitting[0]) ? [`${fitting[0]} `] : fitting, partialOf(line)];
}

function labelOf({ parts }: Command, at: number): string {
  const part = parts[at];
  return part === undefined ? END_OF_LINE : typeof part === "string" ? part : `(${part.label})`;
}

/** The words themselves, where they are all that there is to a part. Otherwise its label. */
function namesOf({ command, at, words }: Continuation): readonly string[] {
  const part = command.parts[at];
  const spelled = typeof part === "object" && !part.label.startsWith("port_id");
  return spelled && words.length > 0 ? words : [labelOf(command, at)];
}

function helpFor(ways: readonly Continuation[]): string {
  const [{ command, at, words }] = ways;
  const part = command.parts[at];
  if (ways.length > 1 && part !== undefined)
    return `then ${[...new Set(ways.map((way) => labelOf(way.command, way.at + 1)))].join(" ")}`;
  return typeof part === "object" && part.greedy && words.length > 0 ? "" : `${usage(command)}: ${command.help}`;
}

/** Each keyword or value that may follow, once. If the line ends in part of a word, those that begin so. */
export function choicesAt(commands: readonly Command[], testpmd: Testpmd, line: string): Choice[] {
  const anyWord = partialOf(line) === "";
  const ways = continuations(commands, testpmd, line).filter(({ words }) => anyWord || words.length > 0);
  const named = ways.flatMap((way) => namesOf(way).map((word) => ({ ...way, word })));
  const choices = [...groupBy(named, ({ word }) => word)].map(([word, own]) => ({ word, help: helpFor(own) }));
  return choices.sort((a, b) => (a.word < b.word ? -1 : 1));
}

/** Undefined unless the line ends with a `?` that asks. One that ends a word of a command's own text does not. */
export function answerTo(commands: readonly Command[], testpmd: Testpmd, text: string): Choice[] | undefined {
  const line = bare(text);
  const asked = line.slice(0, -1);
  if (!line.endsWith("?") || !/^[\w-]*$/.test(partialOf(asked)) || /["']/.test(asked)) return undefined;
  const choices = choicesAt(commands, testpmd, asked);
  if (choices.length > 0) return choices;
  const isText = (each: Attempt): boolean => isWhole(each) || (each.tail !== undefined && partialOf(asked) !== "");
  if (commands.some((command) => isText(attempt(command, line)))) return undefined;
  // What has been typed may be a value, which no list has.
  const taking = commands.filter((command) => attempt(command, asked).stuckAt === undefined);
  return choicesAt(taking, testpmd, asked.slice(0, asked.length - partialOf(asked).length));
}

export function showChoices(choices: readonly Choice[]): string {
  if (choices.length === 0) return "No command begins so";
  const width = Math.max(0, ...choices.map(({ word }) => word.length).filter((length) => length <= MAX_COLUMN));
  return choices.map(({ word, help }) => ` ${word.padEnd(width)}  ${help}`.trimEnd()).join("\n");
}
