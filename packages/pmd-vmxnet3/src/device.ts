// What a port asks of the card, on the main thread.
import { BurstlineError } from "@burstline/config";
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
import { RX_CHECKSUMS, setFilters } from "./filters.ts";
import { Event, MAX_MTU, MAX_RX_BUFFERS, MAX_TX_QUEUES, QueueEntry, Vector } from "./layout.ts";
import { Rings } from "./rings.ts";
import { Statistics } from "./statistics.ts";
import type * as queues from "./vmxnet3-queues.ts";

const recipe = recipesFor<typeof queues>(new URL("./vmxnet3-queues.js", import.meta.url));
const log = new LogType("pmd.net.vmxnet3.driver");

const CRC_LENGTH = 4;

const longestFrame = (mtu: number): number => mtu + ethernet.LENGTH + vlan.LENGTH;

function checkFit({ pool }: PortSetup, mtu: number): void {
  if (pool.dataRoom * MAX_RX_BUFFERS >= longestFrame(mtu)) return;
  const limit = `the card spreads a frame over at most ${MAX_RX_BUFFERS}`;
  throw new BurstlineError("EINVAL", `an MTU of ${mtu} needs larger mbufs than ${pool.name} has: ${limit}`);
}

export class Vmxnet3Device extends RecoveringDevice<Card, Rings> {
  readonly capabilities: Partial<Capabilities> = {
    maxTxQueues: MAX_TX_QUEUES,
    maxMtu: MAX_MTU,
    frameOverhead: longestFrame(0) + CRC_LENGTH,
    rxOffloads: RX_CHECKSUMS | RxOffload.VLAN_STRIP | RxOffload.VLAN_FILTER | RxOffload.SCATTER,
    txOffloads:
      TxOffload.IPV4_CKSUM | TxOffload.UDP_CKSUM | TxOffload.TCP_CKSUM | TxOffload.VLAN_INSERT | TxOffload.MULTI_SEGS,
    descriptors: { min: 128, max: 4096, align: 32, default: 1024 },
  };
  readonly apply: Device["apply"] = this.settersFor([
    "mtu",
    "macAddress",
    "multicastAddresses",
    "promiscuous",
    "allMulticast",
    "vlanOffloads",
    "vlanIds",
  ]);
  private readonly statistics = new Statistics();
  private readonly vector: InterruptVector | undefined;

  constructor(card: Card, events: DeviceEvents) {
    const defaults = defaultSettings({ rssTypes: [], rssKeySize: 0, rssTableSize: 0 });
    const settings = { ...defaults, macAddress: card.readPermanentAddress(), promiscuous: false };
    super({ card, hardware: card, settings, events, log });
    this.vector = card.pci.enableInterrupts?.(Vector.COUNT, ["msix"])?.vectors[Vector.RX];
  }

  configure(setup: PortSetup): void {
    if (setup.rx.length === 0 || setup.tx.length === 0)
      throw new BurstlineError("EINVAL", "the card needs a queue in each direction");
    checkFit(setup, this.settings.mtu);
  }

  /** The card cannot stop one queue. The port keeps lcores away from it, and frames wait in its ring. */
  override async setQueueStarted(): Promise<void> {}

  totals(): DeviceTotals {
    if (!this.ended) this.statistics.collect(this.card);
    return this.statistics.totals(this.card, this.setup);
  }

  protected get responsive(): boolean {
    const { active, queueErrors, gone } = this.card;
    return !gone && (active ? queueErrors === 0 : !this.queues);
  }

  protected makeQueues(setup: PortSetup): Rings {
    return new Rings(this.card, setup, this.statistics);
  }

  protected rxRecipe({ rx, tx }: Rings): Recipe<RxQueue> {
    const { doorbells, queueTable, tallies } = this.card;
    const entry = queueTable + tx.length * QueueEntry.SIZE;
    const maxFrame = longestFrame(this.settings.mtu);
    return recipe("vmxnet3Rx", { ...rx[0].memory, doorbells, entry, tallies, vector: this.vector, maxFrame });
  }

  protected txRecipe({ tx }: Rings, id: number): Recipe<TxQueue> {
    return recipe("vmxnet3Tx", tx[id].args);
  }

  protected async initializeAgain(): Promise<Card> {
    const { queueErrors, pci } = this.card;
    if (queueErrors & Event.RQERR) log.error(`${pci.address}: the host has stopped the receive queue for an error`);
    if (queueErrors & Event.TQERR) log.error(`${pci.address}: the host has stopped a transmit queue for an error`);
    await this.resetFunction();
    this.card.chooseRevision();
    return this.card;
  }

  protected restoreSettings(): Promise<void> {
    return this.changeSetting("macAddress", this.settings);
  }

  /** QEMU gives a card its permanent address back whenever it is activated, so these three all end by setting ours. */
  protected override startedOrStopped(): Promise<void> {
    return this.restoreSettings();
  }

  protected override async rebuild(): Promise<void> {
    await super.rebuild();
    await this.restoreSettings();
  }

  /** The card reads the MTU only as it is activated. */
  protected async changeMtu(mtu: number): Promise<void> {
    if (this.setup) checkFit(this.setup, mtu);
    await this.whileOff(undefined, mtu, async () => this.record({ mtu }));
    await this.restoreSettings();
  }

  protected async changeSetting(_name: keyof PortSettings, settings: PortSettings): Promise<void> {
    setFilters(this.card, settings, this.setup?.rxOffloads ?? 0);
  }

  protected async setRssTable(): Promise<void> {}

  protected async readLink(): Promise<Link> {
    return this.card.readLink();
  }

  protected async inspect(): Promise<void> {
    if (this.card.readLink().up !== this.currentLink.up) await this.refreshLink();
  }

  protected async resetFunction(): Promise<void> {
    this.statistics.keep(this.card);
    this.card.reset();
  }

  protected async shutDown(): Promise<void> {
    await this.silence();
    this.card.destroy();
  }
}
