import { BurstlineError } from "@burstline/config";
import type { PortSettings } from "@burstline/ethdev";
import { Opcode } from "@burstline/ice-registers";
import { ResetError } from "@burstline/pci/kit";
import type { FirmwareEvent } from "../../card/admin-queue.ts";
import { log } from "../../card/hardware.ts";
import type { Feature, FeatureHost } from "../feature.ts";
import { agentIsOn, askForMibEvents, readOperationalConfig, startAgent, stopAgent, writeSettings } from "./firmware.ts";
import { type DcbSettings, NO_DCB } from "./settings.ts";

/** Data Center Bridging, as the administrator has set it or as the firmware's agent has agreed it. */
export class Dcb implements Feature {
  readonly host: FeatureHost;
  /** These wait while the agent is on. */
  private local = NO_DCB;
  /** There while the agent is on. */
  private agreed: DcbSettings | undefined;

  constructor(host: FeatureHost) {
    this.host = host;
  }

  get settings(): DcbSettings {
    return this.agreed ?? this.local;
  }

  get agentIsOn(): boolean {
    return this.agreed !== undefined;
  }

  /** The card keeps DCB through a reset of the function, so it may have another driver's settings. */
  async restore(): Promise<void> {
    const { admin, device, name } = this.host;
    try {
      await (agentIsOn(admin) ? this.followAgent() : this.takeCharge());
      await device.card.scheduler.findClasses();
    } catch (error) {
      if (error instanceof ResetError) throw error;
      log.warning(`${name}: going on without DCB: ${(error as Error).message}`);
    }
  }

  async startedOrStopped(): Promise<void> {
    this.noteMissingQueues();
  }

  /** Otherwise the next driver, which may know nothing of DCB, would find these settings. */
  async close(usable: boolean): Promise<void> {
    if (usable && !this.agreed && this.local !== NO_DCB) await writeSettings(this.host.admin, NO_DCB);
  }

  /** See `ice_dcb_process_lldp_set_mib_change`, for Linux. */
  async onEvent({ opcode }: FirmwareEvent): Promise<void> {
    if (opcode !== Opcode.LLDP_SET_MIB_CHANGE || !this.agreed) return;
    await this.adopt();
    await this.rearrangeQueues();
  }

  async settingWillChange(name: keyof PortSettings, { flowControl }: PortSettings): Promise<void> {
    if (name !== "flowControl" || flowControl === "none") return;
    if (this.agreed?.pfc) {
      const rule = "link flow control excludes PFC, which the firmware's LLDP agent has agreed with the partner";
      throw new BurstlineError("EPERM", rule);
    }
    if (this.agreed) this.local = { ...this.local, pfc: 0 };
    else await this.change({ pfc: 0 });
  }

  async change(changes: Partial<DcbSettings>): Promise<void> {
    const settings = { ...this.settings, ...changes };
    if (JSON.stringify(settings) === JSON.stringify(this.settings)) return;
    if (this.agreed) {
      const what = changes.byDscp ? "L3 QoS is not available" : "it is read-only";
      throw new BurstlineError("EPERM", `${what} while the firmware's LLDP agent is on: set fw_lldp_agent=0 first`);
    }
    await writeSettings(this.host.admin, settings);
    this.local = settings;
    await this.yieldLinkPause();
    await this.rearrangeQueues();
  }

  /** It tells the card even what is so already, as the NVM may say otherwise. */
  async switchAgent(on: boolean): Promise<void> {
    const { admin } = this.host;
    if (on && this.local.byDscp)
      throw new BurstlineError("EPERM", "the agent cannot run in L3 QoS mode: set pfc_mode=0 first");
    await (on ? startAgent(admin) : stopAgent(admin));
    await (on ? this.followAgent() : this.takeCharge());
    await this.rearrangeQueues();
  }

  private async followAgent(): Promise<void> {
    await askForMibEvents(this.host.admin);
    await this.adopt();
  }

  private async adopt(): Promise<void> {
    this.agreed = await readOperationalConfig(this.host.admin);
    await this.yieldLinkPause();
  }

  private async takeCharge(): Promise<void> {
    this.agreed = undefined;
    await writeSettings(this.host.admin, this.local);
  }

  private async yieldLinkPause(): Promise<void> {
    const { device, name } = this.host;
    if (this.settings.pfc === 0 || device.settings.flowControl === "none") return;
    await device.changeSettings({ flowControl: "none" });
    log.notice(`${name}: link flow control is now off, because PFC is on`);
  }

  /** Traffic is disturbed only if the set of classes has changed. */
  private async rearrangeQueues(): Promise<void> {
    const { device } = this.host;
    if (!(await device.card.scheduler.findClasses())) return;
    await device.whileQueuesAreOff(async () => {});
    this.noteMissingQueues();
  }

  private noteMissingQueues(): void {
    const { device, name } = this.host;
    const { rx, tx } = device.queueCounts;
    const { length } = device.card.scheduler.classes;
    if (!device.started || length === 1 || Math.min(rx, tx) >= length) return;
    log.notice(
      `${name}: ${length} traffic classes need as many queues each way, and the port has ${rx} and ${tx}: see tc_queues`,
    );
  }
}
