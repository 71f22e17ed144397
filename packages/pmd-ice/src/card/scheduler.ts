import { isDeepStrictEqual } from "node:util";
import { BurstlineError } from "@burstline/config";
import { type BitField, packFields } from "@burstline/pci/kit";
import { type AdminQueue, MAX_BUFFER } from "./admin-queue.ts";
import { byteAt, halfAt, wordAt } from "./fields.ts";
import { ProfileType, type RateLimit, RateProfiles } from "./rate-profiles.ts";
import { EQUAL_SHARE, type SchedulerPosition, type Shaping } from "./scheduler-position.ts";
import { CLASSES } from "./traffic-classes.ts";

const Element = { SE_GENERIC: 3, ENTRY_POINT: 4 } as const;
const Ets = { CLASSES: 0, NODES: 32, SIZE: 64 } as const;
const MAX_LAYERS = 9;
const GROUP_HEADER = 8;
const ELEMENT_SIZE = 24;
const SETTINGS = 8;
const LAYER_SIZE = 32;
const MAX_SIBLINGS = 10;
/** An `ice_aqc_txsched_elem`. */
const At = { VALID: 1, GENERIC: 2, CIR: 4, CIR_WEIGHT: 6, EIR: 8, EIR_WEIGHT: 10, SHARED: 12 } as const;
const Valid = { GENERIC_CIR_AND_EIR: 0x7, SHARED: 0x8 } as const;
const NOT_SHARED = 0xffff;

/** The fields of a node that has an equal share and no rate limit. */
export const equalShare = (at: number): BitField[] => [
  byteAt(at + At.VALID, Valid.GENERIC_CIR_AND_EIR),
  halfAt(at + At.CIR_WEIGHT, EQUAL_SHARE.weight),
  halfAt(at + At.EIR_WEIGHT, EQUAL_SHARE.weight),
];

/** One of the driver's nodes, or a queue's, as the card has it. */
interface Node {
  readonly teid: number;
  readonly parent: number;
  readonly layer: number;
  shaping: Shaping;
}

function limitsOf(layer: number, { committed, peak, sharedAs }: Shaping): RateLimit[] {
  const limits = [
    { layer, type: ProfileType.COMMITTED, rate: committed },
    { layer, type: sharedAs === undefined ? ProfileType.PEAK : ProfileType.SHARED, rate: peak, owner: sharedAs },
  ];
  return limits.filter(({ rate }) => rate > 0);
}

/** The transmit scheduler's tree. Under the firmware's node for each traffic class, it grows as queues need parents. */
export class Scheduler {
  /** The most children of a node, for each of the driver's layers: those between the classes and the queues. */
  readonly fanOuts: readonly number[];
  private readonly admin: AdminQueue;
  private readonly profiles: RateProfiles;
  /** The firmware's own nodes, from the port down to class 0's. */
  private readonly trunk: readonly number[];
  /** By traffic class. */
  private classNodes: ReadonlyMap<number, number>;
  /** The driver's nodes, by their parent and their name. */
  private readonly nodes = new Map<string, Node>();
  /** Each queue that the card has. */
  private readonly queues = new Map<number, Node>();

  private constructor(admin: AdminQueue, fanOut: readonly number[], trunk: readonly number[]) {
    this.admin = admin;
    this.profiles = new RateProfiles(admin);
    this.fanOuts = fanOut.slice(trunk.length);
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

  /** Makes the nodes above a queue, or brings their shaping up to date. */
  async parentAt({ trafficClass, branch }: SchedulerPosition): Promise<number> {
    let parent = this.classNodes.get(trafficClass) as number;
    for (const [depth, { name, shaping }] of branch.entries()) {
      const [key, layer] = [`${parent} ${name}`, this.trunk.length + depth];
      const node: Node = this.nodes.get(key) ?? { teid: await this.add(parent), parent, layer, shaping: EQUAL_SHARE };
      this.nodes.set(key, node);
      await this.shape(node, shaping);
      parent = node.teid;
    }
    return parent;
  }

  /** For a queue that the card has just taken, with an equal share. */
  adopt(queue: number, teid: number, parent: number): void {
    this.queues.set(queue, { teid, parent, layer: this.trunk.length + this.fanOuts.length, shaping: EQUAL_SHARE });
  }

  parentOf(queue: number): number {
    return (this.queues.get(queue) as Node).parent;
  }

  /** For a queue that the card has let go of. */
  forget(queue: number): void {
    this.queues.delete(queue);
  }

  /** Changes how a running queue and the nodes above it are treated. It stays where it is. */
  async reshape(queue: number, position: SchedulerPosition): Promise<void> {
    const node = this.queues.get(queue);
    if (!node) return;
    await this.parentAt(position);
    await this.shape(node, position.leaf);
  }

  /** See `ice_sched_set_node_bw_lmt`, `ice_sched_cfg_sibl_node_prio` and `ice_sched_cfg_node_bw_alloc`. */
  private async shape(node: Node, shaping: Shaping): Promise<void> {
    if (isDeepStrictEqual(node.shaping, shaping)) return;
    const all = [...this.nodes.values(), ...this.queues.values()];
    await this.profiles.keepOnly(all.flatMap((each) => limitsOf(each.layer, each.shaping)));
    const ids = [0, 0, NOT_SHARED];
    for (const limit of limitsOf(node.layer, shaping)) ids[limit.type] = await this.profiles.idOf(limit);
    // Not every layer has shared limits.
    const shares = shaping.sharedAs !== undefined || node.shaping.sharedAs !== undefined;
    const data = packFields(
      ELEMENT_SIZE,
      wordAt(4, node.teid),
      byteAt(SETTINGS + At.VALID, Valid.GENERIC_CIR_AND_EIR | (shares ? Valid.SHARED : 0)),
      byteAt(SETTINGS + At.GENERIC, shaping.rank << 1),
      halfAt(SETTINGS + At.CIR, ids[ProfileType.COMMITTED]),
      halfAt(SETTINGS + At.CIR_WEIGHT, shaping.weight),
      halfAt(SETTINGS + At.EIR, ids[ProfileType.PEAK]),
      halfAt(SETTINGS + At.EIR_WEIGHT, shaping.weight),
      halfAt(SETTINGS + At.SHARED, ids[ProfileType.SHARED]),
    );
    await this.admin.send("CFG_SCHED_ELEMS", { parameters: [halfAt(0, 1)], data });
    node.shaping = shaping;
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
