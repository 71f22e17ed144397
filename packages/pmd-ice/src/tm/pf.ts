import {
  type TmCapabilities,
  type TmEngine,
  type TmHierarchy,
  type TmLevelSupport,
  type TmNode,
  type TmNodeStats,
  TmStats,
  TmUpdate,
} from "@burstline/ethdev";
import { log } from "../card/hardware.ts";
import { pathOf, type SchedulerPosition } from "../card/scheduler-position.ts";
import { divideQueues } from "../card/traffic-classes.ts";
import type { Card } from "../init.ts";
import { bundleGroups, Layout, MAX_WEIGHT, PfLevel, PRIORITIES } from "./layout.ts";
import {
  BYTES_OF_A_MEGABIT,
  capabilitiesOf,
  checkLeastRates,
  checkPlainNode,
  checkShaperProfile,
  type Level,
  MAX_RATE,
  MIN_RATE,
  NO_HIERARCHY,
  ratesOf,
  refuse,
  shaperUpTo,
  siblingsOf,
  supportAt,
} from "./levels.ts";

export interface PfTmHost {
  /** A new one after each reset. */
  card(): Card;
  /** How many the port has while it is started, and otherwise 0. */
  txQueues(): number;
  /** The port's running totals. */
  sent(): { readonly packets: number; readonly bytes: number };
  /** Takes the transmit queues from the card, which drops what is in them, and gives them back. */
  restartQueues(): Promise<void>;
  operate(work: () => Promise<void>): Promise<void>;
}

interface Plan {
  readonly hierarchy: TmHierarchy;
  /** By queue, in bytes a second. */
  readonly queuePeaks: ReadonlyMap<number, number>;
}

/** A PF's traffic manager. A queue takes its place whenever the card gets it, so all of this outlasts a reset. */
export class PfTm implements TmEngine {
  readonly checkShaperProfile = checkShaperProfile;
  private readonly host: PfTmHost;
  private plan: Plan = { hierarchy: NO_HIERARCHY, queuePeaks: new Map() };
  private sentBefore = { packets: 0, bytes: 0 };

  constructor(host: PfTmHost) {
    this.host = host;
  }

  get capabilities(): Partial<TmCapabilities> {
    return { ...capabilitiesOf(this.levels), dynamicUpdateMask: TmUpdate.ParentKeepLevel | TmUpdate.Stats };
  }

  level(level: number): TmLevelSupport {
    return supportAt(this.levels, level);
  }

  checkNode(node: TmNode, hierarchy: TmHierarchy): void {
    const { level, priority, weight } = node;
    if (priority >= PRIORITIES) refuse("node_priority", `priority should be less than ${PRIORITIES}`);
    if (weight < 1 || weight > MAX_WEIGHT) refuse("node_weight", `weight must be between 1 and ${MAX_WEIGHT}`);
    checkPlainNode(node);
    if (level !== PfLevel.CLASS && level !== PfLevel.VSI) return;
    if (siblingsOf(hierarchy, node) > 0) refuse("node_id", `too many ${level === PfLevel.CLASS ? "TCs" : "VSIs"}`);
    if (priority !== 0 || weight !== 1)
      this.note(`priority and weight have no effect in level ${level}, which has one node`);
  }

  commit(hierarchy: TmHierarchy): Promise<void> {
    return this.host.operate(async () => {
      const old = this.plan.hierarchy;
      checkLeastRates(hierarchy, "peak");
      bundleGroups(hierarchy, this.host.card().scheduler.fanOuts);
      await this.adopt({ ...this.plan, hierarchy });
      if (old.nodes.size === 0) this.sentBefore = this.host.sent();
      const tooLow = [...hierarchy.nodes.values()].filter((node) => {
        const { committed } = ratesOf(hierarchy, node);
        return committed > 0 && committed < MIN_RATE && committed !== ratesOf(old, old.nodes.get(node.id)).committed;
      });
      if (tooLow.length > 0)
        this.note(`a committed rate below ${MIN_RATE} has no effect, in node ${tooLow.map(({ id }) => id).join(", ")}`);
    });
  }

  setQueueRate(queue: number, rate: number): Promise<void> {
    const peak = Math.min(rate * BYTES_OF_A_MEGABIT, MAX_RATE);
    return this.host.operate(() =>
      this.adopt({ ...this.plan, queuePeaks: new Map(this.plan.queuePeaks).set(queue, peak) }),
    );
  }

  /** The card counts for the port, and for no node below it. */
  stats(id: number): TmNodeStats {
    if ((this.plan.hierarchy.nodes.get(id) as TmNode).level !== PfLevel.PORT) return {};
    const { packets, bytes } = this.host.sent();
    return { packets: packets - this.sentBefore.packets, bytes: bytes - this.sentBefore.bytes };
  }

  /** Of each of a port's transmit queues. */
  positions({ scheduler }: Card, queues: number): SchedulerPosition[] {
    const { hierarchy, queuePeaks } = this.plan;
    const layout = new Layout(hierarchy, scheduler.fanOuts, divideQueues(scheduler.classes, queues));
    return Array.from({ length: queues }, (_, id) => layout.positionOf(id, queuePeaks.get(id) ?? 0));
  }

  private get levels(): Level[] {
    const { queues, scheduler } = this.host.card();
    const shaper = shaperUpTo(MAX_RATE, true);
    const parentOf = (children: number): Level["can"] => ({
      ...shaper,
      schedNChildrenMax: children,
      schedSpNPrioritiesMax: PRIORITIES,
      schedWfqNChildrenPerGroupMax: children,
      schedWfqNGroupsMax: PRIORITIES,
      schedWfqWeightMax: MAX_WEIGHT,
      schedWfqByteModeSupported: true,
    });
    const port = { nodes: 1, can: { ...parentOf(1), statsMask: TmStats.Packets | TmStats.Bytes } };
    // As in DPDK, a group with more queues than the card allows is refused only at the commit.
    const group = { ...parentOf(queues), schedWfqNChildrenPerGroupMax: scheduler.fanOuts.at(-1) as number };
    return [
      port,
      { nodes: 1, can: parentOf(1) },
      { nodes: 1, can: parentOf(queues) },
      { nodes: queues, can: group },
      { nodes: queues, can: shaper },
    ];
  }

  /** If the firmware refuses a part, the old plan is put back. */
  private async adopt(plan: Plan): Promise<void> {
    const old = this.plan;
    try {
      await this.enforce(plan);
    } catch (error) {
      await this.enforce(old, true);
      throw error;
    }
  }

  /** Traffic is disturbed only if some queue gets another parent. */
  private async enforce(plan: Plan, restart = false): Promise<void> {
    const [card, queues] = [this.host.card(), this.host.txQueues()];
    const before = this.positions(card, queues).map(pathOf);
    this.plan = plan;
    const positions = this.positions(card, queues);
    if (restart || positions.some((position, id) => pathOf(position) !== before[id])) return this.host.restartQueues();
    for (const [id, position] of positions.entries()) await card.scheduler.reshape(id, position);
  }

  private note(text: string): void {
    log.notice(`${this.host.card().admin.hardware.pci.address}: ${text}`);
  }
}
