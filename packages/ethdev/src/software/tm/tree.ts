import { arena } from "@burstline/core";
import type { QueueSetup } from "../../config/configuration.ts";
import {
  type ShaperProfile,
  STAT_NAMES,
  TM_COLORS,
  type TmHierarchy,
  type TmNode,
  type WredProfile,
} from "../../tm/hierarchy.ts";
import { schedulerKernels } from "./kernels.ts";

/** The packets that a leaf holds, unless its queue has a number of descriptors. */
const LEAF_PACKETS = 512;
const MAX_LEAF_PACKETS = 0xffff;
// In seconds. A bucket must last for as long as an lcore may be away, or tokens are lost and the rate falls short.
export const DEFAULT_DEPTH = 0.01;
const MIN_DEPTH = 0.001;

type Place = Pick<TmNode, "parent" | "priority" | "weight">;

const groupOf = ({ parent, priority }: Place): string => `${parent} ${priority}`;

function setRate(bucket: number, profile: ShaperProfile, which: "committed" | "peak"): void {
  const { rate, size } = profile[which];
  const depth = size === 0 ? DEFAULT_DEPTH : Math.max(size / rate, MIN_DEPTH);
  schedulerKernels().setRate(bucket, rate, depth, profile.lengthAdjust, profile.packetMode);
}

/** A queue that the hierarchy leaves out is a child of the root, beside the least favoured of the others. */
function placeOfStrays(nodes: ReadonlyMap<number, TmNode>): Place {
  const [root] = nodes.keys();
  let priority = 0;
  for (const node of nodes.values()) if (node.parent === root) priority = Math.max(priority, node.priority);
  return { parent: root, priority, weight: 1 };
}

/** A hierarchy, laid out in the arena for the scheduler. */
export class Tree {
  readonly address: number;
  /** By transmit queue. */
  readonly queueLeaves: number[] = [];
  /** Each under a name that it has in the next tree too. */
  readonly leaves = new Map<string, number>();
  readonly buckets = new Map<string, number>();
  readonly hierarchy: TmHierarchy;
  private readonly kernels = schedulerKernels();
  private readonly nodes = new Map<number | undefined, number>();
  private readonly children = new Map<number | undefined, TmNode[]>();
  private readonly strays: number[] = [];
  private readonly leastWeights = new Map<string, number>();

  constructor(hierarchy: TmHierarchy, queues: readonly QueueSetup[]) {
    const { nodes, sharedShapers } = hierarchy;
    const isQueue = (node: TmNode | undefined): boolean => node?.leaf === true && !node.named;
    const strays = queues.filter(({ id }) => !isQueue(nodes.get(id)));
    const strayPlace = placeOfStrays(nodes);
    let ids = 0;
    for (const node of nodes.values()) {
      if (node.leaf) ids = Math.max(ids, node.id + 1);
      this.leastWeights.set(groupOf(node), Math.min(node.weight, this.leastWeights.get(groupOf(node)) ?? node.weight));
    }
    if (strays.length > 0) this.leastWeights.set(groupOf(strayPlace), 1);

    const sizes = [Math.max(nodes.size, 1) + strays.length, sharedShapers.size, ids] as const;
    this.hierarchy = hierarchy;
    this.address = arena.allocate(this.kernels.treeSize(...sizes), { purpose: "a traffic manager's hierarchy" });
    this.kernels.initTree(this.address, ...sizes);
    const limitOf = (queue: QueueSetup | undefined): number =>
      Math.min(queue?.descriptors || LEAF_PACKETS, MAX_LEAF_PACKETS);
    for (const [id, profile] of sharedShapers)
      this.addBucket(`shared ${id}`, this.kernels.addSharedShaper(this.address), profile, "peak");
    if (nodes.size === 0) this.nodes.set(undefined, this.place(strayPlace, 0));
    for (const node of nodes.values())
      this.add(node, node.leaf ? limitOf(node.named ? undefined : queues[node.id]) : 0);
    for (const queue of strays) {
      this.queueLeaves[queue.id] = this.place(strayPlace, limitOf(queue));
      this.strays.push(this.queueLeaves[queue.id]);
    }
    for (const [id, leaf] of this.queueLeaves.entries()) if (leaf) this.leaves.set(`queue ${id}`, leaf);
  }

  /** What a node has counted in this tree, in the order of `STAT_NAMES`. Only leaves count, and the others add up. */
  counts(id: number): number[] {
    const node = this.hierarchy.nodes.get(id);
    if (node?.leaf) return this.countsOfLeaf(this.nodes.get(id) as number);
    const parts = (this.children.get(id) ?? []).map((child) => this.counts(child.id));
    if (node && node.parent === undefined) parts.push(...this.strays.map((leaf) => this.countsOfLeaf(leaf)));
    return STAT_NAMES.map((_, index) => parts.reduce((sum, part) => sum + part[index], 0));
  }

  destroy(): void {
    arena.free(this.address);
  }

  private countsOfLeaf(leaf: number): number[] {
    return STAT_NAMES.map((_, index) => this.kernels.statOf(leaf, index));
  }

  private place(place: Place, limit: number): number {
    const { parent, priority, weight } = place;
    const share = weight / (this.leastWeights.get(groupOf(place)) ?? 1);
    const byPackets = this.hierarchy.nodes.get(parent as number)?.weightModes?.[priority] === "packets";
    return this.kernels.addNode(this.address, this.nodes.get(parent) ?? 0, priority, share, byPackets, limit);
  }

  private addBucket(name: string, bucket: number, profile: number, which: "committed" | "peak"): void {
    setRate(bucket, this.hierarchy.shaperProfiles.get(profile) as ShaperProfile, which);
    this.buckets.set(name, bucket);
  }

  private add(node: TmNode, limit: number): void {
    const { kernels, address: tree } = this;
    const { id, parent, shaperProfile, wredProfile } = node;
    // The root has no siblings, so its priority and weight may be anything.
    const address = this.place(parent === undefined ? { parent, priority: 0, weight: 1 } : node, limit);
    this.nodes.set(id, address);
    if (!this.children.get(parent)?.push(node)) this.children.set(parent, [node]);
    if (shaperProfile !== undefined) {
      this.addBucket(`peak ${id}`, address, shaperProfile, "peak");
      if (parent !== undefined && this.hierarchy.shaperProfiles.get(shaperProfile)?.committed.rate)
        this.addBucket(`committed ${id}`, kernels.addCommitment(tree, address), shaperProfile, "committed");
    }
    for (const shared of node.sharedShapers)
      kernels.joinSharedShaper(tree, address, this.buckets.get(`shared ${shared}`) as number);
    if (node.suspended) kernels.suspend(tree, address);
    if (!node.leaf) return;
    kernels.nameLeaf(tree, address, id);
    if (node.named) this.leaves.set(`named ${id}`, address);
    else this.queueLeaves[id] = address;
    if (wredProfile !== undefined) this.addWred(address, this.hierarchy.wredProfiles.get(wredProfile) as WredProfile);
  }

  private addWred(leaf: number, profile: WredProfile): void {
    this.kernels.addWred(this.address, leaf, profile.packetMode);
    for (const [color, name] of TM_COLORS.entries()) {
      const { minThreshold, maxThreshold, maxProbabilityInverse, weightLog2 } = profile[name];
      this.kernels.setRed(leaf, color, minThreshold, maxThreshold, 1 / maxProbabilityInverse, 2 ** -weightLog2);
    }
  }
}
