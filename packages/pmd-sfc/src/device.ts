import { BurstlineError } from "@burstline/config";
import type { Recipe } from "@burstline/core";
import type { Fec, FecMode } from "@burstline/ethdev";
import {
  type Capabilities,
  type Device,
  type DeviceEvents,
  type DeviceTotals,
  type Direction,
  type Link,
  type PortSettings,
  type PortSetup,
  RxOffload,
  type RxQueue,
  type TxQueue,
} from "@burstline/ethdev";
import { defaultSettings, SETTING_NAMES } from "@burstline/ethdev/kit";
import { RecoveringDevice } from "@burstline/pci/kit";
import type { SfcArgs } from "./arguments.ts";
import type { Card } from "./card/card.ts";
import { type FlowHost, SfcFlows } from "./flow/sfc-flows.ts";
import { type Controller, detach, type FirmwareConfig, initialize } from "./init.ts";
import { Counters } from "./port/counters.ts";
import { configureLink, fecCapabilities, hasFec, readFec, readLink } from "./port/link.ts";
import { configureMac, MAC_OVERHEAD, MAX_MTU, setOwnAddress } from "./port/mac.ts";
import { packetTypesOf } from "./queues/classes.ts";
import { type DatapathChoice, Datapaths, SfcRings } from "./queues/index.ts";
import { addressFilters } from "./steering/address-filters.ts";
import type { MatchSupport } from "./steering/match.ts";
import { RSS_KEY_SIZE, RSS_TABLE_SIZE, rssTypesOf } from "./steering/rss.ts";
import { Steering } from "./steering/steering.ts";
import { checkTunnelPorts, dropTunnelPorts } from "./steering/tunnel-ports.ts";

const MAX_ADDRESSES = 32;
const LINK_SETTINGS: readonly (keyof PortSettings)[] = ["linkEnabled", "linkSpeeds", "flowControl", "loopback"];
/** The card neither strips nor filters tags. */
const SETTINGS = SETTING_NAMES.filter((name) => !/vlan/i.test(name));

const unprivileged = (what: string): BurstlineError =>
  new BurstlineError("EPERM", `only a privileged function of the card may set ${what}, and this is not one`);

export interface SfcParts {
  readonly controller: Controller;
  readonly card: Card;
  readonly supports: MatchSupport;
  readonly firmwareConfig: FirmwareConfig;
  readonly args: SfcArgs;
  readonly events: DeviceEvents;
}

/** A port on a physical function. */
export class SfcDevice extends RecoveringDevice<Card, SfcRings> {
  readonly capabilities: Partial<Capabilities>;
  readonly firmwareVersion: string;
  readonly apply: Device["apply"] = this.settersFor(SETTINGS);
  readonly flows: SfcFlows;
  readonly inspection: Device["inspection"] = {
    packetTypes: () => packetTypesOf((this.choice?.rx ?? this.datapaths.rx[0]).classification),
  };
  readonly fec: Fec | undefined;
  private readonly controller: Controller;
  private readonly args: SfcArgs;
  private readonly supports: MatchSupport;
  private readonly datapaths: Datapaths;
  private readonly counters: Counters;
  private firmwareConfig: FirmwareConfig;
  private choice: DatapathChoice | undefined;
  private steering: Steering | undefined;
  private isolated = false;
  private fecMode: FecMode = "auto";

  constructor({ controller, card, supports, firmwareConfig, args, events }: SfcParts) {
    const { mcdi, info, queues } = card;
    const datapaths = new Datapaths(args, info, mcdi.logs);
    const rss = { rssTypes: rssTypesOf(info), rssKeySize: RSS_KEY_SIZE, rssTableSize: RSS_TABLE_SIZE };
    const settings = {
      ...defaultSettings(rss),
      macAddress: info.mac,
      promiscuous: false,
      flowControl: "full",
    } as const;
    super({ card, hardware: mcdi.registers, settings, events, log: mcdi.logs.main });
    this.controller = controller;
    this.args = args;
    this.supports = supports;
    this.firmwareConfig = firmwareConfig;
    this.datapaths = datapaths;
    const limits = { maxRxQueues: queues, maxTxQueues: queues, maxMtu: MAX_MTU, maxMacAddresses: MAX_ADDRESSES };
    this.capabilities = { ...limits, frameOverhead: MAC_OVERHEAD, ...rss, ...datapaths.capabilities };
    const [rx, tx] = info.engines.map((id) => id.toString(16));
    this.firmwareVersion = `${info.version.join(".")} rx${rx} tx${tx}`;
    this.flows = new SfcFlows(this.forFlows());
    this.fec = hasFec(card) ? this.fecControl() : undefined;
    this.counters = new Counters(card, args.stats_update_period_ms);
  }

  override async configure(setup: PortSetup): Promise<void> {
    const choice = this.choose(setup, this.settings.mtu);
    const txChecksums = choice.txChecksums || !this.card.info.has("FW_SUBVARIANT_NO_TX_CSUM");
    if (txChecksums !== this.firmwareConfig.txChecksums)
      await this.operate(() => this.reconfigureFirmware({ txChecksums }));
    this.choice = choice;
  }

  /** The last counts can be had only while there are queues. */
  override async stop(): Promise<void> {
    if (this.usable) await this.operate(() => this.counters.stop()).catch((error) => this.warn(error));
    await super.stop();
  }

  burstMode(direction: Direction): string | undefined {
    return this.choice && this.datapaths.burstMode(direction, this.choice);
  }

  totals(): DeviceTotals {
    const { stats, xstats } = this.counters.totals();
    return { stats, xstats: { ...xstats, resets: this.resets } };
  }

  protected get responsive(): boolean {
    return this.controller.mcdi.alive;
  }

  protected makeQueues(setup: PortSetup): SfcRings {
    return new SfcRings(this.card, setup, this.choice as DatapathChoice, this.args);
  }

  protected rxRecipe(rings: SfcRings, id: number): Recipe<RxQueue> {
    return rings.rxRecipe(id);
  }

  protected txRecipe(rings: SfcRings, id: number): Recipe<TxQueue> {
    return rings.txRecipe(id);
  }

  protected initializeAgain(): Promise<Card> {
    this.steering = undefined;
    this.counters.forget();
    return initialize(this.controller, this.firmwareConfig);
  }

  protected async restoreSettings(): Promise<void> {
    await configureLink(this.card, this.settings, this.fecMode);
    await configureMac(this.card, this.settings, true);
    if (this.settings.macAddress !== this.card.info.mac) await setOwnAddress(this.card, this.settings);
  }

  protected override async rebuild(): Promise<void> {
    try {
      await super.rebuild();
      if (this.queues) await this.admitFrames();
    } catch (error) {
      this.controller.mcdi.end();
      throw error;
    }
  }

  protected override async startedOrStopped(): Promise<void> {
    if (!this.queues) return this.refuseFrames();
    try {
      await this.admitFrames();
    } catch (error) {
      if (this.usable) await this.counters.stop().then(() => this.refuseFrames());
      throw error;
    }
  }

  protected async changeMtu(mtu: number): Promise<void> {
    const { choice, setup, card, queues } = this;
    const next = setup && this.choose(setup, mtu);
    if (!(await configureMac(card, { ...this.settings, mtu }, !queues))) throw unprivileged("the MTU");
    this.choice = next;
    if (next?.rx === choice?.rx) return;
    await this.remakeQueues(mtu).catch((error) => {
      // Setting the card up again gives it the MTU that it had.
      this.controller.mcdi.end();
      throw error;
    });
  }

  protected async changeSetting(name: keyof PortSettings, settings: PortSettings): Promise<void> {
    if (LINK_SETTINGS.includes(name)) {
      if (!(await configureLink(this.card, settings, this.fecMode))) throw unprivileged("the link");
    } else if (name === "rssKey") await this.steering?.changeHashing({ key: settings.rssKey });
    else if (name === "rssTypes") await this.steering?.changeHashing({ types: settings.rssTypes });
    else if (name === "macAddress") await this.changeAddress(settings);
    else if (name === "udpTunnelPorts") {
      checkTunnelPorts(this.card.info, settings.udpTunnelPorts);
      await this.reconfigureFirmware({ tunnelPorts: settings.udpTunnelPorts });
    } else await this.filterAddresses(settings);
  }

  protected async setRssTable(table: readonly number[]): Promise<void> {
    await this.steering?.changeHashing({ table });
  }

  protected readLink(): Promise<Link> {
    return readLink(this.card);
  }

  protected async inspect(): Promise<void> {
    const { mcdi, events } = this.controller;
    const { linkChanged, fault = this.queues?.fault } = events.take();
    if (fault) {
      mcdi.logs.warning(fault);
      mcdi.end();
    } else if (linkChanged) await this.refreshLink();
  }

  protected resetFunction(): Promise<void> {
    const { mcdi } = this.controller;
    this.steering = undefined;
    this.counters.forget();
    return mcdi.resetFunction();
  }

  /** The reset ends all DMA before its memory is freed. */
  protected async shutDown(usable: boolean): Promise<void> {
    const { mcdi, events } = this.controller;
    const leave = async (): Promise<void> => {
      await detach(mcdi);
      if (this.firmwareConfig.tunnelPorts.length > 0) await dropTunnelPorts(mcdi);
    };
    if (usable) await leave().catch((error) => this.warn(error));
    await this.silence();
    for (const each of [this.counters, events, mcdi]) each.destroy();
  }

  private fecControl(): Fec {
    return {
      capabilities: async () => fecCapabilities(this.card),
      mode: () => this.operate(async () => (await readFec(this.card)) ?? this.fecMode),
      set: (mode) =>
        this.operate(async () => {
          if (!(await configureLink(this.card, this.settings, mode))) throw unprivileged("the link");
          this.fecMode = mode;
          await this.refreshLink();
        }),
    };
  }

  private choose(setup: PortSetup, mtu: number): DatapathChoice {
    const choice = this.datapaths.choose(setup, mtu);
    if (choice.rx.marks || !this.flows.marks) return choice;
    throw new BurstlineError(
      "EBUSY",
      `that needs the ${choice.rx.name} receive path, which cannot read flow rules' marks`,
    );
  }

  /** The firmware takes these only from a driver that starts afresh. */
  private async reconfigureFirmware(changes: Partial<FirmwareConfig>): Promise<void> {
    const before = this.firmwareConfig;
    this.firmwareConfig = { ...before, ...changes };
    await this.rebuild().catch((error) => {
      this.firmwareConfig = before;
      throw error;
    });
  }

  /** See `sfc_port_start`. */
  private async admitFrames(): Promise<void> {
    const { card, settings } = this;
    const { rx, rxOffloads } = this.setup as PortSetup;
    this.controller.mcdi.logs.step(
      `starting, with ${this.burstMode("rx")} to receive and ${this.burstMode("tx")} to send`,
    );
    await this.counters.start(card);
    this.steering = new Steering(card);
    if (rx.length > 1 || rxOffloads & RxOffload.RSS_HASH) await this.steering.startHashing(settings);
    for (const rule of this.flows.rules) await this.steering.add(rule);
    await this.filterAddresses(settings);
    await configureMac(card, settings, false);
  }

  /** See `sfc_port_stop`. */
  private async refuseFrames(): Promise<void> {
    const { steering } = this;
    this.steering = undefined;
    await configureMac(this.card, this.settings, true);
    await steering?.clear();
  }

  private async filterAddresses(settings: PortSettings, isolated = this.isolated): Promise<void> {
    const receives = !isolated && this.queues?.rx.length;
    await this.steering?.setPortFilters(receives ? addressFilters(settings, this.supports) : []);
  }

  private async changeAddress(settings: PortSettings): Promise<void> {
    const { card, steering } = this;
    // Older firmware takes a new address only from a function that has no filters.
    const interrupts = steering && !card.info.has("VADAPTOR_PERMIT_SET_MAC_WHEN_FILTERS_INSTALLED");
    try {
      if (interrupts) await this.counters.stop().then(() => this.refuseFrames());
      await setOwnAddress(card, settings);
      await configureMac(card, settings, !this.steering);
      await this.filterAddresses(settings);
      this.record({ macAddress: settings.macAddress });
    } finally {
      if (interrupts) await this.admitFrames();
    }
  }

  private forFlows(): FlowHost {
    const device = this;
    return {
      info: this.card.info,
      supports: this.supports,
      logs: this.controller.mcdi.logs,
      get settings() {
        return device.settings;
      },
      get marks() {
        return (device.choice?.rx ?? device.datapaths.rx[0]).marks;
      },
      get steering() {
        return device.steering;
      },
      operate: (operation) => this.operate(operation),
      isolate: async (isolated) => {
        await this.filterAddresses(this.settings, isolated);
        this.isolated = isolated;
      },
    };
  }
}
