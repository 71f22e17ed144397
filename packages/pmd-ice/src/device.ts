import { BurstlineError } from "@burstline/config";
import { type Recipe, recipesFor } from "@burstline/core";
import {
  type Capabilities,
  type Device,
  type DeviceEvents,
  type DeviceTotals,
  type Direction,
  type Link,
  type PortSettings,
  type PortSetup,
  type QueueSetup,
  RxOffload,
  type RxQueue,
  SETTING_NAMES,
  Serializer,
  type TxQueue,
} from "@burstline/ethdev";
import { Opcode } from "@burstline/ice-registers";
import type { PciDevice } from "@burstline/pci";
import { extractionFor } from "./arguments/proto-xtr.ts";
import { capabilitiesOf, initialSettings } from "./capabilities.ts";
import { Counters } from "./card/counters.ts";
import { type Hardware, log } from "./card/hardware.ts";
import { applySettings, type Card, initialize } from "./card/init.ts";
import { configurePhy, readLink } from "./card/link.ts";
import { MddWatch } from "./card/mdd.ts";
import { isResetting, resetFunction } from "./card/reset.ts";
import { byteAt } from "./card/structure.ts";
import { downloadPackage } from "./ddp/download.ts";
import { rxPath, txPath, VECTOR } from "./paths.ts";
import { checkBuffers, type QueueFormat, QueueSet } from "./queue-set.ts";
import type * as queues from "./queues/ice-queues.ts";

const queueRecipe = recipesFor<typeof queues>(new URL("./ice-queues.js", import.meta.url));

const DRIVER_UNLOADING = 1;
const WATCH_MS = 20;
const WATCHES_BETWEEN_COUNTS = 50;
const RECOVERY_ATTEMPTS = 3;

/** A port on one function. It takes no interrupts: a timer looks for events, resets and removal. */
export class IceDevice implements PciDevice {
  readonly capabilities: Partial<Capabilities>;
  readonly firmwareVersion: string;
  readonly apply: Device["apply"];
  /** What the card has been told, and is told again after a reset. */
  settings: PortSettings;
  private card: Card;
  private readonly hardware: Hardware;
  private readonly format: QueueFormat;
  private readonly events: DeviceEvents;
  private readonly counters: Counters;
  private readonly mdd: MddWatch;
  /** The port's calls come one at a time, but the timer's come between them. */
  private readonly operations = new Serializer();
  private setup: PortSetup | undefined;
  private queues: QueueSet | undefined;
  private currentLink: Link = { up: false, speed: 0, fullDuplex: true, autonegotiated: false };
  private tableIsUsers = false;
  private paused = false;
  /** The card has gone, is past recovery, or is closed. */
  private ended = false;
  private resets = 0;
  private watches = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(card: Card, format: QueueFormat, events: DeviceEvents) {
    this.card = card;
    this.hardware = card.admin.hardware;
    this.format = format;
    this.events = events;
    this.capabilities = capabilitiesOf(card, format.descriptorSize);
    this.firmwareVersion = card.firmwareVersion;
    this.settings = initialSettings(card);
    this.counters = new Counters(this.hardware);
    this.mdd = new MddWatch(this.hardware);
    const names = SETTING_NAMES.filter((name) => card.rss || !/^(rss|vlan)/.test(name));
    this.apply = Object.fromEntries(
      names.map((name) => [
        name,
        (value: unknown) => this.operate(() => this.change(name, { ...this.settings, [name]: value })),
      ]),
    );
  }

  async open(): Promise<void> {
    await this.restore();
    this.scheduleWatch();
  }

  link(): Link {
    return this.paused ? { ...this.currentLink, up: false } : this.currentLink;
  }

  configure(setup: PortSetup): void {
    checkBuffers(setup.pool, this.settings.mtu);
    this.setup = setup;
  }

  start(setup: PortSetup): Promise<void> {
    return this.operate(async () => {
      await this.spread(setup.rx.length);
      this.queues = new QueueSet(this.hardware, setup, this.format);
      try {
        await this.queues.settle(this.card, this.settings.mtu);
        await this.refreshLink();
      } catch (error) {
        await this.releaseQueues();
        throw error;
      }
    });
  }

  stop(): Promise<void> {
    return this.operations.run(() => this.releaseQueues());
  }

  close(): Promise<void> {
    return this.operations.run(async () => {
      const usable = this.usable;
      this.end();
      // The firmware then forgets the driver, and the reset ends all DMA before its memory is freed.
      if (usable)
        await this.card.admin
          .send("Q_SHUTDOWN", { parameters: [byteAt(0, DRIVER_UNLOADING)] })
          .catch((error) => this.warn(error));
      await this.silence();
      this.card.admin.destroy();
    });
  }

  reset(): Promise<void> {
    return this.operations.run(() => this.rebuild());
  }

  setQueueStarted(direction: Direction, id: number, started: boolean): Promise<void> {
    return this.operate(async () => {
      this.queues?.want(direction, id, started);
      try {
        await this.queues?.settle(this.card, this.settings.mtu);
      } catch (error) {
        this.queues?.want(direction, id, false);
        await this.queues?.settle(this.card, this.settings.mtu);
        throw error;
      }
    });
  }

  rxQueue({ id }: QueueSetup): Recipe<RxQueue> {
    if (this.paused || !this.queues) return queueRecipe("pausedRx");
    return queueRecipe(this.burstMode("rx", id) === VECTOR ? "vectorRx" : "scalarRx", this.queues.rx[id].args);
  }

  txQueue({ id }: QueueSetup): Recipe<TxQueue> {
    if (this.paused || !this.queues) return queueRecipe("pausedTx");
    return queueRecipe(this.burstMode("tx", id) === VECTOR ? "vectorTx" : "scalarTx", this.queues.tx[id].args);
  }

  burstMode(direction: Direction, id: number): string | undefined {
    if (!this.setup) return undefined;
    const extracts = extractionFor(this.format.extractions, id) !== undefined;
    return direction === "rx" ? rxPath(this.setup, this.settings, extracts) : txPath(this.setup);
  }

  totals(): DeviceTotals {
    this.count();
    const { stats, xstats } = this.counters.totals;
    return { stats, xstats: { ...xstats, mdd_events: this.mdd.count, resets: this.resets } };
  }

  onRemoved(): void {
    this.end();
    for (const ring of this.queues?.tx ?? []) ring.markGone();
  }

  private get usable(): boolean {
    return !this.ended && !isResetting(this.hardware) && this.card.admin.alive;
  }

  private end(): void {
    this.ended = true;
    clearTimeout(this.timer);
  }

  private warn(error: unknown): void {
    if (!this.hardware.gone) log.warning(`${this.hardware.pci.address}: ${(error as Error).message}`);
  }

  private count(): void {
    if (!this.ended) this.counters.update(() => this.usable && !this.paused);
  }

  private operate(operation: () => Promise<void>): Promise<void> {
    return this.operations.run(async () => {
      if (!this.ended && !this.usable) await this.recover();
      if (this.ended) throw new BurstlineError("ENODEV", "the card has gone");
      await operation();
    });
  }

  private async change(name: keyof PortSettings, settings: PortSettings): Promise<void> {
    const { admin, facts, filters, vsi, rss } = this.card;
    if (name === "mtu") await this.changeMtu(settings.mtu);
    else if (name === "rssKey") await rss?.setKey(settings.rssKey);
    else if (name === "rssTypes") await rss?.setTypes(settings.rssTypes);
    else if (name === "rssTable") await this.changeTable(settings.rssTable);
    else if (name === "linkEnabled" || name === "flowControl") await configurePhy(admin, facts.port, settings);
    else await filters.apply(settings);
    if (name === "promiscuous" || name === "vlanOffloads") await vsi.applyVlanOffloads(settings);
    if (settings.vlanOffloads & ~this.settings.vlanOffloads & RxOffload.VLAN_EXTEND)
      log.notice(`${this.hardware.pci.address}: VLAN_EXTEND has no effect: the card always parses two tags`);
    this.settings = settings;
    if (name === "linkEnabled") await this.refreshLink();
  }

  /** The longest frame is part of a receive queue's context, which can change only while the queue is off. */
  private async changeMtu(mtu: number): Promise<void> {
    const { queues, card } = this;
    if (this.setup) checkBuffers(this.setup.pool, mtu);
    if (!queues) return;
    await this.whilePaused(async () => {
      await queues.disable(card, queues.rx);
      await queues.settle(card, mtu);
    });
  }

  private async changeTable(table: readonly number[]): Promise<void> {
    const count = this.queues?.rx.length ?? this.card.queues;
    const stray = table.find((queue) => queue >= count);
    if (stray !== undefined)
      throw new BurstlineError("EINVAL", `cannot set the RSS table: it has no receive queue ${stray}`);
    await this.card.rss?.setTable(table);
    this.tableIsUsers = true;
  }

  /** A table of the user's stays for as long as every queue in it exists. */
  private async spread(queueCount: number): Promise<void> {
    const { rssTable } = this.settings;
    if (this.tableIsUsers && rssTable.every((queue) => queue < queueCount)) return;
    this.tableIsUsers = false;
    this.settings = { ...this.settings, rssTable: rssTable.map((_, index) => index % Math.max(1, queueCount)) };
    await this.card.rss?.setTable(this.settings.rssTable);
    this.events.settingsChanged({ rssTable: this.settings.rssTable });
  }

  private async whilePaused(work: () => Promise<void>): Promise<void> {
    this.paused = true;
    try {
      await this.events.queuesChanged();
      await work();
    } finally {
      this.paused = false;
      await this.events.queuesChanged();
    }
  }

  /** Frees every mbuf, whatever state the card is in. */
  private async releaseQueues(): Promise<void> {
    const { queues } = this;
    if (!queues) return;
    try {
      await (this.usable ? queues.disable(this.card) : this.silence());
    } catch (error) {
      this.warn(error);
      await this.silence();
    }
    this.queues = undefined;
    queues.destroy();
  }

  private async silence(): Promise<void> {
    if (!this.hardware.gone) await resetFunction(this.hardware).catch((error) => this.warn(error));
  }

  private async refreshLink(): Promise<void> {
    this.currentLink = await readLink(this.card.admin, this.card.facts.port);
    this.events.linkChanged();
  }

  private async restore(): Promise<void> {
    const { card, settings } = this;
    this.counters.follow(card.facts.port, card.vsi.number);
    await applySettings(card, settings);
    await card.rss?.setTable(settings.rssTable);
    await this.queues?.settle(card, settings.mtu);
    await this.refreshLink();
  }

  private async rebuild(): Promise<void> {
    const { admin, queues, ddp } = this.card;
    this.count();
    await this.whilePaused(async () => {
      this.card = await initialize(admin, queues, async () => {
        if (ddp) await downloadPackage(admin, ddp);
        return ddp;
      });
      this.queues?.forget();
      await this.restore();
    });
  }

  /** A card that cannot be brought back is as good as removed. */
  private async recover(): Promise<void> {
    const { address } = this.hardware.pci;
    for (let attempt = 0; attempt < RECOVERY_ATTEMPTS && !this.hardware.gone; attempt++) {
      try {
        log.warning(`${address}: the card has been reset or does not answer, so it is being set up again`);
        await this.rebuild();
        this.resets++;
        return;
      } catch (error) {
        this.warn(error);
      }
    }
    this.onRemoved();
    this.events.removed();
  }

  private scheduleWatch(): void {
    const watch = async (): Promise<void> => {
      await this.operations.run(() => this.watch()).catch((error) => this.warn(error));
      if (!this.ended) this.scheduleWatch();
    };
    this.timer = setTimeout(watch, WATCH_MS).unref();
  }

  private async watch(): Promise<void> {
    if (this.ended) return;
    if (!this.usable) return this.recover();
    this.mdd.poll(this.card.facts.pf);
    if (++this.watches % WATCHES_BETWEEN_COUNTS === 0) this.count();
    if (this.card.admin.takeEvents().includes(Opcode.GET_LINK_STATUS)) await this.refreshLink();
  }
}
