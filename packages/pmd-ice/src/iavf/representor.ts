import { BurstlineError, randomMac } from "@burstline/config";
import { EtherType, type Recipe, recipesFor } from "@burstline/core";
import {
  type Capabilities,
  type Device,
  type Link,
  RxOffload,
  type RxQueue,
  type SwitchInfo,
  type TxQueue,
} from "@burstline/ethdev";
import { DcfVlan } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { halfAt } from "../card/fields.ts";
import type * as queues from "../queues/ice-queues.ts";
import { OUTER_TAG_TYPES } from "../steering/tag-types.ts";
import { log } from "./log.ts";
import type { Mailbox } from "./mailbox.ts";

const queueRecipe = recipesFor<typeof queues>(new URL("./ice-queues.js", import.meta.url));

const VLAN_OFFLOAD_SIZE = 16;
export const SINGLE_VLAN = "it needs a PF in double VLAN mode";

/** What a representor needs of its DCF. */
export interface Backer {
  readonly name: string;
  readonly capabilities: Partial<Capabilities>;
  hasOuterVlans(): boolean;
  /** Runs it when the PF takes the DCF's messages, and nothing else is being done to the function. */
  inTurn(work: (mailbox: Mailbox) => Promise<void>): Promise<void>;
}

export const representorName = ({ name }: Backer, vf: number): string => `net_${name}_representor_${vf}`;

interface OuterVlan {
  readonly tpid: number;
  readonly portVlan: number;
  readonly strips: boolean;
}

/** A port that stands for a VF, in the DCF's rules and for the VF's outer tags. It carries no packets. */
export class Representor implements Device {
  readonly capabilities: Partial<Capabilities>;
  readonly switchInfo: SwitchInfo;
  readonly settings = { macAddress: randomMac() };
  readonly apply: Device["apply"] = {
    // These hold for all of its packets, since it has none. A program may then set up all of its ports alike.
    promiscuous() {},
    allMulticast() {},
    mtu() {},
    rssTypes() {},
    vlanOffloads: (offloads) => this.setStripping((offloads & RxOffload.VLAN_STRIP) !== 0),
    portVlan: (portVlan = 0) => this.change({ portVlan }),
    vlanTpids: (tpids) => tpids && this.setTpids(tpids.outer, tpids.inner),
  };
  private readonly backer: Backer;
  private vlan: OuterVlan = { tpid: EtherType.VLAN, portVlan: 0, strips: false };

  /** See `ice_dcf_vf_repr_init`. */
  constructor(backer: Backer, vf: number) {
    this.backer = backer;
    this.capabilities = { ...backer.capabilities, maxMacAddresses: 1 };
    this.switchInfo = { name: backer.name, domainId: 0, portId: vf };
  }

  get strips(): boolean {
    return this.vlan.strips;
  }

  link(): Link {
    return { up: true, speed: 0, fullDuplex: false, autonegotiated: false };
  }

  rxQueue(): Recipe<RxQueue> {
    return queueRecipe("noRx");
  }

  txQueue(): Recipe<TxQueue> {
    return queueRecipe("noTx");
  }

  /** The VF keeps what it has until its next reset. */
  close(): void {
    this.vlan = { ...this.vlan, portVlan: 0, strips: false };
  }

  /** The PF forgets at each reset of the VF, and does nothing if it still knows. See `ice_dcf_vf_repr_init_vlan`. */
  async restore(mailbox: Mailbox): Promise<void> {
    await this.send(mailbox, this.vlan).catch((error) => {
      if (!mailbox.alive) throw error;
      log.error(`${this.backer.name}: VF ${this.switchInfo.portId} has lost its outer VLAN: ${error.message}`);
    });
  }

  /** A port that is configured like the others must still start. */
  async setStripping(strips: boolean): Promise<void> {
    if (this.backer.hasOuterVlans()) await this.change({ strips });
    else if (strips) log.notice(`${this.backer.name}: a representor's VLAN stripping has no effect: ${SINGLE_VLAN}`);
  }

  private async setTpids(outer: number, inner: number): Promise<void> {
    if (inner !== EtherType.VLAN) throw new BurstlineError("EINVAL", "a representor has only the outer TPID");
    if (!OUTER_TAG_TYPES.has(outer))
      throw new BurstlineError("EINVAL", "the outer TPID must be 0x8100, 0x88a8 or 0x9100");
    await this.change({ tpid: outer });
  }

  private async change(changes: Partial<OuterVlan>): Promise<void> {
    const vlan = { ...this.vlan, ...changes };
    if (!this.backer.hasOuterVlans()) throw new BurstlineError("ENOTSUP", SINGLE_VLAN);
    if (vlan.strips && vlan.portVlan)
      throw new BurstlineError("EINVAL", "a VF can have a port VLAN or VLAN stripping, and not both");
    await this.backer.inTurn(async (mailbox) => {
      await this.send(mailbox, vlan);
      this.vlan = vlan;
    });
  }

  /** The PF resets the VF if that is news. See `ice_dcf_vf_repr_vlan_pvid_set` and `ice_dcf_vf_repr_vlan_offload_set`. */
  private async send(mailbox: Mailbox, { tpid, portVlan, strips }: OuterVlan): Promise<void> {
    const mode =
      (portVlan ? DcfVlan.INSERT_PORT_BASED : this.vlan.portVlan && DcfVlan.INSERT_DISABLE) |
      (strips ? DcfVlan.STRIP_INTO_RX_DESC : Number(this.vlan.strips) && DcfVlan.STRIP_DISABLE);
    if (mode === 0) return;
    const halves = [this.switchInfo.portId, tpid, DcfVlan.TYPE_OUTER | mode, portVlan];
    const message = packFields(VLAN_OFFLOAD_SIZE, ...halves.map((half, place) => halfAt(2 * place, half)));
    await mailbox.send("DCF_VLAN_OFFLOAD", message, { likelyCause: "the VF must have no VLAN filters of its own" });
  }
}
