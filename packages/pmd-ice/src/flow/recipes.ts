// A recipe tells the switch which words of its field vector a rule compares. One has four, so more take a chain: each
// member leaves its result in an unused word of the vector, and a root compares those.
import { BurstlineError } from "@burstline/config";
import { type BitField, packFields } from "@burstline/pci/kit";
import { byteAt, halfAt } from "../card/fields.ts";
import { allocateResource, type Commands, freeResource, withLock } from "../card/resources.ts";
import type { PackageTables } from "../ddp/tables.ts";
import { UNUSED_WORD } from "../steering/profiles.ts";
import { Shared, type Step, takeAll } from "./placement.ts";

const WORDS = 4;
export const MAX_RECIPE_WORDS = WORDS * WORDS;

const RECIPES = 64;
const SIZE = 64;
const MAC_RECIPE = 1;
const At = { NUMBER: 0, MEMBERS: 4, ID: 16, INDEXES: 17, MASKS: 22, RESULT: 32, PRIORITY: 37, REST: 38 } as const;
const IS_ROOT = 0x80;
const IGNORED = 0x80;
const HAS_RESULT = 0x80;
const SWITCH_ID: Lookup = { index: 0, mask: 0x00ff };
const ASSOCIATIONS = 8;

interface Lookup {
  readonly index: number;
  readonly mask: number;
}

export interface RecipePlan {
  readonly lookups: readonly Lookup[];
  /** Those whose packets it applies to. */
  readonly profiles: readonly number[];
  /** The highest wins. */
  readonly priority: number;
}

const bitOf = (number: number): bigint => 1n << BigInt(number);

export class Recipes {
  private readonly admin: Commands;
  private readonly vectors: PackageTables["switchVectors"];
  private readonly roots = new Shared<number>();

  constructor(admin: Commands, vectors: PackageTables["switchVectors"]) {
    this.admin = admin;
    this.vectors = vectors;
  }

  use(plan: RecipePlan): Step {
    return this.roots.use(JSON.stringify(plan), () => this.make(plan));
  }

  /** While it is in use. */
  rootOf(plan: RecipePlan): number {
    return this.roots.get(JSON.stringify(plan)) as number;
  }

  /** See `ice_add_adv_recipe` and `ice_aq_add_recipe`. */
  private async make(plan: RecipePlan): Promise<{ value: number; unmake(): Promise<void> }> {
    const { admin } = this;
    const parts = Math.ceil(plan.lookups.length / WORDS);
    const results = parts > 1 ? await this.freeWords(plan.profiles, parts) : [];
    const numbers: number[] = [];
    const allocate: Step = async () => {
      const number = await allocateResource(admin, "RECIPE");
      numbers.push(number);
      return () => freeResource(admin, "RECIPE", number);
    };
    const entry = await takeAll(...new Array(results.length + 1).fill(allocate), async () => {
      const members = numbers.reduce((bits, number) => bits | bitOf(number), 0n);
      const data = await this.encode(plan, numbers, results);
      await withLock(admin, "change", async () => {
        await admin.send("ADD_RECIPE", { parameters: [halfAt(0, numbers.length)], data });
        await this.associate(plan.profiles, (others) => others | members);
      });
      return () => withLock(admin, "change", () => this.associate(plan.profiles, (all) => all & ~members));
    });
    return { value: numbers[results.length], unmake: entry.remove };
  }

  /**
   * The root comes last. What a recipe does beyond comparing is copied from the firmware's one for MAC addresses. See
   * `ice_add_sw_recipe`.
   */
  private async encode({ lookups, priority }: RecipePlan, numbers: number[], results: number[]): Promise<Buffer> {
    const rest = (await this.read(MAC_RECIPE)).subarray(At.REST, SIZE);
    const recipes = numbers.map((number, place) => {
      const isRoot = place === results.length;
      const joins = isRoot && results.length > 0;
      const own = joins ? results.map((index) => ({ index, mask: 0xffff })) : lookups.slice(place * WORDS);
      const words = [SWITCH_ID, ...Array.from({ length: WORDS }, (_, at) => own[at] ?? { index: IGNORED, mask: 0 })];
      const fields = packFields(
        At.REST,
        byteAt(At.NUMBER, number),
        ...(isRoot ? numbers : [number]).map((member): BitField => [8 * At.MEMBERS + member, 1, 1]),
        isRoot ? byteAt(At.ID, number | IS_ROOT) : byteAt(At.RESULT, results[place] | HAS_RESULT),
        ...words.flatMap(({ index, mask }, at) => [byteAt(At.INDEXES + at, index), halfAt(At.MASKS + 2 * at, mask)]),
        byteAt(At.PRIORITY, priority),
      );
      return Buffer.concat([fields, rest]);
    });
    return Buffer.concat(recipes);
  }

  /** See `ice_aq_get_recipe`. */
  private async read(number: number): Promise<Buffer> {
    const reply = await this.admin.send("GET_RECIPE", { parameters: [halfAt(2, number)], data: RECIPES * SIZE });
    const chain = Array.from({ length: RECIPES }, (_, place) => reply.data.subarray(place * SIZE));
    return chain.find((recipe) => recipe[At.NUMBER] === number) ?? reply.data;
  }

  /** See `ice_aq_get_recipe_to_profile`. */
  private async associationsOf(profile: number): Promise<bigint> {
    const { parameters } = await this.admin.send("GET_RECIPE_TO_PROFILE", { parameters: [halfAt(0, profile)] });
    return parameters.readBigUInt64LE(ASSOCIATIONS);
  }

  /** See `ice_aq_map_recipe_to_profile`. */
  private async associate(profiles: readonly number[], change: (recipes: bigint) => bigint): Promise<void> {
    for (const profile of profiles) {
      const recipes = Buffer.alloc(RECIPES / 8);
      recipes.writeBigUInt64LE(change(await this.associationsOf(profile)));
      const parameters = [halfAt(0, profile), ...Array.from(recipes, (byte, at) => byteAt(ASSOCIATIONS + at, byte))];
      await this.admin.send("RECIPE_TO_PROFILE", { parameters });
    }
  }

  /**
   * Other functions have recipes too, so it asks the firmware which words are taken. See `ice_find_free_recp_res_idx`.
   */
  private async freeWords(profiles: readonly number[], count: number): Promise<number[]> {
    let neighbours = 0n;
    for (const profile of profiles) neighbours |= await this.associationsOf(profile);
    const taken = new Set([SWITCH_ID.index]);
    for (let number = 0; number < RECIPES; number++) {
      const result = neighbours & bitOf(number) ? (await this.read(number))[At.RESULT] : 0;
      if (result & HAS_RESULT) taken.add(result & ~HAS_RESULT);
    }
    const vectors = profiles.map((profile) => this.vectors.get(profile) ?? []);
    const free = [...vectors[0].keys()].filter(
      (index) => !taken.has(index) && vectors.every((vector) => vector[index].offset === UNUSED_WORD.offset),
    );
    if (free.length >= count) return free.slice(0, count);
    throw new BurstlineError("ENOSPC", "the switch has no room for another set of so many fields");
  }
}
