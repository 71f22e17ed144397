import { isDeepStrictEqual } from "node:util";
import type { DeviceEvents } from "@burstline/ethdev";
import type { Firmware } from "@burstline/pci";
import { type DcfFlows, dcfFlows } from "../flow/dcf.ts";
import type { QueueFormat } from "../ring-set.ts";
import { type DcfInfo, discoverDcf, readVsiMap } from "./dcf.ts";
import { IavfDevice } from "./device.ts";
import { initialize, requestResources, type Vf } from "./init.ts";

/** A VF's port, with the card's switch as its flow engine. The PF drops the rules at each reset, and it adds them again. */
export class DcfDevice extends IavfDevice {
  readonly flows: DcfFlows;
  private readonly firmware: Firmware;
  /** The engine holds this object, so a reset changes it in place. */
  private readonly info: DcfInfo;
  private vsisMoved = false;

  constructor(vf: Vf, info: DcfInfo, firmware: Firmware, format: QueueFormat, events: DeviceEvents) {
    super(vf, format, events);
    this.firmware = firmware;
    this.info = info;
    this.flows = dcfFlows(info, (work) => this.operate(work));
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

  protected override async restoreSettings(): Promise<void> {
    await super.restoreSettings();
    await this.flows.restore();
  }

  /** When another VF has been reset, the PF takes no commands until the DCF has asked for its place again. */
  protected override async inspect(round: number): Promise<void> {
    await super.inspect(round);
    const { mailbox } = this.card;
    if (!mailbox.vsiMapChanged || !this.responsive) return;
    mailbox.vsiMapChanged = false;
    await requestResources(mailbox, true);
    this.vsisMoved = !isDeepStrictEqual(await readVsiMap(mailbox), this.info.vsis);
  }
}
