import type { Dcb } from "../dcb/dcb.ts";
import { demand } from "../refusal.ts";
import { Arbiter, type Leaf, Share } from "./arbiter.ts";
import { NodeSettings } from "./node-settings.ts";
import { RateProfiles } from "./rate-profiles.ts";

const MAX_NODES = 4096;

const NodeType = { ROOT: 1, TRAFFIC_CLASS: 2, GENERIC: 3, ENTRY_POINT: 4, LEAF: 5 } as const;
/** The firmware owns the layers above the entry point. */
const TOP_TYPES = [NodeType.ROOT, NodeType.TRAFFIC_CLASS, NodeType.ENTRY_POINT];
const ENTRY_LAYER = TOP_TYPES.length - 1;

export interface SchedulerNode {
  readonly teid: number;
  parent: SchedulerNode | undefined;
  readonly layer: number;
  readonly settings: NodeSettings;
  readonly trafficClass: number;
  readonly share: Share;
  children: number;
  suspended: boolean;
}

export function isSuspended(leaf: SchedulerNode): boolean {
  for (let node: SchedulerNode | undefined = leaf; node !== undefined; node = node.parent) {
    if (node.suspended) return true;
  }
  return false;
}

/** The tree that every transmit queue must be a leaf of. It starts as one branch, from the port down to a leaf. */
export class Scheduler<Queue extends Leaf> {
  /** For each layer, the most children of one node. */
  readonly fanOuts: readonly number[];
  readonly arbiter: Arbiter<Queue>;
  readonly nodes = new Map<number, SchedulerNode>();
  readonly profiles: RateProfiles;
  private readonly branch: SchedulerNode[] = [];
  private readonly classNodes: (SchedulerNode | undefined)[] = [];
  private readonly leafLayer: number;
  private nextTeid = 16;

  constructor(fanOuts: readonly number[]) {
    this.fanOuts = fanOuts;
    this.profiles = new RateProfiles(fanOuts.length);
    this.leafLayer = fanOuts.length - 1;
    for (let layer = 0; layer <= this.leafLayer; layer++) {
      const type = TOP_TYPES[layer] ?? (layer === this.leafLayer ? NodeType.LEAF : NodeType.GENERIC);
      this.branch.push(this.add(this.branch.at(-1), type));
    }
    const [root, firstClass] = this.branch;
    this.classNodes[0] = firstClass;
    this.arbiter = new Arbiter(root.share);
  }

  /** It stays, with its queues, when the class goes out of use. */
  classNode(trafficClass: number): SchedulerNode {
    this.classNodes[trafficClass] ??= this.add(this.branch[0], NodeType.TRAFFIC_CLASS, undefined, trafficClass);
    return this.classNodes[trafficClass];
  }

  shareBy({ ranks, weights }: Dcb): void {
    for (let each = 0; each < this.classNodes.length; each++) {
      const node = this.classNodes[each];
      if (node === undefined) continue;
      node.share.place(node.share.parent, ranks[each]);
      node.share.weight = weights[each];
    }
  }

  /** What is left of it. */
  defaultBranch(): SchedulerNode[] {
    return this.branch.filter(({ teid }) => this.nodes.has(teid));
  }

  node(teid: number): SchedulerNode {
    const node = this.nodes.get(teid);
    demand(node, "ENOENT", `the scheduler has no node ${teid}`);
    return node;
  }

  addBranch(parent: SchedulerNode, settings: Buffer): SchedulerNode {
    const layer = parent.layer + 1;
    demand(layer >= ENTRY_LAYER && layer < this.leafLayer, "EINVAL", `a driver cannot add a node to layer ${layer}`);
    return this.add(parent, NodeType.GENERIC, settings);
  }

  addLeaf(parent: SchedulerNode, settings: Buffer): SchedulerNode {
    const layer = this.leafLayer - 1;
    demand(parent.layer === layer, "EINVAL", `a queue's parent must be in layer ${layer}`);
    return this.add(parent, NodeType.LEAF, settings);
  }

  configure(node: SchedulerNode, settings: Buffer): void {
    node.settings.change(settings, node.layer, this.profiles);
  }

  /** With all that lies below it. */
  move(node: SchedulerNode, parent: SchedulerNode): void {
    demand(node.parent && node.layer > ENTRY_LAYER, "EPERM", `node ${node.teid} is the firmware's`);
    demand(parent.layer === node.parent.layer, "EINVAL", "a node stays in its layer");
    demand(parent.trafficClass === node.trafficClass, "EINVAL", "a node stays in its traffic class");
    if (parent === node.parent) return;
    this.demandRoom(parent);
    node.parent.children--;
    parent.children++;
    node.parent = parent;
    node.share.place(parent.share);
  }

  remove(node: SchedulerNode): void {
    demand(node.parent && node.layer >= ENTRY_LAYER, "EPERM", `node ${node.teid} is the firmware's`);
    demand(node.children === 0, "EBUSY", `node ${node.teid} has children`);
    node.parent.children--;
    node.settings.release();
    this.nodes.delete(node.teid);
  }

  private demandRoom({ layer, children }: SchedulerNode): void {
    demand(children < this.fanOuts[layer], "ENOSPC", `that node has at most ${this.fanOuts[layer]} children`);
  }

  private add(
    parent: SchedulerNode | undefined,
    type: number,
    given?: Buffer,
    trafficClass = parent?.trafficClass ?? 0,
  ): SchedulerNode {
    if (parent) this.demandRoom(parent);
    demand(this.nodes.size < MAX_NODES, "ENOSPC", "the scheduler is full");
    const layer = parent ? parent.layer + 1 : 0;
    const share = new Share(parent?.share);
    const settings = new NodeSettings(type, share);
    if (given) settings.change(given, layer, this.profiles);
    const node = { teid: this.nextTeid++, parent, layer, settings, trafficClass, share, children: 0, suspended: false };
    if (parent) parent.children++;
    this.nodes.set(node.teid, node);
    return node;
  }
}
