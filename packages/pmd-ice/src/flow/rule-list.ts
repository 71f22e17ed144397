import { BurstlineError } from "@burstline/config";
import { type CheckedRule, FlowError, type InstalledFlow } from "@burstline/ethdev";
import type { Entry, Placement } from "./placement.ts";

/** What the engines make of a rule. */
export interface RulePlan {
  /** Two rules with the same name match the same packets. Undefined if that is no fault. */
  readonly name: string | undefined;
  /** It cannot go with another such rule of its name, even in another engine. */
  readonly exclusive: boolean;
  /** The best first. The next is tried if one has no room. */
  readonly placements: readonly Placement[];
}

interface ListedRule {
  readonly rule: CheckedRule;
  plan: RulePlan;
  engine: Placement["engine"];
  /** Undefined from a reset until the rule is back. */
  entry: Entry | undefined;
  /** Before the last reset, and since. */
  earlierHits: number;
  hits: number;
}

/** A function's rules, which it puts in the card again after a reset. */
export class RuleList {
  private readonly planFor: (rule: CheckedRule) => RulePlan;
  private readonly rules = new Set<ListedRule>();
  private readonly byName = new Map<string | undefined, ListedRule[]>();

  constructor(planFor: (rule: CheckedRule) => RulePlan) {
    this.planFor = planFor;
  }

  check(rule: CheckedRule): RulePlan {
    const plan = this.planFor(rule);
    const duplicates = this.byName.get(plan.name) ?? [];
    const taken = ({ engine }: Placement): boolean => duplicates.some((duplicate) => duplicate.engine === engine);
    if (taken(plan.placements[0]) || (plan.exclusive && duplicates.some((duplicate) => duplicate.plan.exclusive)))
      throw new FlowError("EEXIST", { part: "rule" }, "a rule with the same pattern already exists");
    return { ...plan, placements: plan.placements.filter((placement) => !taken(placement)) };
  }

  /** `inTurn` runs the removal when the card is free for it, and rejects with ENODEV if the card has gone. */
  async add(rule: CheckedRule, inTurn: (work: () => Promise<void>) => Promise<void>): Promise<InstalledFlow> {
    const listed: ListedRule = { rule, ...(await this.install(rule)), earlierHits: 0, hits: 0 };
    this.rules.add(listed);
    this.list(listed);
    const remove = async (): Promise<void> => {
      await listed.entry?.remove();
      this.forget(listed);
    };
    return {
      count: () => ({ hits: this.hitsOf(listed) }),
      destroy: () =>
        inTurn(remove).catch((error) => {
          if (error.code !== "ENODEV") throw error;
          this.forget(listed);
        }),
    };
  }

  /** Keeps the counts, ahead of a reset or as soon after one as can be. */
  suspend(): void {
    for (const listed of this.rules)
      Object.assign(listed, { earlierHits: this.hitsOf(listed), hits: 0, entry: undefined });
    this.byName.clear();
  }

  /** The engines must be fresh ones. */
  async restore(): Promise<void> {
    this.suspend();
    for (const listed of this.rules) this.list(Object.assign(listed, await this.install(listed.rule)));
  }

  private async install(rule: CheckedRule): Promise<Pick<ListedRule, "plan" | "engine" | "entry">> {
    const plan = this.check(rule);
    for (let index = 0; ; index++) {
      const { engine, install } = plan.placements[index];
      try {
        return { plan: { ...plan, placements: [] }, engine, entry: await install() };
      } catch (error) {
        if (!(error instanceof BurstlineError) || error.code !== "ENOSPC") throw error;
        if (index + 1 < plan.placements.length) continue;
        const reason = `the ${engine} has no room for it: ${error.message}`;
        throw error instanceof FlowError ? error : new FlowError("ENOSPC", { part: "rule" }, reason);
      }
    }
  }

  private hitsOf(listed: ListedRule): number {
    // A reset may have cleared the counter since the last look.
    listed.hits = Math.max(listed.hits, listed.entry?.hits?.() ?? 0);
    return listed.earlierHits + listed.hits;
  }

  private list(listed: ListedRule): void {
    const { name } = listed.plan;
    if (name !== undefined) this.byName.set(name, [...(this.byName.get(name) ?? []), listed]);
  }

  private forget(listed: ListedRule): void {
    const { name } = listed.plan;
    const duplicates = this.byName.get(name)?.filter((duplicate) => duplicate !== listed) ?? [];
    if (duplicates.length > 0) this.byName.set(name, duplicates);
    else this.byName.delete(name);
    this.hitsOf(listed);
    listed.entry = undefined;
    this.rules.delete(listed);
  }
}
