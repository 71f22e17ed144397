import { demand } from "../refusal.ts";

export const LAYERS = 9;
export const MAX_CHILDREN = 8;
const MAX_NODES = 4096;
const SETTINGS_SIZE = 16;

const NodeType = { ROOT: 1, TRAFFIC_CLASS: 2, GENERIC: 3, ENTRY_POINT: 4, LEAF: 5 } as const;
/** The firmware owns the layers above the entry point. */
const TOP_TYPES = [NodeType.ROOT, NodeType.TRAFFIC_CLASS, NodeType.ENTRY_POINT];
const ENTRY_LAYER = TOP_TYPES.length - 1;
const LEAF_LAYER = LAYERS - 1;

export interface SchedulerNode {
  readonly teid: number;
  readonly parent: SchedulerNode | undefined;
  readonly layer: number;
  /** The node's type, then weights and rates, which the model keeps and does not apply. */
  readonly settings: Uint8Array;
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
export class Scheduler {
  private readonly nodes = new Map<number, SchedulerNode>();
  private readonly branch: SchedulerNode[] = [];
  private nextTeid = 16;

  constructor() {
    for (let layer = 0; layer < LAYERS; layer++) {
      const type = TOP_TYPES[layer] ?? (layer === LEAF_LAYER ? NodeType.LEAF : NodeType.GENERIC);
      this.branch.push(this.add(this.branch.at(-1), type, new Uint8Array(SETTINGS_SIZE)));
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

  addBranch(parent: SchedulerNode, settings: Uint8Array): SchedulerNode {
    const layer = parent.layer + 1;
    demand(layer >= ENTRY_LAYER && layer < LEAF_LAYER, "EINVAL", `a driver cannot add a node to layer ${layer}`);
    return this.add(parent, NodeType.GENERIC, settings);
  }

  addLeaf(parent: SchedulerNode, settings: Uint8Array): SchedulerNode {
    demand(parent.layer === LEAF_LAYER - 1, "EINVAL", `a queue's parent must be in layer ${LEAF_LAYER - 1}`);
    return this.add(parent, NodeType.LEAF, settings);
  }

  remove(node: SchedulerNode): void {
    demand(node.parent && node.layer >= ENTRY_LAYER, "EPERM", `node ${node.teid} is the firmware's`);
    demand(node.children === 0, "EBUSY", `node ${node.teid} has children`);
    node.parent.children--;
    this.nodes.delete(node.teid);
  }

  private add(parent: SchedulerNode | undefined, type: number, given: Uint8Array): SchedulerNode {
    demand((parent?.children ?? 0) < MAX_CHILDREN, "ENOSPC", `a node has at most ${MAX_CHILDREN} children`);
    demand(this.nodes.size < MAX_NODES, "ENOSPC", "the scheduler is full");
    const settings = Uint8Array.of(type, ...given.subarray(1, SETTINGS_SIZE));
    const layer = parent ? parent.layer + 1 : 0;
    const node = { teid: this.nextTeid++, parent, layer, settings, children: 0, suspended: false };
    if (parent) parent.children++;
    this.nodes.set(node.teid, node);
    return node;
  }
}
