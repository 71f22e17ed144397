import { splitOutsideBrackets } from "../arguments/brackets.ts";
import { checkLength, invalid, isNot, quote } from "../errors.ts";
import { plainDashes } from "../typography.ts";

export interface LcoreMapping {
  readonly id: number;
  readonly cpus: number[];
}

export const MAX_CORES = 1024;
// Room to name each of MAX_CORES lcores with its own CPU.
const MAX_LIST_LENGTH = 16384;
export const LCORE_MAP_EXPECTS = "a list of lcores such as 0-3,8 or (0,1)@2";

function expandRange(first: number, last: number): number[] {
  const step = first <= last ? 1 : -1;
  return Array.from({ length: Math.abs(last - first) + 1 }, (_, i) => first + i * step);
}

/** Reads `items`, a part of `whole`, which is what an error quotes. */
function readList(items: string, whole: string, expects: string): number[] {
  const numbers = new Set<number>();
  for (const item of plainDashes(items).split(",")) {
    const range = /^(\d+)(?:\s*-\s*(\d+))?$/.exec(item.trim());
    if (!range) throw isNot(whole, expects);
    const [first, last] = [Number(range[1]), Number(range[2] ?? range[1])];
    if (Math.max(first, last) >= MAX_CORES)
      throw invalid(`${quote(whole)} goes past ${MAX_CORES - 1}, the highest number`);
    for (const number of expandRange(first, last)) numbers.add(number);
  }
  return [...numbers];
}

/** Reads `0-3,8`, of cores or ports. The order is kept, `3-1` counts down, and a repeat is dropped. */
export function parseCoreList(text: string): number[] {
  checkLength(text, MAX_LIST_LENGTH);
  return readList(text, text, "a list of numbers and ranges such as 0-3,8");
}

/** The numbers of the bits that are set in a hexadecimal mask, lowest first. */
export function parseCoreMask(text: string): number[] {
  checkLength(text, MAX_LIST_LENGTH);
  const digits = /^(?:0x)?([\da-f]+)$/i.exec(text.trim())?.[1];
  if (digits === undefined) throw isNot(text, "a hexadecimal mask such as 0xf");
  const bits = [...BigInt(`0x${digits}`).toString(2)].reverse();
  if (bits.length > MAX_CORES) throw invalid(`${quote(text)} is wider than ${MAX_CORES} bits`);
  return bits.flatMap((bit, number) => (bit === "1" ? number : []));
}

/**
 * Reads `lcores[@cpus],...`, where each side is a number, a range or a group in parentheses. Without `@`, the lcores
 * of a range each get their own CPU and those of a group share the group. The result is in order of id.
 */
export function parseLcoreMap(text: string): LcoreMapping[] {
  checkLength(text, MAX_LIST_LENGTH);
  const isGroup = (set: string): boolean => set.startsWith("(") && set.endsWith(")");
  const readSet = (set: string): number[] =>
    readList(isGroup(set) ? set.slice(1, -1) : set, text, LCORE_MAP_EXPECTS).sort((a, b) => a - b);
  const cpusOfLcore = new Map<number, number[]>();
  for (const item of splitOutsideBrackets(text, ",")) {
    const sets = item.split("@").map((set) => set.trim());
    if (sets.length > 2) throw isNot(text, LCORE_MAP_EXPECTS);
    const [ids, cpus] = sets.map(readSet);
    for (const id of ids) cpusOfLcore.set(id, cpus ?? (isGroup(sets[0]) ? ids : [id]));
  }
  return Array.from(cpusOfLcore, ([id, cpus]) => ({ id, cpus: [...cpus] })).sort((a, b) => a.id - b.id);
}
