import { type PortSettings, RxOffload } from "@burstline/ethdev";
import { Register } from "@burstline/ice-registers";
import { type BitField, packFields } from "@burstline/pci/kit";
import type { AdminQueue } from "../card/admin-queue.ts";
import type { FunctionInfo } from "../card/discovery.ts";
import { byteAt, halfAt, wordAt } from "../card/fields.ts";
import { reserveFilters } from "../card/resources.ts";
import type { ClassQueues } from "../card/traffic-classes.ts";
import { OUTER_TAG_TYPES, outerTpid } from "./tag-types.ts";

export const VSI_VALID = 1 << 15;
const VsiType = { VMDQ2: 1, PF: 2 } as const;
export const PROPERTIES_SIZE = 128;

export const Valid = {
  SW: 1 << 0,
  SECURITY: 1 << 1,
  VLAN: 1 << 2,
  OUTER_TAG: 1 << 3,
  RXQ_MAP: 1 << 6,
  Q_OPT: 1 << 7,
  FLOW_DIR: 1 << 11,
} as const;
export const At = {
  VALID: 0,
  SW_ID: 2,
  SW_FLAGS: 3,
  SW_FLAGS2: 4,
  SECURITY_FLAGS: 6,
  INNER_VLAN: 12,
  INGRESS_TABLE: 16,
  EGRESS_TABLE: 20,
  OUTER_VLAN: 26,
  FIRST_QUEUE: 30,
  QUEUE_COUNT: 32,
  TC_MAPPING: 62,
  RSS: 78,
  OUTER_UP_TABLE: 84,
  FD_OPTIONS: 90,
  FD_DEDICATED: 92,
  FD_SHARED: 94,
} as const;
const Switch = { SRC_PRUNE: 1 << 7, RX_VLAN_PRUNE_ENA: 1 << 0, LAN_ENA: 1 << 4 } as const;
const Inner = { TX_MODE_ALL: 3, EMODE_NOTHING: 3 << 3 } as const;
const Outer = { TX_MODE_ALL: 3 << 5, TAG_TYPE_SHIFT: 2, EMODE_NOTHING: 3 } as const;
const Director = { ENABLE: 1 << 0, PROG_ENABLE: 1 << 3 } as const;
const PF_TABLE_AND_TOEPLITZ = 2;
/** Each of the eight priorities maps to itself. */
const SAME_PRIORITIES = 0xfac688;

function vlanFields(
  switchId: number,
  doubleVlan: boolean,
  settings: Pick<PortSettings, "vlanOffloads" | "vlanTpids" | "promiscuous">,
): BitField[] {
  const { vlanOffloads, promiscuous } = settings;
  const prune = vlanOffloads & RxOffload.VLAN_FILTER && !promiscuous;
  const both = vlanOffloads & RxOffload.QINQ_STRIP;
  const one = vlanOffloads & RxOffload.VLAN_STRIP;
  // In double VLAN mode, a frame's only tag counts as an outer one.
  const [stripInner, stripOuter] = doubleVlan ? [both, both || one] : [both || one, both];
  const outerTag =
    doubleVlan || both ? (OUTER_TAG_TYPES.get(outerTpid(settings)) as number) << Outer.TAG_TYPE_SHIFT : 0;
  return [
    halfAt(At.VALID, Valid.SW | Valid.SECURITY | Valid.VLAN | Valid.OUTER_TAG),
    byteAt(At.SW_ID, switchId),
    byteAt(At.SW_FLAGS, Switch.SRC_PRUNE),
    byteAt(At.SW_FLAGS2, Switch.LAN_ENA | (prune ? Switch.RX_VLAN_PRUNE_ENA : 0)),
    byteAt(At.INNER_VLAN, Inner.TX_MODE_ALL | (stripInner ? 0 : Inner.EMODE_NOTHING)),
    byteAt(At.OUTER_VLAN, Outer.TX_MODE_ALL | outerTag | (stripOuter ? 0 : Outer.EMODE_NOTHING)),
  ];
}

/**
 * With no `runs`, class 0 has all of the queues. A class that has no run gets the first queue. See
 * `ice_vsi_config_tc_queue_mapping`.
 */
function queueFields(
  queues: number,
  runs: readonly ClassQueues[] = [{ trafficClass: 0, first: 0, count: queues }],
): BitField[] {
  return [
    halfAt(At.VALID, Valid.RXQ_MAP),
    halfAt(At.QUEUE_COUNT, queues),
    ...runs.map(({ trafficClass, first, count }) =>
      halfAt(At.TC_MAPPING + 2 * trafficClass, first | (Math.ceil(Math.log2(count)) << 11)),
    ),
  ];
}

/**
 * How many flow director filters are the function's own, and how many more all functions share. See
 * `ice_parse_fdir_func_caps`.
 */
export function filterRoom({ hardware }: AdminQueue, { functions }: FunctionInfo): [own: number, shared: number] {
  const sizes = hardware.read(Register.GLQF_FD_SIZE);
  return [Math.floor((sizes & 0x7fff) / functions), (sizes >> 16) & 0x7fff];
}

/** See `ice_add_vsi`. */
async function addVsi(admin: AdminQueue, type: number, ...fields: BitField[]): Promise<number> {
  const data = packFields(PROPERTIES_SIZE, ...fields);
  return (await admin.send("ADD_VSI", { parameters: [halfAt(6, type)], data })).parameters.readUInt16LE(0) & 0x3ff;
}

/** A VSI of one queue, which may program the flow director. Returns its number. See `ice_fdir_setup`. */
export function addControlVsi(admin: AdminQueue, { switchId }: FunctionInfo, queue: number): Promise<number> {
  return addVsi(
    admin,
    VsiType.PF,
    halfAt(At.VALID, Valid.SW | Valid.RXQ_MAP | Valid.FLOW_DIR),
    byteAt(At.SW_ID, switchId),
    byteAt(At.SW_FLAGS2, Switch.LAN_ENA),
    halfAt(At.FIRST_QUEUE, queue),
    halfAt(At.QUEUE_COUNT, 1),
    halfAt(At.FD_OPTIONS, Director.PROG_ENABLE),
  );
}

/** A VSI of one queue, which leaves tags in place and has no filters, so that it gets only what is mirrored to it. */
export function addMirrorVsi(admin: AdminQueue, { switchId }: FunctionInfo, queue: number): Promise<number> {
  return addVsi(
    admin,
    VsiType.VMDQ2,
    ...vlanFields(switchId, false, { vlanOffloads: 0, promiscuous: true }),
    halfAt(At.VALID, Valid.RXQ_MAP),
    halfAt(At.FIRST_QUEUE, queue),
    halfAt(At.QUEUE_COUNT, 1),
  );
}

/** The function's one port on the card's switch, which has all of its queues. */
export class Vsi {
  readonly number: number;
  private readonly admin: AdminQueue;
  private readonly switchId: number;
  private readonly doubleVlan: boolean;
  private readonly queues: number;
  private hasClasses = false;

  private constructor(admin: AdminQueue, number: number, switchId: number, doubleVlan: boolean, queues: number) {
    this.queues = queues;
    this.admin = admin;
    this.number = number;
    this.switchId = switchId;
    this.doubleVlan = doubleVlan;
  }

  /** See `ice_setup_vsi`. */
  static async add(
    admin: AdminQueue,
    info: FunctionInfo,
    queues: number,
    hasRules: boolean,
    doubleVlan: boolean,
  ): Promise<Vsi> {
    const { switchId } = info;
    const [own, shared] = filterRoom(admin, info);
    if (hasRules) await reserveFilters(admin, own, shared);
    const number = await addVsi(
      admin,
      VsiType.PF,
      ...vlanFields(switchId, doubleVlan, { vlanOffloads: 0, promiscuous: false }),
      halfAt(At.VALID, Valid.Q_OPT | Valid.FLOW_DIR),
      ...queueFields(queues),
      byteAt(At.RSS, PF_TABLE_AND_TOEPLITZ),
      ...[At.INGRESS_TABLE, At.EGRESS_TABLE, At.OUTER_UP_TABLE].map((at) => wordAt(at, SAME_PRIORITIES)),
      ...(hasRules
        ? [halfAt(At.FD_OPTIONS, Director.ENABLE), halfAt(At.FD_DEDICATED, own), halfAt(At.FD_SHARED, shared)]
        : []),
    );
    return new Vsi(admin, number, switchId, doubleVlan, queues);
  }

  applyVlanOffloads(settings: PortSettings): Promise<void> {
    return this.update(vlanFields(this.switchId, this.doubleVlan, settings));
  }

  /** Gives each traffic class its receive queues. Undefined is for a port of one class. */
  async mapClasses(runs: readonly ClassQueues[] | undefined): Promise<void> {
    if (runs || this.hasClasses) await this.update(queueFields(this.queues, runs));
    this.hasClasses = runs !== undefined;
  }

  /** See `ice_update_vsi`. */
  private async update(fields: readonly BitField[]): Promise<void> {
    const data = packFields(PROPERTIES_SIZE, ...fields);
    await this.admin.send("UPDATE_VSI", { parameters: [halfAt(0, this.number | VSI_VALID)], data });
  }
}
