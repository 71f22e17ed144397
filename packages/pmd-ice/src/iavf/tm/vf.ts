import type {
  TmCapabilities,
  TmEngine,
  TmHierarchy,
  TmLevelSupport,
  TmNode,
  TmNodeCapabilities,
} from "@burstline/ethdev";
import { VirtchnlCap } from "@burstline/ice-registers";
import { CLASSES } from "../../card/traffic-classes.ts";
import {
  BYTES_OF_A_MEGABIT,
  capabilitiesOf,
  checkLeastRates,
  checkPlainNode,
  checkShaperProfile,
  childrenOf,
  type Level,
  MAX_RATE,
  NO_HIERARCHY,
  nodesAt,
  type Rates,
  ratesOf,
  refuse,
  shaperUpTo,
  siblingsOf,
  strictest,
  supportAt,
} from "../../tm/levels.ts";
import type { Vf } from "../init.ts";
import { log } from "../log.ts";
import { limitQueues, mapQueues, readClasses } from "./qos-messages.ts";

/** DPDK's levels, for a VF and for the DCF. */
export const VfLevel = { PORT: 0, CLASS: 1, LEAF: 2 } as const;

export interface VfTmHost {
  /** A new one after each reset. */
  vf(): Vf;
  /** Takes the transmit queues from the card, which drops what is in them, and gives them back afterwards. */
  whileQueuesAreOff(work: () => Promise<void>): Promise<void>;
  operate(work: () => Promise<void>): Promise<void>;
}

/** A parent whose children have no priorities or weights. */
export const equalChildren = (children: number): Level["can"] => ({
  schedNChildrenMax: children,
  schedSpNPrioritiesMax: 1,
  schedWfqWeightMax: 1,
});

/** A VF's traffic manager, by its PF: which queues serve each of the port's traffic classes, and each queue's peak. */
export class VfTm implements TmEngine {
  readonly checkShaperProfile = checkShaperProfile;
  /** The VF's rates in each class, as last read. */
  classes: readonly Rates[] = [];
  private readonly host: VfTmHost;
  private hierarchy = NO_HIERARCHY;
  /** By queue, in bytes a second. */
  private queuePeaks: ReadonlyMap<number, number> = new Map();
  private pfHasMap = false;

  constructor(host: VfTmHost) {
    this.host = host;
  }

  /** Whether the PF takes these messages. */
  get offered(): boolean {
    return (this.host.vf().granted & VirtchnlCap.QOS) !== 0;
  }

  /** In bytes a second. */
  get fastest(): number {
    return this.host.vf().mailbox.link.speed * BYTES_OF_A_MEGABIT || MAX_RATE;
  }

  get capabilities(): Partial<TmCapabilities> {
    return capabilitiesOf(this.levels);
  }

  level(level: number): TmLevelSupport {
    return supportAt(this.levels, level);
  }

  /** A class's node tells what the DCF has given the VF there. */
  node({ id }: TmNode, hierarchy: TmHierarchy): Partial<TmNodeCapabilities> {
    const rates = this.classes[nodesAt(hierarchy, VfLevel.CLASS).findIndex((node) => node.id === id)];
    return rates ? { shaperPrivateRateMin: rates.committed, shaperPrivateRateMax: rates.peak } : {};
  }

  refresh(): Promise<void> {
    return this.host.operate(() => this.readClasses());
  }

  checkNode(node: TmNode, hierarchy: TmHierarchy): void {
    if (node.priority !== 0) refuse("node_priority", "priority should be 0");
    if (node.weight !== 1) refuse("node_weight", "weight must be 1");
    checkPlainNode(node);
    if (node.level === VfLevel.CLASS && siblingsOf(hierarchy, node) >= this.classes.length)
      refuse("node_id", "too many TCs");
  }

  commit(hierarchy: TmHierarchy, txQueues: number): Promise<void> {
    return this.host.operate(async () => {
      await this.readClasses();
      if (hierarchy.nodes.size > 0) {
        if (nodesAt(hierarchy, VfLevel.CLASS).length !== this.classes.length)
          refuse("unspecified", "Does not set VF vsi nodes to all TCs");
        if (nodesAt(hierarchy, VfLevel.LEAF).length < txQueues)
          refuse("unspecified", "queue node is less than allocated queue pairs");
        checkLeastRates(hierarchy, "peak");
      }
      await this.adopt(hierarchy, this.queuePeaks);
      this.noteWhatHasNoEffect();
    });
  }

  setQueueRate(queue: number, rate: number): Promise<void> {
    const peak = Math.min(rate * BYTES_OF_A_MEGABIT, MAX_RATE);
    return this.host.operate(() => this.adopt(this.hierarchy, new Map(this.queuePeaks).set(queue, peak)));
  }

  /** For a caller that has the turn. */
  async readClasses(): Promise<void> {
    if (this.offered) this.classes = await readClasses(this.host.vf());
  }

  /** After a reset, before the queues. The port's classes may no longer be those of the hierarchy. */
  async restore(): Promise<void> {
    this.pfHasMap = false;
    if (this.hierarchy.nodes.size + this.queuePeaks.size === 0) return;
    if (this.offered) await this.tellPf();
    else refuse("unspecified", "the PF no longer offers traffic management");
  }

  private get levels(): Level[] {
    const { queues } = this.host.vf();
    const shaper = shaperUpTo(this.fastest, false);
    return [
      { nodes: 1, can: { ...shaper, ...equalChildren(CLASSES) } },
      { nodes: CLASSES, can: { ...shaper, ...equalChildren(queues) } },
      { nodes: queues, can: shaper },
    ];
  }

  /** The leaves of each class's node. */
  private get leavesOfClass(): TmNode[][] {
    return nodesAt(this.hierarchy, VfLevel.CLASS).map(({ id }) => childrenOf(this.hierarchy, id));
  }

  /** By queue. The card's classes are runs of queues, so only the number of each one's leaves matters. */
  private get classOfQueue(): number[] {
    return this.leavesOfClass.flatMap((leaves, trafficClass) => leaves.map(() => trafficClass));
  }

  private adopt(hierarchy: TmHierarchy, queuePeaks: ReadonlyMap<number, number>): Promise<void> {
    const old = [this.hierarchy, this.queuePeaks] as const;
    return this.host.whileQueuesAreOff(async () => {
      try {
        [this.hierarchy, this.queuePeaks] = [hierarchy, queuePeaks];
        await this.tellPf();
      } catch (error) {
        [this.hierarchy, this.queuePeaks] = old;
        await this.tellPf();
        throw error;
      }
    });
  }

  private async tellPf(): Promise<void> {
    const { hierarchy, queuePeaks, classOfQueue, leavesOfClass: leaves } = this;
    const vf = this.host.vf();
    const queues = Array.from({ length: vf.queues }, (_, id) => {
      const node = hierarchy.nodes.get(id);
      const peak = strictest(node?.leaf ? ratesOf(hierarchy, node).peak : 0, queuePeaks.get(id) ?? 0);
      return { trafficClass: classOfQueue[id] ?? 0, peak };
    });
    await limitQueues(vf, queues);
    if (leaves.length > 0)
      await mapQueues(
        vf,
        leaves.map(({ length }) => length),
      );
    else if (this.pfHasMap) await mapQueues(vf, [vf.queues]);
    this.pfHasMap = leaves.length > 0;
  }

  private noteWhatHasNoEffect(): void {
    const { hierarchy, classOfQueue } = this;
    const note = (text: string): void => log.notice(`${this.host.vf().mailbox.hardware.pci.address}: ${text}`);
    const nodes = [...hierarchy.nodes.values()];
    if (nodes.some(({ leaf, shaperProfile }) => !leaf && shaperProfile !== undefined))
      note("a shaper above the queues has no effect: a VF's own rates are for the DCF to set");
    if (nodes.some((node) => node.leaf && ratesOf(hierarchy, node).committed > 0))
      note("a queue's committed rate has no effect on a VF");
    if (this.leavesOfClass.some((leaves, trafficClass) => leaves.some(({ id }) => classOfQueue[id] !== trafficClass)))
      note(`a class's queues follow each other, so the queues are in classes ${classOfQueue.join(",")}`);
  }
}
