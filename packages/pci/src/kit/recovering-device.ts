import { BurstlineError } from "@burstline/config";
import type { LogType, Recipe } from "@burstline/core";
import type {
  Capabilities,
  Device,
  DeviceEvents,
  Direction,
  Link,
  PortSettings,
  PortSetup,
  PortView,
  QueueSetup,
  RxQueue,
  TxQueue,
} from "@burstline/ethdev";
import { Serializer } from "@burstline/ethdev/kit";
import type { PciDevice } from "../bus/driver.ts";
import { pausedQueue } from "./recipes.ts";
import type { Registers } from "./registers.ts";
import { ResetError } from "./reset-error.ts";
import type { QueueRing, RingSet } from "./ring-set.ts";

const WATCH_MS = 20;
/** A bond loses what it sends by a dead link until it hears of that. */
const BONDED_WATCH_MS = 2;
const MAX_FAILURES = 3;
/** A try that a further reset cuts short is no failure. */
const MAX_TRIES = 1000;

export interface DeviceParts<Card> {
  readonly card: Card;
  readonly hardware: Registers;
  readonly settings: PortSettings;
  readonly events: DeviceEvents;
  readonly log: LogType;
}

/**
 * The life of a port on a PCI function. `Card` is all that a reset of the function ends. It takes no interrupts:
 * a timer looks for events and resets, and sets the function up again.
 */
export abstract class RecoveringDevice<Card, Rings extends RingSet<Card>> implements PciDevice {
  abstract readonly capabilities: Partial<Capabilities>;
  /** What `initializeAgain` last gave, or at first the probe's. Read it anew after each reset. */
  protected card: Card;
  /** For telling the port what has changed. */
  protected readonly events: DeviceEvents;
  /** The driver's own log, which gets the warnings about resets too. */
  protected readonly log: LogType;
  /** The rings, while the port is started. */
  protected queues: Rings | undefined;
  /** As `refreshLink` last read it. */
  protected currentLink: Link = { up: false, speed: 0, fullDuplex: true, autonegotiated: false };
  /** While the rings are taken from the lcores, whose queues then move nothing, and the link reads as down. */
  protected paused = false;
  /** The card has gone, is past recovery, or is closed. */
  protected ended = false;
  /** How often the function has been set up again after a reset that the port did not ask for. */
  protected resets = 0;
  private readonly registers: Registers;
  /** The port's calls come one at a time, but the timer's come between them. */
  private readonly operations = new Serializer();
  private port: PortView | undefined;
  /** What the port starts with. It is of use only until the probe has ended. */
  private initial: PortSettings;
  private tableIsUsers = false;
  private watches = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor({ card, hardware, settings, events, log }: DeviceParts<Card>) {
    this.card = card;
    this.registers = hardware;
    this.initial = settings;
    this.events = events;
    this.log = log;
  }

  /** The port's, which the card is told again after a reset. */
  get settings(): PortSettings {
    return this.port?.settings ?? this.initial;
  }

  onAttached(port: PortView): void {
    this.port = port;
  }

  async open(): Promise<void> {
    await this.restore();
    this.scheduleWatch();
  }

  link(): Link {
    return this.paused ? { ...this.currentLink, up: false } : this.currentLink;
  }

  /** It refuses what the card cannot serve. */
  abstract configure(setup: PortSetup): void | Promise<void>;

  start(setup: PortSetup): Promise<void> {
    return this.operate(async () => {
      await this.spread(setup.rx.length);
      this.queues = this.makeQueues(setup);
      try {
        await this.queues.sync(this.card, this.settings.mtu);
        await this.startedOrStopped();
        await this.refreshLink();
      } catch (error) {
        await this.releaseQueues();
        throw error;
      }
    });
  }

  stop(): Promise<void> {
    return this.operations.run(async () => {
      await this.releaseQueues();
      if (this.usable) await this.startedOrStopped().catch((error) => this.warn(error));
    });
  }

  close(): Promise<void> {
    return this.operations.run(() => {
      const { usable } = this;
      this.end();
      return this.shutDown(usable);
    });
  }

  reset(): Promise<void> {
    return this.operations.run(() => this.rebuild());
  }

  setQueueStarted(direction: Direction, id: number, started: boolean): Promise<void> {
    return this.operate(async () => {
      this.queues?.setStarted(direction, id, started);
      try {
        await this.queues?.sync(this.card, this.settings.mtu);
      } catch (error) {
        this.queues?.setStarted(direction, id, false);
        await this.queues?.sync(this.card, this.settings.mtu);
        throw error;
      }
    });
  }

  rxQueue({ id }: QueueSetup): Recipe<RxQueue> {
    return this.paused || !this.queues ? pausedQueue("pausedRx") : this.rxRecipe(this.queues, id);
  }

  txQueue({ id }: QueueSetup): Recipe<TxQueue> {
    return this.paused || !this.queues ? pausedQueue("pausedTx") : this.txRecipe(this.queues, id);
  }

  onRemoved(): void {
    this.end();
    for (const ring of this.queues?.tx ?? []) ring.markGone();
  }

  /** False when the function has been reset, or does not answer. */
  protected abstract get responsive(): boolean;
  /** Allocates the rings for a start. The card gets them afterwards. */
  protected abstract makeQueues(setup: PortSetup): Rings;
  /** The port may be started, so a card that keeps the MTU in its queues needs `whileOff`. */
  protected abstract changeMtu(mtu: number): Promise<void>;
  /** How an lcore makes its end of a receive queue. */
  protected abstract rxRecipe(rings: Rings, id: number): Recipe<RxQueue>;
  /** The same for a transmit queue. */
  protected abstract txRecipe(rings: Rings, id: number): Recipe<TxQueue>;
  /** From any state to a function that has no settings and no queues. */
  protected abstract initializeAgain(): Promise<Card>;
  /** Tells a fresh card all of the settings. */
  protected abstract restoreSettings(): Promise<void>;
  /** For all but the MTU and the RSS table. `settings` have the new value, and `this.settings` the old one. */
  protected abstract changeSetting(name: keyof PortSettings, settings: PortSettings): Promise<void>;
  /** Gives the card a receive queue for each entry. It is called for a card without RSS too, with an empty table. */
  protected abstract setRssTable(table: readonly number[]): Promise<void>;
  /** Asks the card. */
  protected abstract readLink(): Promise<Link>;
  /** The timer's look at a function that answers. `round` counts them. */
  protected abstract inspect(round: number): Promise<void>;
  /** Ends all DMA. */
  protected abstract resetFunction(): Promise<void>;
  /** At the close: ends all DMA, and then frees the driver's memory. The card takes commands only if it is `usable`. */
  protected abstract shutDown(usable: boolean): Promise<void>;

  /** Called after the card has got its queues, or lost them: `queues` says which. */
  protected async startedOrStopped(): Promise<void> {}

  /** True while nothing depends on the function, so that setting it up again can wait until it is next used. */
  protected get dormant(): boolean {
    return false;
  }

  /** The queues and offloads that the port was last configured with. */
  protected get setup(): PortSetup | undefined {
    return this.port?.setup;
  }

  /** The function has not ended, and answers. */
  protected get usable(): boolean {
    return !this.ended && this.responsive;
  }

  /** Makes a device's `apply` for these settings, each of which then goes through `change`. */
  protected settersFor(names: readonly (keyof PortSettings)[]): Device["apply"] {
    const setter = (name: keyof PortSettings) => (value: unknown) =>
      this.operate(() => this.change(name, { ...this.settings, [name]: value }));
    return Object.fromEntries(names.map((name) => [name, setter(name)]));
  }

  /**
   * Runs work on the card in its turn, after any recovery that is due. It fails with ENODEV once the card has gone.
   * Work that has the turn must not wait for another.
   */
  protected operate<T>(operation: () => T | Promise<T>): Promise<T> {
    return this.operations.run(async () => {
      if (!this.ended && !this.usable) await this.recover();
      if (this.ended) throw new BurstlineError("ENODEV", "the card has gone");
      return operation();
    });
  }

  /** For settings that the card now has. */
  protected record(changes: Partial<PortSettings>): void {
    if (this.port) this.events.settingsChanged(changes);
    else this.initial = { ...this.initial, ...changes };
  }

  /** Logs an error with the function's address, unless the card has gone. */
  protected warn(error: unknown): void {
    if (!this.registers.gone) this.log.warning(`${this.registers.pci.address}: ${(error as Error).message}`);
  }

  /** Ends all DMA with `resetFunction`, and only logs a failure. */
  protected async silence(): Promise<void> {
    if (!this.registers.gone) await this.resetFunction().catch((error) => this.warn(error));
  }

  /** Reads the link, and tells the port. */
  protected async refreshLink(): Promise<void> {
    this.currentLink = await this.readLink();
    this.events.linkChanged();
  }

  /** With the queues paused, sets the function up from nothing, with the port's settings and queues. */
  protected async rebuild(): Promise<void> {
    await this.whilePaused(async () => {
      this.card = await this.initializeAgain();
      this.queues?.afterReset();
      await this.restore();
    });
  }

  /** Takes some queues from the card, which drops what is in them, and gives them back afterwards. */
  protected async whileOff(
    rings: readonly QueueRing[] | undefined,
    mtu: number,
    work?: () => Promise<void>,
  ): Promise<void> {
    const { queues, card } = this;
    if (!queues) return work?.();
    await this.whilePaused(async () => {
      await queues.disable(card, rings);
      try {
        await work?.();
      } finally {
        await queues.sync(card, mtu);
      }
    });
  }

  /** For a change that needs other rings. The queues that were started are started again. */
  protected async remakeQueues(mtu: number, setup?: PortSetup): Promise<void> {
    const { queues: old, card } = this;
    if (!old) return;
    await this.whilePaused(async () => {
      await old.disable(card);
      this.queues = this.makeQueues(setup ?? old.setup);
      this.queues.copyStarted(old);
      old.destroy();
      await this.queues.sync(card, mtu);
    });
  }

  private end(): void {
    this.ended = true;
    clearTimeout(this.timer);
  }

  /** Tells the card one setting, and then the port. The caller has the turn. */
  protected async change(name: keyof PortSettings, settings: PortSettings): Promise<void> {
    if (name === "mtu") await this.changeMtu(settings.mtu);
    else if (name === "rssTable") await this.changeTable(settings.rssTable);
    else await this.changeSetting(name, settings);
    this.record({ [name]: settings[name] });
    if (name === "linkEnabled" || name === "linkSpeeds" || name === "loopback") await this.refreshLink();
  }

  private async changeTable(table: readonly number[]): Promise<void> {
    const count = this.queues?.rx.length ?? this.capabilities.maxRxQueues ?? 1;
    const stray = table.find((queue) => queue >= count);
    if (stray !== undefined)
      throw new BurstlineError("EINVAL", `cannot set the RSS table: it has no receive queue ${stray}`);
    await this.setRssTable(table);
    this.tableIsUsers = true;
  }

  /** A table of the user's stays for as long as every queue in it exists. */
  private async spread(queueCount: number): Promise<void> {
    const { rssTable } = this.settings;
    if (this.tableIsUsers && rssTable.every((queue) => queue < queueCount)) return;
    this.tableIsUsers = false;
    const even = rssTable.map((_, index) => index % Math.max(1, queueCount));
    await this.setRssTable(even);
    this.record({ rssTable: even });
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

  private async restore(): Promise<void> {
    await this.restoreSettings();
    await this.setRssTable(this.settings.rssTable);
    await this.queues?.sync(this.card, this.settings.mtu);
    await this.refreshLink();
  }

  /** A card that cannot be brought back is as good as removed. */
  private async recover(): Promise<void> {
    const { registers } = this;
    this.log.warning(
      `${registers.pci.address}: the card has been reset or does not answer, so it is being set up again`,
    );
    for (let failures = 0, tries = 0; failures < MAX_FAILURES && tries < MAX_TRIES && !registers.gone; tries++) {
      try {
        await this.rebuild();
        this.resets++;
        return;
      } catch (error) {
        if (error instanceof ResetError) continue;
        this.warn(error);
        failures++;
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
    this.timer = setTimeout(
      watch,
      this.port?.bonded && this.currentLink.up && this.queues ? BONDED_WATCH_MS : WATCH_MS,
    ).unref();
  }

  private async watch(): Promise<void> {
    if (this.ended) return;
    if (!this.usable) {
      if (!this.dormant) await this.recover();
      return;
    }
    await this.inspect(++this.watches).catch((error) => {
      // The next round finds the reset, and says so.
      if (!(error instanceof ResetError)) throw error;
    });
  }
}
