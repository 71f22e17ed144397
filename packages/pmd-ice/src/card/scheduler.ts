import { BurstlineError } from "@burstline/config";
import { type BitField, packFields } from "@burstline/pci/kit";
import { type AdminQueue, MAX_BUFFER } from "./admin-queue.ts";
import { byteAt, halfAt, wordAt } from "./fields.ts";
import { CLASSES } from "./traffic-classes.ts";

const Element = { SE_GENERIC: 3, ENTRY_POINT: 4 } as const;
const Ets = { CLASSES: 0, NODES: 32, SIZE: 64 } as const;
const MAX_LAYERS = 9;
const GROUP_HEADER = 8;
const ELEMENT_SIZE = 24;
const LAYER_SIZE = 32;
const MAX_SIBLINGS = 10;
const GENERIC_CIR_AND_EIR = 7;
const DEFAULT_WEIGHT = 4;

/** The fields of a node that has an equal share and no rate limit. */
export const equalShare = (at: number): BitField[] => [
  byteAt(at + 1, GENERIC_CIR_AND_EIR),
  halfAt(at + 6, DEFAULT_WEIGHT),
  halfAt(at + 10, DEFAULT_WEIGHT),
];

/** Where a queue hangs: its traffic class, and its place from the left among that class's queues. */
export interface SchedulerPosition {
  readonly trafficClass: number;
  readonly place: number;
}

/** The transmit scheduler's tree. Under the firmware's node for each traffic class, it grows as queues need parents. */
export class Scheduler {
  /** The parent of each queue that the card has. */
  readonly parents = new Map<number, number>();
  private readonly admin: AdminQueue;
  /** The most children of a node, for each layer but that of the queues. */
  private readonly fanOut: readonly number[];
  /** The firmware's own nodes, from the port down to class 0's. */
  private readonly trunk: readonly number[];
  /** By traffic class. */
  private classNodes: ReadonlyMap<number, number>;
  /** The driver's nodes, by their class's node, their layer and their place from the left. */
  private readonly nodes = new Map<string, number>();

  private constructor(admin: AdminQueue, fanOut: readonly number[], trunk: readonly number[]) {
    this.admin = admin;
    this.fanOut = fanOut;
    this.trunk = trunk;
    this.classNodes = new Map([[0, trunk[trunk.length - 1]]]);
  }

  /**
   * Removes the branch that the firmware made for booting from the network. See `ice_sched_query_res_alloc`,
   * `ice_sched_init_port` and `ice_sched_rm_dflt_nodes`.
   */
  static async open(admin: AdminQueue, port: number): Promise<Scheduler> {
    const { data: resources } = await admin.send("QUERY_SCHED_RES", { data: LAYER_SIZE * (1 + MAX_LAYERS) });
    const fanOut = Array.from({ length: Math.min(resources.readUInt16LE(2), MAX_LAYERS) - 1 }, (_, layer) =>
      resources.readUInt16LE(LAYER_SIZE * (layer + 2) + MAX_SIBLINGS),
    );
    const { data } = await admin.send("GET_DFLT_TOPO", { parameters: [byteAt(0, port)], data: MAX_BUFFER });
    const branch = Array.from({ length: Math.min(data.readUInt16LE(4), MAX_LAYERS) }, (_, layer) => {
      const at = GROUP_HEADER + layer * ELEMENT_SIZE;
      return { teid: data.readUInt32LE(at + 4), type: data[at + 8] };
    });
    const kept = branch.findIndex(({ type }) => type === Element.ENTRY_POINT);
    if (kept < 1 || kept >= fanOut.length)
      throw new BurstlineError("EIO", "the firmware's scheduler tree has no entry point");
    for (let layer = branch.length - 1; layer >= kept; layer--) {
      const group = packFields(
        GROUP_HEADER + 4,
        wordAt(0, branch[layer - 1].teid),
        halfAt(4, 1),
        wordAt(8, branch[layer].teid),
      );
      await admin.send("DELETE_SCHED_ELEMS", { parameters: [halfAt(0, 1)], data: group, tolerate: "any" });
    }
    return new Scheduler(
      admin,
      fanOut,
      branch.slice(0, kept).map(({ teid }) => teid),
    );
  }

  /** Those that the port has, in order. */
  get classes(): number[] {
    return [...this.classNodes.keys()];
  }

  /**
   * Asks the firmware which traffic classes there are. True if they have changed, so that queues have to move. See
   * `ice_query_port_ets`.
   */
  async findClasses(): Promise<boolean> {
    const { data } = await this.admin.send("QUERY_PORT_ETS", {
      parameters: [wordAt(0, this.trunk[0])],
      data: Ets.SIZE,
    });
    const found = new Map([...this.classNodes].slice(0, 1));
    for (let each = 1; each < CLASSES; each++)
      if (data[Ets.CLASSES] & (1 << each)) found.set(each, data.readUInt32LE(Ets.NODES + 4 * each));
    const changed = String([...found]) !== String([...this.classNodes]);
    this.classNodes = found;
    return changed;
  }

  parentAt({ trafficClass, place }: SchedulerPosition): Promise<number> {
    return this.parent(this.classNodes.get(trafficClass) as number, this.fanOut.length, place);
  }

  private async parent(top: number, childLayer: number, childPlace: number): Promise<number> {
    const layer = childLayer - 1;
    if (layer < this.trunk.length) return top;
    const place = Math.floor(childPlace / Math.max(1, this.fanOut[layer]));
    const key = `${top} ${layer} ${place}`;
    const node = this.nodes.get(key) ?? (await this.add(await this.parent(top, layer, place)));
    this.nodes.set(key, node);
    return node;
  }

  /** See `ice_sched_add_elems`. */
  private async add(parent: number): Promise<number> {
    const fields = [
      wordAt(0, parent),
      halfAt(4, 1),
      wordAt(8, parent),
      byteAt(16, Element.SE_GENERIC),
      ...equalShare(16),
    ];
    const data = packFields(GROUP_HEADER + ELEMENT_SIZE, ...fields);
    return (await this.admin.send("ADD_SCHED_ELEMS", { parameters: [halfAt(0, 1)], data })).data.readUInt32LE(12);
  }
}
