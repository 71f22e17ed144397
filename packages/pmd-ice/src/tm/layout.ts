// Lays a PF's hierarchy into the card's layers. Each traffic class that has some of its queues gets a copy.
import type { TmHierarchy, TmNode } from "@burstline/ethdev";
import {
  type BranchNode,
  EQUAL_SHARE,
  plainBranch,
  type SchedulerPosition,
  type Shaping,
} from "../card/scheduler-position.ts";
import type { ClassQueues } from "../card/traffic-classes.ts";
import { childrenOf, MAX_RATE, MIN_RATE, nodesAt, type Rates, ratesOf, refuse, strictest } from "./levels.ts";

/** DPDK's levels. */
export const PfLevel = { PORT: 0, CLASS: 1, VSI: 2, GROUP: 3, QUEUE: 4 } as const;
export const PRIORITIES = 8;
export const MAX_WEIGHT = 200;

const rankOf = ({ priority }: TmNode): number => PRIORITIES - 1 - priority;

/** For a node that has a copy in so many classes. */
function limitsOf({ committed, peak }: Rates, id: number, copies: number): Omit<Shaping, "rank" | "weight"> {
  const each = Math.min(Math.floor(committed / copies), peak || MAX_RATE);
  return { committed: each < MIN_RATE ? 0 : each, peak, ...(copies > 1 && peak > 0 ? { sharedAs: id } : {}) };
}

/**
 * Priorities and weights count only among siblings. Where there are more groups than a node has children, those of one
 * priority go in bundles, each of which stands for its groups in the layer above. `fanOuts` are of the driver's layers.
 */
export function bundleGroups(hierarchy: TmHierarchy, fanOuts: readonly number[]): TmNode[][] {
  const groups = nodesAt(hierarchy, PfLevel.GROUP).filter(({ id }) => childrenOf(hierarchy, id).length > 0);
  const [mostBundles = 0, mostGroups, mostQueues] = [-3, -2, -1].map((layer) => fanOuts.at(layer)) as number[];
  for (const { id } of groups)
    if (childrenOf(hierarchy, id).length > mostQueues)
      refuse("unspecified", `queue group ${id} has too many queues: the card's limit is ${mostQueues}`);
  // With no layer for bundles, the queues outside the hierarchy take one group's place.
  if (groups.length <= (mostBundles > 0 ? mostGroups : mostGroups - 1)) return [groups];
  const bundles: TmNode[][] = [];
  for (const group of groups) {
    const open = bundles.find((bundle) => bundle[0].priority === group.priority && bundle.length < mostGroups);
    if (open) open.push(group);
    else bundles.push([group]);
  }
  if (bundles.length > mostBundles)
    refuse("unspecified", `too many queue groups: the card has no room for ${groups.length} with these priorities`);
  return bundles;
}

export class Layout {
  private readonly hierarchy: TmHierarchy;
  private readonly fanOuts: readonly number[];
  private readonly runs: readonly ClassQueues[];
  private readonly bundles: readonly TmNode[][];

  constructor(hierarchy: TmHierarchy, fanOuts: readonly number[], runs: readonly ClassQueues[]) {
    this.hierarchy = hierarchy;
    this.fanOuts = fanOuts;
    this.runs = runs;
    this.bundles = bundleGroups(hierarchy, fanOuts);
  }

  /** `peak` is the queue's own limit, beside the hierarchy. */
  positionOf(queue: number, peak: number): SchedulerPosition {
    const { hierarchy, fanOuts } = this;
    const { trafficClass, first } = this.runOf(queue) as ClassQueues;
    const node = hierarchy.nodes.get(queue);
    if (node?.leaf) {
      const rates = ratesOf(hierarchy, node);
      const limits = limitsOf({ ...rates, peak: strictest(rates.peak, peak) }, queue, 1);
      const branch = [this.top(), ...this.branchTo(hierarchy.nodes.get(node.parent as number) as TmNode)];
      return { trafficClass, branch, leaf: { rank: rankOf(node), weight: node.weight, ...limits } };
    }
    // A queue that is left out comes last, and is still under the port's limit.
    const branch =
      hierarchy.nodes.size === 0
        ? plainBranch(fanOuts, queue - first)
        : [this.top(), ...plainBranch(fanOuts.slice(1), queue - first)];
    return { trafficClass, branch, leaf: { ...EQUAL_SHARE, peak } };
  }

  private runOf(queue: number): ClassQueues | undefined {
    return this.runs.find(({ first, count }) => queue >= first && queue < first + count);
  }

  /** The port, the class and the VSI are a chain, and one node stands for all three. */
  private top(): BranchNode {
    const { hierarchy } = this;
    const chain = [PfLevel.PORT, PfLevel.CLASS, PfLevel.VSI].map((level) =>
      ratesOf(hierarchy, nodesAt(hierarchy, level)[0]),
    );
    const rates = {
      committed: Math.max(...chain.map(({ committed }) => committed)),
      peak: strictest(...chain.map(({ peak }) => peak)),
    };
    return { name: "hierarchy", shaping: { ...EQUAL_SHARE, ...limitsOf(rates, 0, this.runs.length) } };
  }

  /** From below the top. */
  private branchTo(group: TmNode): BranchNode[] {
    const { bundles, fanOuts } = this;
    const index = bundles.findIndex((bundle) => bundle.includes(group));
    const ahead = { name: "groups", shaping: { ...EQUAL_SHARE, rank: PRIORITIES - 1 } };
    const lowest = [
      { name: `bundle ${index}`, shaping: bundles.length > 1 ? this.bundleShaping(bundles[index]) : ahead.shaping },
      { name: `group ${bundles[index].indexOf(group)}`, shaping: this.groupShaping(group) },
    ];
    return [...fanOuts.map(() => ahead), ...lowest].slice(1 - fanOuts.length);
  }

  private groupShaping(group: TmNode): Shaping {
    const classes = new Set(childrenOf(this.hierarchy, group.id).flatMap(({ id }) => this.runOf(id) ?? []));
    const limits = limitsOf(ratesOf(this.hierarchy, group), group.id, Math.max(classes.size, 1));
    return { rank: rankOf(group), weight: group.weight, ...limits };
  }

  private bundleShaping(bundle: readonly TmNode[]): Shaping {
    const weightOf = (groups: readonly TmNode[]): number => groups.reduce((sum, { weight }) => sum + weight, 0);
    const scale = Math.min(1, MAX_WEIGHT / Math.max(...this.bundles.map(weightOf)));
    const committed = bundle.reduce((sum, group) => sum + this.groupShaping(group).committed, 0);
    const weight = Math.max(1, Math.round(scale * weightOf(bundle)));
    return { rank: rankOf(bundle[0]), weight, committed: Math.min(committed, MAX_RATE), peak: 0 };
  }
}
