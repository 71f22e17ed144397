// What a port asks of the card, on the main thread.
import type { MacAddress } from "@burstline/config";
import { ethernet, LogType, type Recipe, recipesFor, vlan } from "@burstline/core";
import {
  type Capabilities,
  type Device,
  type DeviceEvents,
  type DeviceTotals,
  type Link,
  type PortSettings,
  type PortSetup,
  RxOffload,
  type RxQueue,
  TxOffload,
  type TxQueue,
} from "@burstline/ethdev";
import { defaultSettings } from "@burstline/ethdev/kit";
import type { InterruptVector } from "@burstline/pci";
import { RecoveringDevice } from "@burstline/pci/kit";
import type { Card } from "./card.ts";
import type * as queues from "./e1000-queues.ts";
import { MAX_ADDRESSES, setFilters } from "./filters.ts";
import { initialize, reset } from "./init.ts";
import { readLink } from "./link.ts";
import { Ctrl, Register } from "./registers.ts";
import { bufferSizeBits, Rings } from "./rings.ts";
import { Statistics } from "./statistics.ts";

const recipe = recipesFor<typeof queues>(new URL("./e1000-queues.js", import.meta.url));
const log = new LogType("pmd.net.e1000.driver");

const CRC_LENGTH = 4;
const TAGGED_HEADER = ethernet.LENGTH + vlan.LENGTH;
/** A counter of packets takes 48 minutes to fill at full speed. This many of the timer's rounds take a minute. */
const ROUNDS_PER_COLLECTION = 3000;
const RX_CHECKSUMS = RxOffload.IPV4_CKSUM | RxOffload.UDP_CKSUM | RxOffload.TCP_CKSUM;
const TX_CHECKSUMS = TxOffload.IPV4_CKSUM | TxOffload.UDP_CKSUM | TxOffload.TCP_CKSUM;

export class E1000Device extends RecoveringDevice<Card, Rings> {
  readonly capabilities: Partial<Capabilities>;
  readonly apply: Device["apply"] = this.settersFor([
    "mtu",
    "macAddress",
    "extraMacAddresses",
    "multicastAddresses",
    "promiscuous",
    "allMulticast",
    "vlanOffloads",
    "vlanIds",
  ]);
  readonly inspection: Device["inspection"] = {
    descriptorRing: (direction, id) => this.queues?.[direction][id]?.inspect(),
  };
  private readonly statistics: Statistics;
  private readonly vector: InterruptVector | undefined;

  constructor(card: Card, macAddress: MacAddress, events: DeviceEvents) {
    const defaults = defaultSettings({ rssTypes: [], rssKeySize: 0, rssTableSize: 0 });
    super({ card, hardware: card, settings: { ...defaults, macAddress, promiscuous: false }, events, log });
    this.capabilities = {
      maxMtu: card.controller.maxFrame - TAGGED_HEADER - CRC_LENGTH,
      frameOverhead: TAGGED_HEADER + CRC_LENGTH,
      maxMacAddresses: MAX_ADDRESSES,
      rxOffloads: RX_CHECKSUMS | RxOffload.VLAN_STRIP | RxOffload.VLAN_FILTER | RxOffload.SCATTER,
      txOffloads: TX_CHECKSUMS | TxOffload.VLAN_INSERT | TxOffload.MULTI_SEGS,
      descriptors: { min: 32, max: 4096, align: 8, default: 512 },
    };
    log.info(`net_e1000_em takes ${card.pci.address}, an ${card.controller.name}`);
    this.statistics = new Statistics(card);
    this.statistics.discard();
    // One queue needs one vector. The 82574's MSI-X would only add a table of causes to fill in.
    this.vector = card.pci.enableInterrupts?.(1, ["msi", "intx"])?.vectors[0];
  }

  configure({ pool }: PortSetup): void {
    bufferSizeBits(pool);
  }

  totals(): DeviceTotals {
    if (this.usable) this.statistics.collect();
    return this.statistics.totals;
  }

  protected get responsive(): boolean {
    return this.card.initialized && !this.card.gone;
  }

  protected makeQueues(setup: PortSetup): Rings {
    return new Rings(this.card, setup);
  }

  protected rxRecipe({ rx: [ring] }: Rings): Recipe<RxQueue> {
    const { mtu, vlanOffloads } = this.settings;
    return recipe("e1000Rx", {
      ...this.cardArgs,
      ...ring.addresses,
      queue: ring.queue,
      vector: this.vector,
      maxFrame: mtu + TAGGED_HEADER,
      keepsTags: !(vlanOffloads & RxOffload.VLAN_STRIP),
    });
  }

  protected txRecipe({ tx: [ring] }: Rings): Recipe<TxQueue> {
    return recipe("e1000Tx", { ...this.cardArgs, ...ring.args, maxFrame: this.card.controller.maxFrame - CRC_LENGTH });
  }

  protected async initializeAgain(): Promise<Card> {
    if (this.usable) this.statistics.collect();
    await initialize(this.card);
    return this.card;
  }

  protected async restoreSettings(): Promise<void> {
    this.tellCard(this.settings);
  }

  protected override async startedOrStopped(): Promise<void> {
    this.tellCard(this.settings);
  }

  protected async changeSetting(_name: keyof PortSettings, settings: PortSettings): Promise<void> {
    this.tellCard(settings);
  }

  protected changeMtu(mtu: number): Promise<void> {
    return this.whileOff(this.queues?.rx, mtu, async () => this.record({ mtu }));
  }

  /** The receive queue's recipe says whether tags are to be stripped. */
  protected override async change(name: keyof PortSettings, settings: PortSettings): Promise<void> {
    await super.change(name, settings);
    if (this.queues && name === "vlanOffloads") await this.events.queuesChanged();
  }

  protected async setRssTable(): Promise<void> {}

  protected async readLink(): Promise<Link> {
    return readLink(this.card);
  }

  /** The one vector is the receive queue's, so the timer looks at the link. */
  protected async inspect(round: number): Promise<void> {
    const { up, speed } = readLink(this.card);
    if (up !== this.currentLink.up || speed !== this.currentLink.speed) await this.refreshLink();
    if (round % ROUNDS_PER_COLLECTION === 0) this.statistics.collect();
  }

  protected resetFunction(): Promise<void> {
    return reset(this.card);
  }

  protected shutDown(): Promise<void> {
    return this.silence();
  }

  private get cardArgs(): { registers: number; dmaOffset: number | undefined } {
    return { registers: this.card.addressOf(0), dmaOffset: this.card.pci.dmaOffset };
  }

  private tellCard(settings: PortSettings): void {
    const inserts = (this.queues?.setup.txOffloads ?? 0) & TxOffload.VLAN_INSERT;
    const strips = settings.vlanOffloads & RxOffload.VLAN_STRIP;
    setFilters(this.card, settings);
    this.card.setBits(Register.CTRL, Ctrl.VME, inserts !== 0 || strips !== 0);
  }
}
