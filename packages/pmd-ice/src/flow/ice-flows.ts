// A PF's flow rules: which of the card's three engines gets each.
import {
  type CheckedRule,
  type FlowEngine,
  FlowError,
  type FlowRss,
  type InstalledFlow,
  type PortSettings,
} from "@burstline/ethdev";
import { log } from "../card/hardware.ts";
import type { Card } from "../init.ts";
import { FLAG_MARK, type MarkReading } from "../queues/rx.ts";
import { Actions } from "./actions.ts";
import { DirectorEngine } from "./director-engine.ts";
import { HashEngine } from "./hash-engine.ts";
import { noteIgnoredHash } from "./ignored-hash.ts";
import { Match, type Parser } from "./match.ts";
import type { Placement } from "./placement.ts";
import { hasSubscribableRecipes } from "./recipes.ts";
import { RuleList, type RulePlan } from "./rule-list.ts";
import { ICE_FLOWS } from "./support.ts";
import { SwitchEngine } from "./switch-engine.ts";
import { TunnelPorts } from "./tunnel-ports.ts";

export interface FlowOptions {
  readonly pipelineMode: boolean;
  /** Whether the receive path reads marks with no rule that makes any, only with one, or has no room for them. */
  readonly marks: "always" | "on demand" | "never";
}

/** What the rules need of their device. */
export interface FlowHost {
  rxQueues(): number;
  /** Runs it when nothing else is being done to the card. */
  operate<T>(work: () => Promise<T>): Promise<T>;
  /** Resolves when every lcore reads them so. */
  readMarks(reading: MarkReading): Promise<void>;
}

interface Engines {
  readonly ports: TunnelPorts;
  readonly switch: SwitchEngine;
  readonly director: DirectorEngine;
  readonly hash: HashEngine;
  readonly parser: Parser;
}

function enginesOf(card: Card): Engines | undefined {
  const { admin, info, ddp, rss } = card;
  if (!ddp || !rss) return undefined;
  const ports = new TunnelPorts(admin, info.pf, ddp.tunnelEntries);
  return {
    ports,
    switch: new SwitchEngine(admin, info.port, ddp, ports, hasSubscribableRecipes(card.versions.nvm)),
    director: new DirectorEngine(card, ddp, ports),
    hash: new HashEngine(rss, ports),
    parser: { doubleVlan: card.doubleVlan, packetTypes: ddp.packetTypes },
  };
}

/** If all refuse, the reason of the last, which can do the most. */
function placementsFrom(...engines: (() => Placement)[]): Placement[] {
  let refusal: unknown;
  const placements = engines.flatMap((place) => {
    try {
      return [place()];
    } catch (error) {
      if (!(error instanceof FlowError)) throw error;
      refusal = error;
      return [];
    }
  });
  if (placements.length === 0) throw refusal;
  return placements.sort((one, other) => Number(one.partial ?? false) - Number(other.partial ?? false));
}

type Marker = "flag" | "mark like a flag" | "mark";

const markerOf = ({ mark, onlyFlags }: Actions): Marker | undefined =>
  onlyFlags ? "flag" : mark === FLAG_MARK ? "mark like a flag" : mark === undefined ? undefined : "mark";

export class IceFlows implements FlowEngine {
  readonly support = ICE_FLOWS;
  private readonly options: FlowOptions;
  private readonly host: FlowHost;
  private readonly rules = new RuleList((rule) => this.planFor(rule));
  private readonly markers: Record<Marker, number> = { flag: 0, "mark like a flag": 0, mark: 0 };
  private readonly queueCounts = new WeakMap<CheckedRule, number>();
  private engines: Engines | undefined;
  private address = "";

  constructor(options: FlowOptions, host: FlowHost) {
    this.options = options;
    this.host = host;
  }

  get markReading(): MarkReading {
    if (this.markers.flag > 0) return "marks and flags";
    return this.options.marks === "always" || Object.values(this.markers).some(Boolean) ? "marks" : "none";
  }

  validate(rule: CheckedRule): Promise<void> {
    return this.host.operate(async () => void this.rules.check(rule));
  }

  create(rule: CheckedRule): Promise<InstalledFlow> {
    return this.host.operate(async () => {
      this.rules.check(rule);
      const marker = this.hashAction(rule) ? undefined : markerOf(new Actions(rule.actions));
      await this.countMarker(marker, 1);
      try {
        const { count, destroy } = await this.rules.add(rule, (work) => this.host.operate(work));
        this.noteIgnored(rule);
        return { count, destroy: async () => Promise.resolve(destroy()).then(() => this.countMarker(marker, -1)) };
      } catch (error) {
        await this.countMarker(marker, -1);
        throw error;
      }
    });
  }

  /** Rules share them with the user. Safe Mode has none. */
  get tunnelPorts(): TunnelPorts | undefined {
    return this.engines?.ports;
  }

  /** Ahead of a reset. */
  suspend(): void {
    this.rules.suspend();
  }

  /** Gives a card that has just been set up all of the rules. */
  async restore(card: Card, tunnelPorts: PortSettings["udpTunnelPorts"]): Promise<void> {
    this.destroy();
    this.address = card.admin.hardware.pci.address;
    this.engines = enginesOf(card);
    await this.tunnelPorts?.set(tunnelPorts);
    await this.rules.restore();
  }

  /** The function must have been reset. */
  destroy(): void {
    this.engines?.director.destroy();
    this.engines = undefined;
  }

  private async countMarker(marker: Marker | undefined, change: number): Promise<void> {
    const before = this.markReading;
    if (marker) this.markers[marker] += change;
    if (this.markReading !== before) await this.host.readMarks(this.markReading);
  }

  /** The action of a rule that is only about hashing. A group of all queues for a whole kind of packet is one too. */
  private hashAction(rule: CheckedRule): FlowRss | undefined {
    const { pattern, actions } = rule;
    const [action] = actions;
    if (actions.length > 1 || action.type !== "rss") return undefined;
    const { queues = [] } = action;
    // A rule keeps its meaning when the port gets more queues.
    const rxQueues = this.queueCounts.get(rule) ?? this.host.rxQueues();
    this.queueCounts.set(rule, rxQueues);
    const all = queues.length === rxQueues && queues.every((queue, index) => queue === index);
    return queues.length === 0 || (all && pattern.every(({ fields, raw }) => fields.length === 0 && !raw))
      ? action
      : undefined;
  }

  private noteIgnored(rule: CheckedRule): void {
    const rss = rule.actions.find((action) => action.type === "rss");
    if (rss && !this.hashAction(rule)) noteIgnoredHash(rss, this.address, log);
  }

  private checkMarker(actions: Actions): void {
    const marker = markerOf(actions);
    const type = marker === "flag" ? "flag" : "mark";
    if (marker && this.options.marks === "never") actions.refuse(type, "it needs rx_desc_size=32");
    const rival = marker === "flag" ? "mark like a flag" : "flag";
    if (marker && marker !== "mark" && this.markers[rival] > 0)
      actions.refuse(type, `the card reports a flag as mark ${FLAG_MARK}, so a port can have only one of the two`);
  }

  private planFor(rule: CheckedRule): RulePlan {
    const { engines } = this;
    if (!engines)
      throw new FlowError("ENOTSUP", { part: "rule" }, "Safe Mode has no flow rules: they need a DDP package");
    const match = new Match(rule.pattern, engines.parser);
    engines.ports.adopt(match, rule.pattern);
    const hashing = this.hashAction(rule);
    if (hashing)
      return { name: undefined, exclusive: false, placements: [engines.hash.place(rule.pattern, match, hashing)] };

    const actions = new Actions(rule.actions);
    this.checkMarker(actions);
    const stages = [() => engines.switch.place(match, actions), () => engines.director.place(match, actions)];
    const { pipelineMode } = this.options;
    const placements = pipelineMode ? [stages[rule.priority === 0 ? 0 : 1]()] : placementsFrom(...stages);
    return { name: match.name, exclusive: !pipelineMode && actions.fate.kind !== "pass", placements };
  }
}
