import {
  type Capabilities,
  type DcbEngine,
  type Device,
  type DeviceTotals,
  type Fec,
  type Inspection,
  type Link,
  type PortSettings,
  type PortSetup,
  RxOffload,
} from "@burstline/ethdev";
import { Opcode } from "@burstline/ice-registers";
import type { PciProbe } from "@burstline/pci";
import { capabilitiesOf, initialSettings, PF_SETTINGS } from "./capabilities.ts";
import { Counters } from "./card/counters.ts";
import { readFlash, readModule } from "./card/eeprom.ts";
import { byteAt } from "./card/fields.ts";
import { type Hardware, log } from "./card/hardware.ts";
import { readLink } from "./card/link.ts";
import { MddWatch } from "./card/mdd.ts";
import { checkSpeeds, configurePhy } from "./card/phy.ts";
import { isResetting, resetFunction } from "./card/reset.ts";
import { activePackage, downloadPackage } from "./ddp/download.ts";
import { Dcb } from "./features/dcb/bridging.ts";
import { dcbEngine } from "./features/dcb/engine.ts";
import type { FeatureDevice } from "./features/feature.ts";
import type { Features } from "./features/features.ts";
import { fecOf, LinkSettings } from "./features/link/link.ts";
import { type FlowOptions, IceFlows } from "./flow/ice-flows.ts";
import { FunctionDevice } from "./function-device.ts";
import { applySettings, type Card, initialize } from "./init.ts";
import { QueueSet } from "./queue-set.ts";
import type { QueueFormat } from "./ring-set.ts";
import { RSS_KEY_SIZE } from "./steering/rss.ts";
import { checkTpids } from "./steering/tag-types.ts";
import { PfTm } from "./tm/pf.ts";
import { VfControl } from "./vf-control/vf-control.ts";
import { VfVsis } from "./vf-control/vf-vsis.ts";

const DRIVER_UNLOADING = 1;
const WATCHES_BETWEEN_COUNTS = 50;
const PHY_SETTINGS: readonly (keyof PortSettings)[] = ["linkEnabled", "linkSpeeds", "flowControl"];

/** A port on a physical function. */
export class IceDevice extends FunctionDevice<Card> {
  readonly capabilities: Partial<Capabilities>;
  readonly firmwareVersion: string;
  readonly apply: Device["apply"];
  readonly flows: IceFlows;
  readonly tm: PfTm = new PfTm({
    card: () => this.card,
    txQueues: () => this.queues?.tx.length ?? 0,
    sent: () => {
      this.count();
      return this.counters.sent;
    },
    restartQueues: () => this.whileOff(this.queues?.tx, this.settings.mtu),
    operate: (work) => this.operate(work),
  });
  readonly fec: Fec;
  /** Only a modelled card has VFs while this driver has its PF. */
  readonly vfs: VfControl | undefined;
  private readonly vfVsis = new VfVsis(
    () => this.card,
    (work) => this.operate(work),
  );
  private readonly hardware: Hardware;
  private readonly counters: Counters;
  private readonly mdd: MddWatch;
  private readonly features: Features;

  constructor(
    card: Card,
    format: QueueFormat,
    flowOptions: FlowOptions,
    { events, vfAdmin }: PciProbe<unknown>,
    features: Features,
  ) {
    const { hardware } = card.admin;
    const settings = initialSettings(
      card.info.mac,
      card.rss && { keySize: RSS_KEY_SIZE, tableSize: card.info.rssTableSize },
    );
    super({ card, hardware, settings, events, log }, format);
    this.hardware = hardware;
    this.capabilities = capabilitiesOf(card, format.descriptorSize);
    const { nvm, track, firmware } = card.versions;
    this.firmwareVersion = `${nvm} 0x${track} fw ${firmware}`;
    this.counters = new Counters(hardware);
    this.mdd = new MddWatch(hardware);
    this.apply = this.settersFor(PF_SETTINGS.filter((name) => card.rss || !/^(rss|vlan|udp)/.test(name)));
    this.flows = new IceFlows(flowOptions, {
      rxQueues: () => this.setup?.rx.length ?? 0,
      operate: (work) => this.operate(work),
      readMarks: (reading) => {
        this.marks = reading;
        return events.queuesChanged();
      },
    });
    this.marks = this.flows.markReading;
    this.features = features;
    features.attach(this.forFeatures(), !card.ddp);
    this.fec = fecOf(features.find(LinkSettings) as LinkSettings);
    this.vfs =
      vfAdmin &&
      new VfControl(vfAdmin, {
        tags: this.vfVsis,
        linkSpeed: () => this.link().speed,
        switch: () => ({ ...this.card, port: this.card.info.port }),
        vsiOf: (id) => this.vfVsis.vsiOf(id),
        inTurn: (work) => this.operate(work),
        warn: (error) => this.warn(error),
      });
  }

  override get inspection(): Inspection {
    return {
      ...super.inspection,
      readEeprom: () => readFlash((work) => this.operate(() => work(this.card.admin))),
      readModuleEeprom: () => this.operate(() => readModule(this.card.admin)),
      parserProfiles: () =>
        this.operate(async () => [(this.card.ddp && (await activePackage(this.card.admin))) ?? []].flat()),
    };
  }

  get dcb(): DcbEngine | undefined {
    const feature = this.features.find(Dcb);
    return feature && dcbEngine(feature);
  }

  override onRemoved(): void {
    super.onRemoved();
    this.features.removeSysctls();
  }

  totals(): DeviceTotals {
    this.count();
    const { stats, xstats } = this.counters.totals;
    return { stats, xstats: { ...xstats, mdd_events: this.mdd.count, resets: this.resets } };
  }

  protected get responsive(): boolean {
    return !isResetting(this.hardware) && this.card.admin.alive;
  }

  protected makeQueues(setup: PortSetup): QueueSet {
    return new QueueSet(this.hardware, setup, this.format, this.tm);
  }

  protected override rebuild(): Promise<void> {
    this.count();
    this.flows.suspend();
    return super.rebuild();
  }

  protected initializeAgain(): Promise<Card> {
    const { admin, queues, ddp } = this.card;
    const prepare = (): Promise<void> => this.features.each((feature) => feature.prepare?.());
    return initialize(admin, queues, prepare, async () => {
      if (ddp) await downloadPackage(admin, ddp);
      return ddp;
    });
  }

  protected async restoreSettings(): Promise<void> {
    const { card } = this;
    this.counters.follow(card.info.port, card.vsi.number);
    await applySettings(card, this.forCard(this.settings));
    await this.flows.restore(card, this.settings.udpTunnelPorts);
    await this.vfs?.restore();
    await this.vfVsis.restore();
    await this.features.each((feature) => feature.restore?.());
  }

  protected override startedOrStopped(): Promise<void> {
    return this.features.each((feature) => feature.startedOrStopped?.());
  }

  protected override async change(name: keyof PortSettings, settings: PortSettings): Promise<void> {
    await this.features.each((feature) => feature.settingWillChange?.(name, settings));
    await super.change(name, settings);
  }

  protected async changeSetting(name: keyof PortSettings, settings: PortSettings): Promise<void> {
    const { admin, info, filters, vsi, rss } = this.card;
    if (name === "linkSpeeds") await checkSpeeds(admin, settings.linkSpeeds);
    if (name === "vlanTpids") checkTpids(settings, this.card.doubleVlan);
    if (name === "rssKey") await rss?.setKey(settings.rssKey);
    else if (name === "rssTypes") await rss?.setTypes(settings.rssTypes);
    else if (name === "udpTunnelPorts") await this.flows.tunnelPorts?.set(settings.udpTunnelPorts);
    else if (PHY_SETTINGS.includes(name)) await configurePhy(admin, info.port, this.forCard(settings));
    else await filters.apply(settings);
    if (name === "promiscuous" || name === "vlanOffloads" || name === "vlanTpids")
      await vsi.applyVlanOffloads(settings);
    if (settings.vlanOffloads & ~this.settings.vlanOffloads & RxOffload.VLAN_EXTEND)
      log.notice(`${this.hardware.pci.address}: VLAN_EXTEND has no effect: the card always parses two tags`);
  }

  protected async setRssTable(table: readonly number[]): Promise<void> {
    await this.card.rss?.setTable(table);
  }

  protected readLink(): Promise<Link> {
    return readLink(this.card.admin, this.card.info.port);
  }

  protected async inspect(round: number): Promise<void> {
    this.mdd.poll(this.card.info.pf);
    if (round % WATCHES_BETWEEN_COUNTS === 0) this.count();
    await this.queues?.followClock(this.card);
    await this.takeEvents();
  }

  private async takeEvents(): Promise<void> {
    const events = this.card.admin.takeEvents();
    if (events.some(({ opcode }) => opcode === Opcode.GET_LINK_STATUS)) await this.refreshLink();
    for (const event of events) await this.features.each((feature) => feature.onEvent?.(event));
  }

  protected resetFunction(): Promise<void> {
    return resetFunction(this.hardware);
  }

  /**
   * The firmware then forgets the driver, and the reset ends all DMA before its memory is freed. See `ice_dev_close`
   * and `ice_shutdown_ctrlq`.
   */
  protected async shutDown(usable: boolean): Promise<void> {
    const { admin } = this.card;
    this.features.removeSysctls();
    await this.features.each(async (feature) => {
      try {
        await feature.close?.(usable);
      } catch (error) {
        this.warn(error);
      }
    });
    await this.vfs?.close(usable);
    // The parser is the whole card's, so a function's reset leaves them open.
    if (usable) await this.flows.tunnelPorts?.set([]).catch((error) => this.warn(error));
    if (usable)
      await admin.send("Q_SHUTDOWN", { parameters: [byteAt(0, DRIVER_UNLOADING)] }).catch((error) => this.warn(error));
    await this.silence();
    this.flows.destroy();
    admin.destroy();
  }

  private forCard(settings: PortSettings): PortSettings {
    return this.features.holdLinkDown ? { ...settings, linkEnabled: false } : settings;
  }

  private forFeatures(): FeatureDevice {
    const device = this;
    return {
      get card() {
        return device.card;
      },
      get settings() {
        return device.settings;
      },
      get started() {
        return device.queues !== undefined;
      },
      get queueCounts() {
        return { rx: device.setup?.rx.length ?? 0, tx: device.setup?.tx.length ?? 0 };
      },
      get link() {
        return device.link();
      },
      counts: () => {
        this.count();
        return this.counters.sums;
      },
      changeSettings: async (changes) => {
        for (const [name, value] of Object.entries(changes))
          await this.change(name as keyof PortSettings, { ...this.settings, [name]: value });
      },
      takeEvents: () => this.takeEvents(),
      refreshLink: () => this.refreshLink(),
      configurePhy: async () => {
        await configurePhy(this.card.admin, this.card.info.port, this.forCard(this.settings));
        await this.refreshLink();
      },
      whileQueuesAreOff: (work) => this.whileOff(undefined, this.settings.mtu, work),
      operate: (work) => this.operate(work),
    };
  }

  private count(): void {
    if (!this.ended) this.counters.update(() => this.usable && !this.paused);
  }
}
