import { arena, LogType } from "@burstline/core";
import type { PortSetup } from "../../config/configuration.ts";
import type { QueueUse } from "../../pending/limits.ts";
import { QueueCounters } from "../../queues/counters.ts";
import { Draft } from "../../tm/draft.ts";
import type { TmEngine } from "../../tm/engine.ts";
import { type ShaperProfile, STAT_NAMES, type TmHierarchy, type TmNode, type TmNodeStats } from "../../tm/hierarchy.ts";
import { checkRange, invalid, TmError } from "../../tm/tm-error.ts";
import { SOFTWARE_TM, softwareLevel } from "./capabilities.ts";
import { Scheduler } from "./scheduler.ts";
import type { Tree } from "./tree.ts";

/** Packets find their leaf in a table with an entry for each id. */
const MAX_LEAF_ID = (1 << 20) - 1;
const BYTES_PER_MEGABIT = 125_000;
/** Those before it in `STAT_NAMES` are running totals. */
const FIRST_GAUGE = STAT_NAMES.indexOf("packetsQueued");

const log = new LogType("lib.ethdev");

interface Host {
  readonly name: string;
  readonly owner: string | undefined;
}

/** Traffic management for a port whose device has no scheduler. Until something is committed, it is in no queue. */
export class SoftwareTm implements TmEngine {
  readonly capabilities = SOFTWARE_TM;
  readonly level = softwareLevel;
  private readonly host: Host;
  private readonly republish: () => Promise<void>;
  private hierarchy = new Draft().snapshot();
  /** In bytes a second, for each queue that has one. */
  private queueRates: ReadonlyMap<number, number> = new Map();
  /** While the port is started. */
  private setup: PortSetup | undefined;
  private scheduler: Scheduler | undefined;
  /** By queue, all that its users since the start have needed, since it may still hold their packets. */
  private readonly uses = new Map<number, QueueUse>();
  /** By node, what it counted in the trees before this one. */
  private totals = new Map<number, number[]>();

  constructor(host: Host, republish: () => Promise<void>) {
    this.host = host;
    this.republish = republish;
  }

  /** By transmit queue. */
  get heldPackets(): number[] {
    return this.scheduler?.lanes.map((lane) => lane.packets) ?? [];
  }

  /** For the extended statistics, while it is at work. */
  get gauges(): Record<string, number> | undefined {
    return this.scheduler && { tx_tm_held_packets: this.heldPackets.reduce((sum, packets) => sum + packets, 0) };
  }

  checkShaperProfile({ peak }: ShaperProfile): void {
    if (peak.rate === 0) throw invalid("shaper_profile_peak_rate", "the peak rate is the limit, and must be above 0");
  }

  checkNode({ id, leaf }: TmNode): void {
    if (leaf) checkRange("node_id", "a leaf's id", id, 0, MAX_LEAF_ID);
  }

  commit(hierarchy: TmHierarchy): Promise<void> {
    return this.change(hierarchy, this.queueRates);
  }

  setQueueRate(queue: number, rate: number): Promise<void> {
    const rates = new Map(this.queueRates).set(queue, rate * BYTES_PER_MEGABIT);
    if (rate === 0) rates.delete(queue);
    return this.change(this.hierarchy, rates);
  }

  stats(id: number): TmNodeStats {
    const [now, before] = [this.scheduler?.tree?.counts(id), this.totals.get(id)];
    return Object.fromEntries(STAT_NAMES.map((name, index) => [name, (now?.[index] ?? 0) + (before?.[index] ?? 0)]));
  }

  start(setup: PortSetup): void {
    this.setup = setup;
    this.install(this.hierarchy, this.queueRates);
  }

  /** After the lcores have let go of the queues. What is still held counts among its queue's errors. */
  stop(): void {
    const { scheduler, setup } = this;
    this.scheduler = this.setup = undefined;
    if (!scheduler || !setup) return;
    scheduler.discard((queue, packets) => {
      new QueueCounters(setup.tx[queue].counters).addErrors(packets);
      const level = this.uses.get(queue)?.lossless ? "warning" : "info";
      log[level](`${this.host.name}: stopped with ${packets} packets still held for transmit queue ${queue}`);
    });
    if (scheduler.tree) this.addToTotals(scheduler.tree);
    scheduler.destroy();
    this.uses.clear();
  }

  /** The scheduler that a queue's packets must pass, if any, and what the queue beneath that must be able to take. */
  enlist(queue: number, use: QueueUse): { readonly scheduler: number; readonly use: QueueUse } | undefined {
    const lane = this.scheduler?.lanes[queue];
    if (!this.scheduler || !lane || (arena.i32[lane.shaped] === 0 && lane.packets === 0)) return undefined;
    const before = this.uses.get(queue);
    const pendingOffloads = use.pendingOffloads || before?.pendingOffloads;
    this.uses.set(queue, { pendingOffloads, lossless: use.lossless || before?.lossless });
    return { scheduler: this.scheduler.address, use: { ...use, pendingOffloads } };
  }

  private async change(hierarchy: TmHierarchy, queueRates: ReadonlyMap<number, number>): Promise<void> {
    const { name, owner } = this.host;
    if (owner !== undefined && hierarchy.nodes.size + queueRates.size > 0)
      throw new TmError("EPERM", "unspecified", `${name} belongs to ${owner}, so manage the traffic of that port`);
    const shapedQueues = (): string => (this.hierarchy.nodes.size > 0 ? "all" : [...this.queueRates.keys()].join());
    const before = shapedQueues();
    this.install(hierarchy, queueRates);
    [this.hierarchy, this.queueRates] = [hierarchy, queueRates];
    this.totals = new Map([...this.totals].filter(([id]) => hierarchy.nodes.has(id)));
    if (this.scheduler && shapedQueues() !== before) await this.republish();
  }

  private install(hierarchy: TmHierarchy, queueRates: ReadonlyMap<number, number>): void {
    if (!this.setup || (!this.scheduler && hierarchy.nodes.size + queueRates.size === 0)) return;
    this.scheduler ??= new Scheduler(this.setup);
    const old = this.scheduler.install(hierarchy, queueRates);
    if (old) this.addToTotals(old);
    old?.destroy();
  }

  private addToTotals(tree: Tree): void {
    for (const id of tree.hierarchy.nodes.keys()) {
      const before = this.totals.get(id);
      const counts = tree.counts(id).slice(0, FIRST_GAUGE);
      this.totals.set(
        id,
        counts.map((count, index) => count + (before?.[index] ?? 0)),
      );
    }
  }
}
