import { type PortSettings, RxOffload } from "@burstline/ethdev";
import type { AdminQueue } from "../card/admin-queue.ts";
import type { FunctionFacts } from "../card/discovery.ts";
import { type BitField, byteAt, halfAt, structure, wordAt } from "../card/structure.ts";

export const VSI_VALID = 1 << 15;
const TYPE_PF = 2;
const PROPERTIES_SIZE = 128;
const VLAN_MODE_SIZE = 100;

const Valid = {
  SW: 1 << 0,
  SECURITY: 1 << 1,
  VLAN: 1 << 2,
  OUTER_TAG: 1 << 3,
  RXQ_MAP: 1 << 6,
  Q_OPT: 1 << 7,
} as const;
const At = {
  VALID: 0,
  SW_ID: 2,
  SW_FLAGS: 3,
  SW_FLAGS2: 4,
  INNER_VLAN: 12,
  INGRESS_TABLE: 16,
  EGRESS_TABLE: 20,
  OUTER_VLAN: 26,
  QUEUE_COUNT: 32,
  TC_MAPPING: 62,
  RSS: 78,
  OUTER_UP_TABLE: 84,
} as const;
const Switch = { SRC_PRUNE: 1 << 7, RX_VLAN_PRUNE_ENA: 1 << 0, LAN_ENA: 1 << 4 } as const;
const Inner = { TX_MODE_ALL: 3, EMODE_NOTHING: 3 << 3 } as const;
const Outer = { TX_MODE_ALL: 3 << 5, TAG_VLAN_8100: 2 << 2, EMODE_NOTHING: 3 } as const;
const PF_TABLE_AND_TOEPLITZ = 2;
/** Each of the eight priorities maps to itself. */
const SAME_PRIORITIES = 0xfac688;

function vlanFields(
  switchId: number,
  doubleVlan: boolean,
  { vlanOffloads, promiscuous }: Pick<PortSettings, "vlanOffloads" | "promiscuous">,
): BitField[] {
  const prune = vlanOffloads & RxOffload.VLAN_FILTER && !promiscuous;
  const both = vlanOffloads & RxOffload.QINQ_STRIP;
  const one = vlanOffloads & RxOffload.VLAN_STRIP;
  // In double VLAN mode, a frame's only tag counts as an outer one.
  const [stripInner, stripOuter] = doubleVlan ? [both, both || one] : [both || one, both];
  const outerTag = doubleVlan || both ? Outer.TAG_VLAN_8100 : 0;
  return [
    halfAt(At.VALID, Valid.SW | Valid.SECURITY | Valid.VLAN | Valid.OUTER_TAG),
    byteAt(At.SW_ID, switchId),
    byteAt(At.SW_FLAGS, Switch.SRC_PRUNE),
    byteAt(At.SW_FLAGS2, Switch.LAN_ENA | (prune ? Switch.RX_VLAN_PRUNE_ENA : 0)),
    byteAt(At.INNER_VLAN, Inner.TX_MODE_ALL | (stripInner ? 0 : Inner.EMODE_NOTHING)),
    byteAt(At.OUTER_VLAN, Outer.TX_MODE_ALL | outerTag | (stripOuter ? 0 : Outer.EMODE_NOTHING)),
  ];
}

/** The function's one port on the card's switch, which has all of its queues. */
export class Vsi {
  readonly number: number;
  private readonly admin: AdminQueue;
  private readonly switchId: number;
  private readonly doubleVlan: boolean;

  private constructor(admin: AdminQueue, number: number, switchId: number, doubleVlan: boolean) {
    this.admin = admin;
    this.number = number;
    this.switchId = switchId;
    this.doubleVlan = doubleVlan;
  }

  static async add(admin: AdminQueue, { switchId }: FunctionFacts, queues: number): Promise<Vsi> {
    // Whoever loaded the package chose the mode. Older firmware has only the single one, and no such command.
    const mode = await admin.send("GET_VLAN_MODE_PARAMETERS", { data: VLAN_MODE_SIZE, tolerate: "any" });
    const doubleVlan = mode.result === "OK" && (mode.data[0] & 1) !== 0;
    const data = structure(
      PROPERTIES_SIZE,
      ...vlanFields(switchId, doubleVlan, { vlanOffloads: 0, promiscuous: false }),
      halfAt(At.VALID, Valid.RXQ_MAP | Valid.Q_OPT),
      halfAt(At.QUEUE_COUNT, queues),
      halfAt(At.TC_MAPPING, Math.ceil(Math.log2(queues)) << 11),
      byteAt(At.RSS, PF_TABLE_AND_TOEPLITZ),
      ...[At.INGRESS_TABLE, At.EGRESS_TABLE, At.OUTER_UP_TABLE].map((at) => wordAt(at, SAME_PRIORITIES)),
    );
    const { parameters } = await admin.send("ADD_VSI", { parameters: [halfAt(6, TYPE_PF)], data });
    return new Vsi(admin, parameters.readUInt16LE(0) & 0x3ff, switchId, doubleVlan);
  }

  async applyVlanOffloads(settings: PortSettings): Promise<void> {
    const data = structure(PROPERTIES_SIZE, ...vlanFields(this.switchId, this.doubleVlan, settings));
    await this.admin.send("UPDATE_VSI", { parameters: [halfAt(0, this.number | VSI_VALID)], data });
  }
}
