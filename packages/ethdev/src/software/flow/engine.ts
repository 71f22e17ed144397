import { LogType, type Recipe, recipesFor } from "@burstline/core";
import type { Capabilities } from "../../config/capabilities.ts";
import type { PortSetup, QueueSetup } from "../../config/configuration.ts";
import type { PortSettings } from "../../config/settings.ts";
import { FLOW_ACTIONS } from "../../flow/check-actions.ts";
import type { FlowCount, FlowEngine, FlowSupport, InstalledFlow } from "../../flow/engine.ts";
import { FlowError } from "../../flow/flow-error.ts";
import { FLOW_ITEMS, type FlowItemType } from "../../flow/items.ts";
import type { MeterSource } from "../../flow/meter-source.ts";
import type { CheckedRule } from "../../flow/rule.ts";
import type { QueueUse } from "../../pending/limits.ts";
import type { RxQueue } from "../../queues/queue.ts";
import { OWN_QUEUES } from "../../queues/recipes.ts";
import { HandOver } from "./hand-over.ts";
import { planMetering } from "./metering.ts";
import { type RuleKind, type SoftwareRule, translate } from "./rule.ts";
import type { flowRx } from "./rx.ts";
import { RuleTable } from "./table.ts";

const MAX_RULES = 1 << 20;
const MAX_TABLES = 1024;
const DRAIN_CHECK_MS = 50;

const ownQueue = recipesFor<{ flowRx: typeof flowRx }>(OWN_QUEUES);
const log = new LogType("lib.ethdev");

const SOFTWARE_FLOW_SUPPORT: FlowSupport = {
  items: Object.keys(FLOW_ITEMS) as FlowItemType[],
  actions: FLOW_ACTIONS.filter((action) => !["color", "vf", "represented_port", "port_representor"].includes(action)),
  flags: true,
};

interface Host {
  readonly name: string;
  readonly capabilities: Capabilities;
}

/**
 * Flow rules for a port with no hardware for them. Most changes are a few stores into a table that the lcores are
 * reading. Only when a table or the hand-over comes or goes do they have to make their queues again.
 */
export class SoftwareFlows implements FlowEngine {
  readonly support = SOFTWARE_FLOW_SUPPORT;
  private readonly host: Host;
  private readonly republish: () => Promise<void>;
  /** By the text of their kind. */
  private readonly tables = new Map<string, RuleTable>();
  /** Replaced, but some lcore may still be counting in it. */
  private retiring: RuleTable | undefined;
  private running: PortSetup | undefined;
  private handOver: HandOver | undefined;
  private drainCheck: NodeJS.Timeout | undefined;
  /** Of the last rule that had any. */
  private meters: MeterSource | undefined;
  private isolated = false;
  private rules = 0;
  /** Those that name a queue, or a meter, whose policy may come to name one. */
  private steering = 0;
  private serial = 0;

  constructor(host: Host, republish: () => Promise<void>) {
    this.host = host;
    this.republish = republish;
  }

  /** Packets that must not be lost are on their way from one queue to another. */
  get holdsInput(): boolean {
    return this.host.capabilities.lossless && (this.handOver?.holdsPackets ?? false);
  }

  /** There is something for `wrap` to do. */
  get active(): boolean {
    return this.tables.size > 0 || this.isolated || this.handOver !== undefined;
  }

  /** Some rule has a meter, which must see each frame as it would be on a wire. */
  get metering(): boolean {
    return Array.from(this.tables.values()).some(({ plan }) => plan.metered);
  }

  validate(rule: CheckedRule): void {
    this.requireRoom(JSON.stringify(translate(rule, 0)[0]), rule);
  }

  async create(checked: CheckedRule): Promise<InstalledFlow> {
    const [kind, rule] = translate(checked, this.serial++);
    const name = JSON.stringify(kind);
    const steers = Number(rule.queues.length > 0 || kind.metered);
    this.requireRoom(name, checked);
    this.meters = checked.meters ?? this.meters;
    this.rules++;
    this.steering += steers;
    try {
      // Every lcore must know the way to the other queues before a rule sends a packet there.
      if (this.openHandOver()) await this.republish();
      await this.insert(name, kind, rule);
    } catch (error) {
      await this.forget(steers);
      throw error;
    }
    return {
      count: () => this.countOf(name, rule),
      destroy: () => this.remove(name, rule).then(() => this.forget(steers)),
    };
  }

  isolate(isolated: boolean): Promise<void> {
    this.isolated = isolated;
    return this.republish();
  }

  wrap(inner: Recipe<RxQueue>, queue: QueueSetup, { rssTypes, rssKey }: PortSettings, use: QueueUse): Recipe<RxQueue> {
    return ownQueue("flowRx", {
      inner,
      queue,
      tables: Array.from(this.tables.values(), ({ plan }) => plan),
      isolated: this.isolated,
      handOver: this.handOver?.plan,
      metering: this.meters && this.metering ? planMetering(this.meters.plan) : undefined,
      unmetered: use.unmetered === true,
      rss: { rssTypes, rssKey },
      countsBytes: !this.host.capabilities.opaque,
    });
  }

  /** Before any lcore has the port's queues. */
  start(setup: PortSetup): void {
    this.stop();
    this.running = setup;
    for (const [name, table] of this.tables) {
      if (table.queues >= setup.rx.length) continue;
      this.tables.set(name, this.build(table.plan.id, table.plan, [...table.rules]));
      this.retire(table);
    }
    this.openHandOver();
  }

  /** After the lcores have let go of them. */
  stop(): void {
    const lost = this.handOver?.destroy();
    if (lost && this.host.capabilities.lossless) {
      log.warning(`${this.host.name}: stopped with ${lost} packets still on their way to the queues that rules name`);
    }
    this.handOver = undefined;
    this.running = undefined;
  }

  private requireRoom(name: string, { meters }: CheckedRule): void {
    if (meters && meters !== this.meters && this.metering)
      throw new FlowError("EBUSY", { part: "actions" }, "its other rules use the meters of another port");
    const full = (limit: string): FlowError => new FlowError("ENOSPC", { part: "rule" }, `a port holds ${limit}`);
    if (this.rules === MAX_RULES) throw full(`${MAX_RULES} rules in software`);
    if (this.tables.size === MAX_TABLES && !this.tables.has(name)) throw full(`rules of ${MAX_TABLES} shapes`);
  }

  private build(id: number, kind: RuleKind, rules: readonly SoftwareRule[]): RuleTable {
    const table = new RuleTable(id, kind, rules.length, Math.max(1, this.running?.rx.length ?? 0));
    try {
      for (const rule of rules) table.add(rule);
    } catch (error) {
      table.destroy();
      throw error;
    }
    return table;
  }

  private async insert(name: string, kind: RuleKind, rule: SoftwareRule): Promise<void> {
    const old = this.tables.get(name);
    if (old && !old.full) return old.add(rule);
    this.tables.set(name, this.build(old?.plan.id ?? this.unusedId(), kind, [...(old?.rules ?? []), rule]));
    this.retiring = old;
    await this.republish();
    this.retiring = undefined;
    if (old) this.retire(old);
  }

  private async remove(name: string, rule: SoftwareRule): Promise<void> {
    const table = this.tables.get(name) as RuleTable;
    table.remove(rule);
    if (table.size > 0) return;
    this.tables.delete(name);
    await this.republish();
    table.destroy();
  }

  private retire(table: RuleTable): void {
    for (const rule of table.rules) table.addCount(rule, rule.earlier);
    table.destroy();
  }

  private unusedId(): number {
    const used = new Set(Array.from(this.tables.values(), ({ plan }) => plan.id));
    let id = 0;
    while (used.has(id)) id++;
    return id;
  }

  private countOf(name: string, rule: SoftwareRule): FlowCount {
    const total = { ...rule.earlier };
    for (const table of [this.retiring, this.tables.get(name)]) table?.addCount(rule, total);
    return total;
  }

  private async forget(steers: number): Promise<void> {
    this.rules--;
    this.steering -= steers;
    if (!steers || this.steering > 0 || !this.handOver) return;
    // After this, no lcore is still acting on the last rule.
    clearTimeout(this.drainCheck);
    await this.republish();
    await this.closeHandOver();
  }

  /** True if it was needed and was not there. */
  private openHandOver(): boolean {
    if (this.handOver || this.steering === 0 || !this.running || this.running.rx.length < 2) return false;
    this.handOver = new HandOver(this.running, this.host.capabilities.lossless);
    return true;
  }

  /** With no rule to feed it, it stays only until its packets have arrived. */
  private async closeHandOver(): Promise<void> {
    const { handOver } = this;
    if (!handOver || this.steering > 0) return;
    if (!handOver.drained) {
      this.drainCheck = setTimeout(() => void this.closeHandOver(), DRAIN_CHECK_MS).unref();
      return;
    }
    this.handOver = undefined;
    await this.republish();
    handOver.destroy();
  }
}
