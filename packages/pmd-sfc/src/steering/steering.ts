import type { PortSettings } from "@burstline/ethdev";
import type { Card } from "../card/card.ts";
import { FilterTable, isExclusive, type Target } from "./filter-table.ts";
import { keyOf, type Match } from "./match.ts";
import { type Hashing, RssContext } from "./rss.ts";

/** A flow rule, as the filters that it takes. */
export interface Rule extends Omit<Target, "rssContext"> {
  readonly matches: readonly Match[];
  readonly hashing?: Hashing | undefined;
}

interface SharedContext {
  readonly context: RssContext;
  users: number;
}

const nameOf = ({ types, key, table }: Hashing): string => [types.toSorted(), key, table].join("/");

/** The filters and RSS contexts of a started port. A rule's filter takes the place of the port's own with that match. */
export class Steering {
  private readonly card: Card;
  private readonly table: FilterTable;
  private portContext: RssContext | undefined;
  private portTarget: Target = { queue: 0 };
  private readonly portMatches = new Map<string, Match>();
  private readonly ruleTargets = new Map<string, Target>();
  /** The card has few, so rules that hash alike share one. */
  private readonly ruleContexts = new Map<string, SharedContext>();

  constructor(card: Card) {
    this.card = card;
    this.table = new FilterTable(card.mcdi);
  }

  /** Before the port has any filter. */
  async startHashing({ rssTypes: types, rssKey: key, rssTable: table }: PortSettings): Promise<void> {
    this.portContext = await RssContext.create(this.card, { types, key, table });
    this.portTarget = { queue: 0, rssContext: this.portContext.id };
  }

  async changeHashing(hashing: Partial<Hashing>): Promise<void> {
    await this.portContext?.set(hashing);
  }

  /** If the card refuses one, the port keeps those that it had. */
  async setPortFilters(matches: readonly Match[]): Promise<void> {
    const before = [...this.portMatches.values()];
    try {
      await this.replacePortFilters(matches);
    } catch (error) {
      if (this.card.mcdi.alive) await this.replacePortFilters(before);
      throw error;
    }
  }

  /** All of it, or nothing. */
  async add(rule: Rule): Promise<void> {
    const { queue, mark, hashing } = rule;
    const target = { queue, mark, rssContext: hashing && (await this.takeContext(hashing)) };
    try {
      for (const match of rule.matches) {
        this.ruleTargets.set(keyOf(match), target);
        await this.settle(match);
      }
    } catch (error) {
      if (this.card.mcdi.alive) await this.remove(rule);
      throw error;
    }
  }

  async remove({ matches, hashing }: Rule): Promise<void> {
    for (const match of matches) {
      this.ruleTargets.delete(keyOf(match));
      await this.settle(match);
    }
    if (hashing) await this.returnContext(hashing);
  }

  async clear(): Promise<void> {
    await this.table.clear();
    for (const { context } of this.ruleContexts.values()) await context.free();
    await this.portContext?.free();
  }

  private settle(match: Match): Promise<void> {
    const key = keyOf(match);
    return this.table.set(
      match,
      this.ruleTargets.get(key) ?? (this.portMatches.has(key) ? this.portTarget : undefined),
    );
  }

  private async replacePortFilters(matches: readonly Match[]): Promise<void> {
    const wanted = new Map(matches.map((match) => [keyOf(match), match]));
    const stale = [...this.portMatches].filter(([key]) => !wanted.has(key)).map(([, match]) => match);
    const drop = async (match: Match): Promise<void> => {
      this.portMatches.delete(keyOf(match));
      await this.settle(match);
    };
    // Shared filters go first, so that no frame comes twice, and exclusive ones last, so that none is lost.
    for (const match of stale) if (!isExclusive(match)) await drop(match);
    for (const [key, match] of wanted) {
      this.portMatches.set(key, match);
      await this.settle(match);
    }
    for (const match of stale) if (isExclusive(match)) await drop(match);
  }

  private async takeContext(hashing: Hashing): Promise<number> {
    const name = nameOf(hashing);
    const shared = this.ruleContexts.get(name) ?? { context: await RssContext.create(this.card, hashing), users: 0 };
    this.ruleContexts.set(name, shared);
    shared.users++;
    return shared.context.id;
  }

  private async returnContext(hashing: Hashing): Promise<void> {
    const shared = this.ruleContexts.get(nameOf(hashing));
    if (!shared || --shared.users > 0) return;
    this.ruleContexts.delete(nameOf(hashing));
    await shared.context.free();
  }
}
