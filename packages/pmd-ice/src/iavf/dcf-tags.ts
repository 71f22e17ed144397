// The DCF's way to a VF's tags. It cannot reach the VF's VSI, and its PF offers only the outer tag's stripping.
import { BurstlineError } from "@burstline/config";
import { type Ports, RxOffload } from "@burstline/ethdev";
import type { TagControl, VfTags } from "../vf-control/vf-control.ts";
import type { Mailbox } from "./mailbox.ts";
import { type Backer, Representor, representorName, SINGLE_VLAN } from "./representor.ts";

export class DcfTags implements TagControl {
  private readonly backer: Backer;
  private readonly ports: Ports;
  /** For the VFs that have no representor's port. */
  private readonly standIns = new Map<number, Representor>();

  constructor(backer: Backer, ports: Ports) {
    this.backer = backer;
    this.ports = ports;
  }

  async read(id: number): Promise<VfTags> {
    const port = this.ports.get(representorName(this.backer, id));
    const vlanStrip = port ? (port.settings.vlanOffloads & RxOffload.VLAN_STRIP) !== 0 : this.standIns.get(id)?.strips;
    return { vlanStrip: vlanStrip ?? false, vlanAntiSpoof: false, vlanTagging: true };
  }

  async set(id: number, { vlanStrip, vlanAntiSpoof, vlanTagging }: Partial<VfTags>): Promise<void> {
    if (vlanAntiSpoof || vlanTagging === false)
      throw new BurstlineError("ENOTSUP", "the DCF cannot have a VF's tags checked: only the PF may change its VSI");
    if (vlanStrip === undefined) return;
    if (!this.backer.hasOuterVlans()) throw new BurstlineError("ENOTSUP", SINGLE_VLAN);
    const port = this.ports.get(representorName(this.backer, id));
    if (port) {
      const others = port.settings.vlanOffloads & ~RxOffload.VLAN_STRIP;
      return port.set({ vlanOffloads: vlanStrip ? others | RxOffload.VLAN_STRIP : others });
    }
    const standIn = this.standIns.get(id) ?? new Representor(this.backer, id);
    this.standIns.set(id, standIn);
    await standIn.setStripping(vlanStrip);
  }

  /** The caller has the turn. */
  async restore(mailbox: Mailbox): Promise<void> {
    for (const standIn of this.standIns.values()) await standIn.restore(mailbox);
  }
}
