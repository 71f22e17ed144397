// The card has 54 custom recipes for all of its functions, so one that is there already is used again. Since NVM 4.30
// a function subscribes to it, and the firmware frees it with its last subscriber. Older firmware never frees one.
import { BurstlineError } from "@burstline/config";
import { byteAt, halfAt } from "../card/fields.ts";
import {
  type Comparisons,
  chainCompares,
  encodeChain,
  isRoot,
  numberOf,
  RECIPE_SIZE,
  resultsNeeded,
  resultsOf,
  SWITCH_ID,
} from "../card/recipe-format.ts";
import { allocateResource, type Commands, freeResource, subscribeToRecipe, withLock } from "../card/resources.ts";
import type { PackageTables } from "../ddp/tables.ts";
import { UNUSED_WORD } from "../steering/profiles.ts";
import { Shared, type Step } from "./placement.ts";

const RECIPES = 64;
const MAC_RECIPE = 1;
const ASSOCIATIONS = 8;
/** The firmware takes the lock back after a second. */
const PROFILES_PER_LOCK = 8;

export interface RecipePlan extends Comparisons {
  /** Those whose packets it applies to. */
  readonly profiles: readonly number[];
}

const bitsOf = (numbers: readonly number[]): bigint => numbers.reduce((bits, each) => bits | (1n << BigInt(each)), 0n);
const numbersIn = (bits: bigint): number[] => [...new Array(RECIPES).keys()].filter((each) => bits & bitsOf([each]));

/** For a version such as "4.30". See `ice_init_chk_subscribable_recipe_support`. */
export const hasSubscribableRecipes = (nvm: string): boolean => Number.parseInt(nvm.replace(".", ""), 16) >= 0x430;

export class Recipes {
  private readonly admin: Commands;
  private readonly vectors: PackageTables["switchVectors"];
  private readonly roots = new Shared<number>();
  private subscribes: boolean;

  /** If `subscribes` is true of firmware that refuses to, it goes on in the old way. */
  constructor(admin: Commands, vectors: PackageTables["switchVectors"], subscribes: boolean) {
    this.admin = admin;
    this.vectors = vectors;
    this.subscribes = subscribes;
  }

  use(plan: RecipePlan): Step {
    return this.roots.use(keyOf(plan), async () => {
      const neighbours = await this.chainsOf(plan.profiles);
      const members = (await this.join(plan, neighbours)) ?? (await this.make(plan, neighbours));
      return { value: members[members.length - 1], unmake: () => this.leave(members, plan.profiles) };
    });
  }

  /** While it is in use. */
  rootOf(plan: RecipePlan): number {
    return this.roots.get(keyOf(plan)) as number;
  }

  /** The members of a chain that does the same, with the root last. See `ice_subscribable_recp_shared`. */
  private async join(plan: RecipePlan, neighbours: readonly Buffer[][]): Promise<number[] | undefined> {
    for (const chain of neighbours.filter((each) => chainCompares(each, plan))) {
      const members = chain.toSorted((one, other) => Number(isRoot(one)) - Number(isRoot(other))).map(numberOf);
      const root = members[members.length - 1];
      if (!(await this.appliesToJust(root, plan.profiles))) continue;
      // One that was allocated in the old way takes no subscribers, and needs none.
      if (this.subscribes) for (const member of members) await subscribeToRecipe(this.admin, member);
      // Its last subscriber may have left in the meantime.
      if (chainCompares(await this.read(root), plan)) return members;
      await this.leave(members, []);
    }
    return undefined;
  }

  /** See `ice_add_adv_recipe` and `ice_aq_add_recipe`. */
  private async make(plan: RecipePlan, neighbours: readonly Buffer[][]): Promise<number[]> {
    const { admin } = this;
    const results = this.freeWords(plan, neighbours);
    const members: number[] = [];
    try {
      while (members.length <= results.length) members.push(await this.allocate());
      const template = (await this.read(MAC_RECIPE)).find((recipe) => numberOf(recipe) === MAC_RECIPE);
      if (!template) throw new BurstlineError("EIO", "the firmware does not show its recipe for MAC addresses");
      const data = encodeChain(plan, members, results, template);
      await withLock(admin, "change", () =>
        admin.send("ADD_RECIPE", { parameters: [halfAt(0, members.length)], data }),
      );
      await this.associate(plan.profiles, async () => (others) => others | bitsOf(members));
      return members;
    } catch (error) {
      await this.leave(members, plan.profiles).catch(() => {});
      throw error;
    }
  }

  /** See `ice_alloc_recipe`. */
  private async allocate(): Promise<number> {
    if (!this.subscribes) return allocateResource(this.admin, "RECIPE");
    try {
      return await allocateResource(this.admin, "SUBSCRIBABLE_RECIPE");
    } catch (error) {
      if (!(error instanceof BurstlineError) || error.code !== "EIO") throw error;
      const number = await allocateResource(this.admin, "RECIPE");
      this.subscribes = false;
      return number;
    }
  }

  /** A recipe that another function still has must stay with its profiles. See `ice_release_recipe_res`. */
  private async leave(members: readonly number[], profiles: readonly number[]): Promise<void> {
    if (!this.subscribes) return;
    for (const member of members.toReversed()) await freeResource(this.admin, "SUBSCRIBABLE_RECIPE", member);
    await this.associate(profiles, async () => {
      const gone: number[] = [];
      for (const member of members) if ((await this.read(member)).length === 0) gone.push(member);
      return (all) => all & ~bitsOf(gone);
    });
  }

  /** A recipe and those that are chained to it, or nothing. See `ice_aq_get_recipe`. */
  private async read(number: number): Promise<Buffer[]> {
    const request = { parameters: [halfAt(2, number)], data: RECIPES * RECIPE_SIZE, tolerate: "any" } as const;
    const { result, parameters, data } = await this.admin.send("GET_RECIPE", request);
    const length = result === "OK" ? Math.min(parameters.readUInt16LE(0), RECIPES) : 0;
    return Array.from({ length }, (_, place) => data.subarray(place * RECIPE_SIZE, (place + 1) * RECIPE_SIZE));
  }

  /** Other functions have recipes too, so it asks the firmware. See `ice_get_recp_frm_fw`. */
  private async chainsOf(profiles: readonly number[]): Promise<Buffer[][]> {
    let all = 0n;
    for (const profile of profiles) all |= await this.associationsOf(profile);
    const chains: Buffer[][] = [];
    for (const number of numbersIn(all)) chains.push(await this.read(number));
    return chains;
  }

  private async appliesToJust(recipe: number, profiles: readonly number[]): Promise<boolean> {
    for (const profile of this.vectors.keys())
      if (Boolean((await this.associationsOf(profile)) & bitsOf([recipe])) !== profiles.includes(profile)) return false;
    return true;
  }

  /** See `ice_aq_get_recipe_to_profile`. */
  private async associationsOf(profile: number): Promise<bigint> {
    const { parameters } = await this.admin.send("GET_RECIPE_TO_PROFILE", { parameters: [halfAt(0, profile)] });
    return parameters.readBigUInt64LE(ASSOCIATIONS);
  }

  /** `decide` is asked each time that the lock has been taken. See `ice_aq_map_recipe_to_profile`. */
  private async associate(profiles: readonly number[], decide: () => Promise<(all: bigint) => bigint>): Promise<void> {
    for (let first = 0; first < profiles.length; first += PROFILES_PER_LOCK)
      await withLock(this.admin, "change", async () => {
        const change = await decide();
        for (const profile of profiles.slice(first, first + PROFILES_PER_LOCK)) {
          const recipes = Buffer.alloc(RECIPES / 8);
          recipes.writeBigUInt64LE(change(await this.associationsOf(profile)));
          const bytes = Array.from(recipes, (byte, at) => byteAt(ASSOCIATIONS + at, byte));
          await this.admin.send("RECIPE_TO_PROFILE", { parameters: [halfAt(0, profile), ...bytes] });
        }
      });
  }

  /** For the results of a new chain. See `ice_find_free_recp_res_idx`. */
  private freeWords(plan: RecipePlan, neighbours: readonly Buffer[][]): number[] {
    const count = resultsNeeded(plan);
    const taken = [SWITCH_ID.index, ...neighbours.flat().flatMap(resultsOf)];
    const vectors = plan.profiles.map((profile) => this.vectors.get(profile) ?? []);
    const free = [...vectors[0].keys()].filter(
      (index) => !taken.includes(index) && vectors.every((vector) => vector[index].offset === UNUSED_WORD.offset),
    );
    if (free.length >= count) return free.slice(0, count);
    throw new BurstlineError("ENOSPC", "the switch has no room for another set of so many fields");
  }
}

/** Plans that would join the same chain must share one subscription. */
function keyOf({ lookups, priority, profiles }: RecipePlan): string {
  return JSON.stringify([lookups.toSorted((one, other) => one.index - other.index), priority, profiles]);
}
