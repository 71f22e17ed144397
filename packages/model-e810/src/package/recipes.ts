// A recipe says which words of the switch's field vector its rules compare. The first ten are the firmware's own.

import { FIRST_CUSTOM_RECIPE, RECIPES } from "../limits.ts";
import { demand } from "../refusal.ts";
import type { Sender } from "./recipe-claims.ts";
import { RecipeClaims } from "./recipe-claims.ts";
import { BLOCKS } from "./sections.ts";

export const RECIPE_SIZE = 64;

const At = { NUMBER: 0, MEMBERS: 4, ID: 16, INDEXES: 17, MASKS: 22, RESULT: 32, PRIORITY: 37 } as const;
const LOOKUPS = 5;
/** The word that has the switch's id, which is the same for all frames on a card with one port. */
const SWITCH_ID = 0;
const IS_ROOT = 0x80;
const IGNORED = 0x80;
const HAS_RESULT = 0x80;
const INDEX = 0x3f;

interface Lookup {
  readonly index: number;
  readonly mask: number;
}

/** A root recipe, with the words of all that are chained to it. */
export interface Chain {
  readonly members: readonly number[];
  readonly lookups: readonly Lookup[];
  readonly priority: number;
}

const hasBit = (bitmap: Uint8Array, bit: number): boolean => (bitmap[bit >> 3] & (1 << (bit & 7))) !== 0;
const resultOf = (recipe: Buffer): number[] => (recipe[At.RESULT] & HAS_RESULT ? [recipe[At.RESULT] & INDEX] : []);

function lookupsOf(recipe: Buffer): Lookup[] {
  return Array.from({ length: LOOKUPS }, (_, place) => ({
    index: recipe[At.INDEXES + place],
    mask: recipe.readUInt16LE(At.MASKS + 2 * place),
  })).filter(({ index }) => index !== SWITCH_ID && !(index & IGNORED));
}

/** They outlast a reset of the function, but for those that only it held. */
export class Recipes {
  readonly claims = new RecipeClaims();
  private readonly recipes = new Map<number, Buffer>();
  /** For each profile, a bit for each recipe that applies to its packets. */
  private readonly associations = new Uint8Array((BLOCKS.switch.profiles * RECIPES) / 8);

  add(recipe: Buffer): void {
    const sound = lookupsOf(recipe).every(({ index }) => index < BLOCKS.switch.words);
    demand(sound, "EINVAL", `a field vector has ${BLOCKS.switch.words} words`);
    this.recipes.set(recipe[At.NUMBER], Buffer.from(recipe));
  }

  /** A recipe and those that are chained to it. The firmware's own are only outlines. */
  describe(number: number): Buffer[] {
    if (number >= FIRST_CUSTOM_RECIPE) return this.membersOf(number).map((member) => this.recipe(member));
    const outline = Buffer.alloc(RECIPE_SIZE).fill(IGNORED, At.INDEXES + 1, At.INDEXES + LOOKUPS);
    outline[At.NUMBER] = number;
    outline[At.ID] = number | IS_ROOT;
    outline[At.MEMBERS + (number >> 3)] = 1 << (number & 7);
    return [outline];
  }

  chain(root: number): Chain {
    demand(this.recipe(root)[At.ID] & IS_ROOT, "EINVAL", `recipe ${root} is not a root`);
    const members = this.membersOf(root);
    const recipes = members.map((member) => this.recipe(member));
    const results = recipes.flatMap(resultOf);
    const own = lookupsOf(this.recipe(root)).map(({ index }) => index);
    const joined = results.length === members.length - 1 && results.every((index) => own.includes(index));
    demand(joined && new Set(results).size === results.length, "EINVAL", `recipe ${root} is not chained as it says`);
    const lookups = recipes.flatMap(lookupsOf).filter(({ index }) => !results.includes(index));
    return { members, lookups, priority: this.recipe(root)[At.PRIORITY] & 0xf };
  }

  /** The profile's own bits, which the caller may change. */
  associationsOf(profile: number): Uint8Array {
    demand(profile < BLOCKS.switch.profiles, "EINVAL", `there is no profile ${profile}`);
    return this.associations.subarray((profile * RECIPES) / 8, ((profile + 1) * RECIPES) / 8);
  }

  /** Two recipes of one profile cannot leave their results in the same word. */
  associate(profile: number, bitmap: Uint8Array): void {
    const results = [...this.recipes].flatMap(([number, recipe]) => (hasBit(bitmap, number) ? resultOf(recipe) : []));
    demand(new Set(results).size === results.length, "EINVAL", "two of the recipes have their result in one word");
    this.associationsOf(profile).set(bitmap);
  }

  applies({ members }: Chain, profile: number): boolean {
    for (let at = 0; at < members.length; at++)
      if (!hasBit(this.associations, profile * RECIPES + members[at])) return false;
    return true;
  }

  /** Its profiles are left to the driver. */
  free(number: number, holder: Sender): void {
    if (this.claims.free(number, holder)) this.recipes.delete(number);
  }

  /** For when it has gone, with its rules. */
  freeAllOf(holder: Sender): void {
    for (const number of this.claims.heldBy(holder)) {
      this.free(number, holder);
      if (this.recipes.has(number)) continue;
      for (let at = number >> 3; at < this.associations.length; at += RECIPES / 8)
        this.associations[at] &= ~(1 << (number & 7));
    }
  }

  private recipe(number: number): Buffer {
    const recipe = this.recipes.get(number);
    demand(recipe, "ENOENT", `there is no recipe ${number}`);
    return recipe;
  }

  private membersOf(number: number): number[] {
    const bitmap = this.recipe(number).subarray(At.MEMBERS);
    const others = Array.from({ length: RECIPES }, (_, each) => each).filter((each) => each !== number);
    return [number, ...others.filter((each) => hasBit(bitmap, each))];
  }
}
