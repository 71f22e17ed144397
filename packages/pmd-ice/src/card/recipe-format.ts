// A recipe tells the switch which words of its field vector a rule compares. One has five, so more take a chain: each
// member leaves its result in an unused word of the vector, and a root compares those.
import { type BitField, packFields } from "@burstline/pci/kit";
import { byteAt, halfAt } from "./fields.ts";

export const RECIPE_SIZE = 64;
const WORDS = 5;
/** A full root has five results, and one word of the chain is the switch's id. */
export const MAX_RECIPE_WORDS = WORDS * WORDS - 1;

const At = { NUMBER: 0, MEMBERS: 4, ID: 16, INDEXES: 17, MASKS: 22, RESULT: 32, PRIORITY: 37, REST: 38 } as const;
const IS_ROOT = 0x80;
const IGNORED = 0x80;
const HAS_RESULT = 0x80;

export interface Lookup {
  readonly index: number;
  readonly mask: number;
}

/** It keeps a rule from the frames of the card's other ports. */
export const SWITCH_ID: Lookup = { index: 0, mask: 0x00ff };

export interface Comparisons {
  readonly lookups: readonly Lookup[];
  /** The highest wins. */
  readonly priority: number;
}

/** Each takes five words off the root, and gives it one. */
export const resultsNeeded = ({ lookups }: Comparisons): number =>
  Math.max(0, Math.ceil(lookups.length / (WORDS - 1)) - 1);

export const numberOf = (recipe: Buffer): number => recipe[At.NUMBER];
export const isRoot = (recipe: Buffer): boolean => (recipe[At.ID] & IS_ROOT) !== 0;
export const resultsOf = (recipe: Buffer): number[] =>
  recipe[At.RESULT] & HAS_RESULT ? [recipe[At.RESULT] & ~HAS_RESULT] : [];

/** With no mask, the lookup keeps the one that it has. */
export function setLookup(recipe: Buffer, place: number, index: number, mask?: number): void {
  recipe[At.INDEXES + place] = index;
  if (mask !== undefined) recipe.writeUInt16LE(mask, At.MASKS + 2 * place);
}

/**
 * The root comes last. What a recipe does beyond comparing is copied from `template`. See `ice_add_sw_recipe` in Intel's
 * driver for Linux.
 */
export function encodeChain(
  { lookups, priority }: Comparisons,
  numbers: readonly number[],
  results: readonly number[],
  template: Buffer,
): Buffer {
  const all = [SWITCH_ID, ...lookups];
  const recipes = numbers.map((number, place) => {
    const last = place === results.length;
    const own = all.slice(place * WORDS, (place + 1) * WORDS);
    if (last) own.push(...results.map((index) => ({ index, mask: 0xffff })));
    const words = Array.from({ length: WORDS }, (_, at) => own[at] ?? { index: IGNORED, mask: 0 });
    const fields = packFields(
      At.REST,
      byteAt(At.NUMBER, number),
      ...(last ? numbers : [number]).map((member): BitField => [8 * At.MEMBERS + member, 1, 1]),
      last ? byteAt(At.ID, number | IS_ROOT) : byteAt(At.RESULT, results[place] | HAS_RESULT),
      ...words.flatMap(({ index, mask }, at) => [byteAt(At.INDEXES + at, index), halfAt(At.MASKS + 2 * at, mask)]),
      byteAt(At.PRIORITY, priority),
    );
    return Buffer.concat([fields, template.subarray(At.REST, RECIPE_SIZE)]);
  });
  return Buffer.concat(recipes);
}

const nameOf = (lookups: readonly Lookup[]): string =>
  [...new Set(lookups.map(({ index, mask }) => `${index}/${mask}`))].sort().join();

/** In whatever order, and however its maker has spread the words over the chain. See `ice_find_recp`. */
export function chainCompares(chain: readonly Buffer[], { lookups, priority }: Comparisons): boolean {
  const results = chain.flatMap(resultsOf);
  const theirs = chain
    .flatMap((recipe) =>
      Array.from({ length: WORDS }, (_, at) => ({
        index: recipe[At.INDEXES + at],
        mask: recipe.readUInt16LE(At.MASKS + 2 * at),
      })),
    )
    .filter(({ index, mask }) => mask !== 0 && !(index & IGNORED) && !results.includes(index));
  return chain.find(isRoot)?.[At.PRIORITY] === priority && nameOf(theirs) === nameOf([SWITCH_ID, ...lookups]);
}
