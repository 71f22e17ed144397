// The switch's rules of custom recipes, which Intel calls advanced.

import { ExactTable } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { drops, NO_ACTION } from "../frame/switch-action.ts";
import type { Pipeline } from "../package/pipeline.ts";
import { NO_PROFILE, type ProfileTables } from "../package/profile-tables.ts";
import type { Sender } from "../package/recipe-claims.ts";
import type { Chain } from "../package/recipes.ts";
import { demand } from "../refusal.ts";

/** Those below belong to the rules of the firmware's own recipes. */
export const FIRST_INDEX = 0x4001;
const MAX_RULES = 32_768;

interface Rules {
  readonly chain: Chain;
  readonly actions: ExactTable<number>;
  /** Of the frame that was looked at last. */
  readonly key: Uint16Array;
}

interface Rule {
  readonly of: Rules;
  readonly key: Uint16Array;
  readonly maker: Sender;
  /** Its recipe does not tell frames from the wire from those that a function sends, or it is for the latter. */
  readonly fitsSent: boolean;
}

/** A rule as a driver gives it. */
export interface NewRule {
  readonly root: number;
  readonly sample: Frame;
  readonly action: number;
  readonly maker: Sender;
}

function keyOf({ chain: { lookups }, key }: Rules, frame: Frame, tables: ProfileTables, profile: number): Uint16Array {
  for (let at = 0; at < key.length; at++)
    key[at] = tables.extract(frame, profile, lookups[at].index) & lookups[at].mask;
  return key;
}

export class RecipeRules {
  /** By root recipe, the oldest first. */
  private inUse: Rules[] = [];
  readonly rules = new Map<number, Rule>();
  /** How many rules can match a frame that a function sends. */
  forSent = 0;
  private readonly freeIndexes: number[] = [];

  get any(): boolean {
    return this.inUse.length > 0;
  }

  /** Returns the rule's index. */
  add({ root, sample, action, maker }: NewRule, { recipes, tables: { switch: tables } }: Pipeline): number {
    const known = this.inUse.find(({ chain }) => chain.members[0] === root);
    const chain = known?.chain ?? recipes.chain(root);
    const open = chain.members.every((member) => recipes.claims.isOpenTo(member, maker));
    demand(open, "EACCES", `the ${maker} has not subscribed to recipe ${root}`);
    const rules = known ?? { chain, actions: new ExactTable<number>(), key: new Uint16Array(chain.lookups.length) };
    const profile = tables.profileFor(0, sample);
    demand(profile !== NO_PROFILE, "EINVAL", "the rule's header has no profile");
    const key = keyOf(rules, sample, tables, profile).slice();
    demand(rules.actions.get(key) === undefined, "EEXIST", "the recipe has a rule with those values");
    demand(this.rules.size < MAX_RULES, "ENOSPC", `the switch has room for ${MAX_RULES} such rules`);
    const index = this.freeIndexes.pop() ?? FIRST_INDEX + this.rules.size;
    rules.actions.set(key, action);
    sample.markSent();
    const fitsSent = keyOf(rules, sample, tables, profile).every((word, at) => word === key[at]);
    this.forSent += Number(fitsSent);
    this.rules.set(index, { of: rules, key, maker, fitsSent });
    if (!known) this.inUse.push(rules);
    return index;
  }

  update(index: number, action: number): void {
    const { of, key } = this.rule(index);
    of.actions.set(key, action);
  }

  remove(index: number): void {
    const { of, key, fitsSent } = this.rule(index);
    of.actions.delete(key);
    this.forSent -= Number(fitsSent);
    this.rules.delete(index);
    this.freeIndexes.push(index);
    this.inUse = this.inUse.filter(({ actions }) => actions.size > 0);
  }

  uses(recipe: number, sender: Sender): boolean {
    return [...this.rules.values()].some(({ of, maker }) => maker === sender && of.chain.members.includes(recipe));
  }

  /** The highest priority wins. Among equals a drop does, and after that the recipe that came into use last. */
  actionFor(frame: Frame, pipeline: Pipeline): number {
    const tables = pipeline.tables.switch;
    const profile = tables.profileFor(0, frame);
    let chosen = NO_ACTION;
    let best = -1;
    for (let at = 0; at < this.inUse.length && profile !== NO_PROFILE; at++) {
      const rules = this.inUse[at];
      if (!pipeline.recipes.applies(rules.chain, profile)) continue;
      const action = rules.actions.get(keyOf(rules, frame, tables, profile));
      if (action === undefined) continue;
      const rank = 2 * rules.chain.priority + Number(drops(action));
      if (rank < best) continue;
      best = rank;
      chosen = action;
    }
    return chosen;
  }

  private rule(index: number): Rule {
    const rule = this.rules.get(index);
    demand(rule, "ENOENT", `there is no rule ${index}`);
    return rule;
  }
}
