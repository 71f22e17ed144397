import { BurstlineError } from "@burstline/config";
import { type CheckedRule, FlowError, type InstalledFlow } from "@burstline/ethdev";
import type { Entry, Placement } from "./placement.ts";

/** What the engines make of a rule. */
export interface Proposal {
  /** Two rules with the same name match the same packets. Undefined if that is no fault. */
  readonly name: string | undefined;
  /** It cannot go with another such rule of its name, even in another engine. */
  readonly exclusive: boolean;
  /** The best first. The next is tried if one has no room. */
  readonly placements: readonly Placement[];
}

interface Page {
  readonly rule: CheckedRule;
  proposal: Proposal;
  engine: Placement["engine"];
  /** Undefined from a reset until the rule is back. */
  entry: Entry | undefined;
  /** Before the last reset, and since. */
  earlierHits: number;
  hits: number;
}

/** A function's rules, which it puts in the card again after a reset. */
export class RuleBook {
  private readonly propose: (rule: CheckedRule) => Proposal;
  private readonly pages = new Set<Page>();
  private readonly byName = new Map<string | undefined, Page[]>();

  constructor(propose: (rule: CheckedRule) => Proposal) {
    this.propose = propose;
  }

  check(rule: CheckedRule): Proposal {
    const proposal = this.propose(rule);
    const twins = this.byName.get(proposal.name) ?? [];
    const taken = ({ engine }: Placement): boolean => twins.some((twin) => twin.engine === engine);
    if (taken(proposal.placements[0]) || (proposal.exclusive && twins.some((twin) => twin.proposal.exclusive)))
      throw new FlowError("EEXIST", { part: "rule" }, "a rule with the same pattern already exists");
    return { ...proposal, placements: proposal.placements.filter((placement) => !taken(placement)) };
  }

  /** `inTurn` runs the removal when the card is free for it, and rejects with ENODEV if the card has gone. */
  async add(rule: CheckedRule, inTurn: (work: () => Promise<void>) => Promise<void>): Promise<InstalledFlow> {
    const page: Page = { rule, ...(await this.install(rule)), earlierHits: 0, hits: 0 };
    this.pages.add(page);
    this.list(page);
    const remove = async (): Promise<void> => {
      await page.entry?.remove();
      this.forget(page);
    };
    return {
      count: () => ({ hits: this.hitsOf(page) }),
      destroy: () =>
        inTurn(remove).catch((error) => {
          if (error.code !== "ENODEV") throw error;
          this.forget(page);
        }),
    };
  }

  /** Keeps the counts, ahead of a reset or as soon after one as can be. */
  suspend(): void {
    for (const page of this.pages) Object.assign(page, { earlierHits: this.hitsOf(page), hits: 0, entry: undefined });
    this.byName.clear();
  }

  /** The engines must be fresh ones. */
  async restore(): Promise<void> {
    this.suspend();
    for (const page of this.pages) this.list(Object.assign(page, await this.install(page.rule)));
  }

  private async install(rule: CheckedRule): Promise<Pick<Page, "proposal" | "engine" | "entry">> {
    const proposal = this.check(rule);
    for (let index = 0; ; index++) {
      const { engine, install } = proposal.placements[index];
      try {
        return { proposal: { ...proposal, placements: [] }, engine, entry: await install() };
      } catch (error) {
        if (!(error instanceof BurstlineError) || error.code !== "ENOSPC") throw error;
        if (index + 1 < proposal.placements.length) continue;
        const reason = `the ${engine} has no room for it: ${error.message}`;
        throw error instanceof FlowError ? error : new FlowError("ENOSPC", { part: "rule" }, reason);
      }
    }
  }

  private hitsOf(page: Page): number {
    // A reset may have cleared the counter since the last look.
    page.hits = Math.max(page.hits, page.entry?.hits?.() ?? 0);
    return page.earlierHits + page.hits;
  }

  private list(page: Page): void {
    const { name } = page.proposal;
    if (name !== undefined) this.byName.set(name, [...(this.byName.get(name) ?? []), page]);
  }

  private forget(page: Page): void {
    const { name } = page.proposal;
    const twins = this.byName.get(name)?.filter((twin) => twin !== page) ?? [];
    if (twins.length > 0) this.byName.set(name, twins);
    else this.byName.delete(name);
    this.hitsOf(page);
    page.entry = undefined;
    this.pages.delete(page);
  }
}
