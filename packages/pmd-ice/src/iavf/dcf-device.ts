import { isDeepStrictEqual } from "node:util";
import { BurstlineError } from "@burstline/config";
import type { Device, PortSettings, TmEngine } from "@burstline/ethdev";
import { VirtchnlCap } from "@burstline/ice-registers";
import type { Firmware, PciProbe } from "@burstline/pci";
import { DCF_ID, type DcfFlows, dcfFlows } from "../flow/dcf.ts";
import type { QueueFormat } from "../ring-set.ts";
import { VfControl } from "../vf-control/vf-control.ts";
import { type DcfInfo, discoverDcf, readVsiMap } from "./dcf.ts";
import { DcfTags } from "./dcf-tags.ts";
import { IavfDevice, VF_SETTINGS } from "./device.ts";
import { initialize, requestResources, type Vf } from "./init.ts";
import { type Backer, Representor, representorName } from "./representor.ts";
import { DcfTm } from "./tm/dcf.ts";

/** A VF's port, with the card's switch as its flow engine. The PF drops the rules at each reset, and it adds them again. */
export class DcfDevice extends IavfDevice {
  override readonly flows: DcfFlows;
  override readonly apply: Device["apply"] = this.settersFor([...VF_SETTINGS, "udpTunnelPorts"]);
  readonly representors = new Map<string, Representor>();
  readonly vfs: VfControl;
  private readonly tags: DcfTags;
  private readonly firmware: Firmware;
  /** The engine holds this object, so a reset changes it in place. */
  private readonly info: DcfInfo;
  private readonly dcfTm = new DcfTm(
    { mailbox: () => this.card.mailbox, vfs: () => this.info.vsis.length, operate: (work) => this.inTurn(work) },
    this.vfTm,
  );
  private vsisMoved = false;

  constructor(vf: Vf, info: DcfInfo, format: QueueFormat, probe: PciProbe<unknown>, represented: readonly number[]) {
    super(vf, format, probe.events);
    this.firmware = probe.firmware;
    this.info = info;
    this.flows = dcfFlows(info, probe, (work) => this.inTurn(work));
    const backer: Backer = {
      name: probe.name,
      capabilities: this.capabilities,
      hasOuterVlans: () => info.doubleVlan && (this.card.granted & VirtchnlCap.VLAN_V2) !== 0,
      inTurn: (work) => this.inTurn(() => work(this.card.mailbox)),
    };
    this.tags = new DcfTags(backer, probe.ports);
    this.vfs = new VfControl(probe.vfAdmin, {
      tags: this.tags,
      linkSpeed: () => this.link().speed,
      switch: () => info,
      vsiOf: async (id) => info.vsiOfVf(id),
      inTurn: (work) => this.inTurn(work),
      warn: (error) => this.warn(error),
    });
    for (const id of represented) {
      if (id >= info.vsis.length)
        throw new BurstlineError("EINVAL", `representor: VF ID ${id} is out of range (0 ~ ${info.vsis.length - 1})`);
      if (id === DCF_ID) throw new BurstlineError("EINVAL", `representor: VF ID ${id} is the DCF's own`);
      this.representors.set(representorName(backer, id), new Representor(backer, id));
    }
  }

  override get tm(): TmEngine | undefined {
    return this.vfTm.offered ? this.dcfTm : undefined;
  }

  protected override get responsive(): boolean {
    return super.responsive && !this.vsisMoved;
  }

  /** Its rules are for other functions too. */
  protected override get dormant(): boolean {
    return false;
  }

  protected override async initializeVf(): Promise<Vf> {
    const vf = await initialize(this.card.mailbox, true);
    Object.assign(this.info, await discoverDcf(vf, this.firmware));
    this.vsisMoved = false;
    return vf;
  }

  protected override async restoreFlows(): Promise<void> {
    await this.flows.restore(this.settings.udpTunnelPorts);
    await this.restoreOtherVfs();
    await this.vfs.restore();
  }

  protected override changeSetting(name: keyof PortSettings, settings: PortSettings): Promise<void> {
    if (name === "udpTunnelPorts") return this.flows.setTunnelPorts(settings.udpTunnelPorts);
    return super.changeSetting(name, settings);
  }

  protected override async inspect(round: number): Promise<void> {
    await super.inspect(round);
    await this.followOtherVfs();
  }

  protected override async shutDown(usable: boolean): Promise<void> {
    if (usable) await this.dcfTm.close().catch((error) => this.warn(error));
    await this.vfs.close(usable);
    await super.shutDown(usable);
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.operate(async () => {
      await this.followOtherVfs();
      return work();
    });
  }

  /** When another VF has been reset, the PF takes no commands until the DCF has asked for its place again. */
  private async followOtherVfs(): Promise<void> {
    const { mailbox } = this.card;
    if (!this.responsive) return;
    mailbox.readEvents();
    if (!mailbox.vsiMapChanged) return;
    mailbox.vsiMapChanged = false;
    await requestResources(mailbox, true);
    this.vsisMoved = !isDeepStrictEqual(await readVsiMap(mailbox), this.info.vsis);
    await this.restoreOtherVfs();
  }

  private async restoreOtherVfs(): Promise<void> {
    await this.dcfTm.restore().catch((error) => this.warnOfLostRates(error));
    for (const representor of this.representors.values()) await representor.restore(this.card.mailbox);
    await this.tags.restore(this.card.mailbox);
  }
}
