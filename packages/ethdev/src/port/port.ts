import { EventEmitter } from "node:events";
import { BurstlineError, type Devargs } from "@burstline/config";
import { followRecipe, LogType, type Recipe, type Ring } from "@burstline/core";
import { BASIC_CAPABILITIES, type Capabilities } from "../config/capabilities.ts";
import type { Direction, PortConfig, PortSetup, QueueSetup } from "../config/configuration.ts";
import { type ConfigChanges, fromPortConfig, type NextConfig } from "../config/next-config.ts";
import { VLAN_OFFLOADS } from "../config/offloads.ts";
import { resolveConfig } from "../config/resolve.ts";
import { defaultSettings, type PortSettings } from "../config/settings.ts";
import { Flows } from "../flow/flows.ts";
import type { QueueUse } from "../pending/limits.ts";
import type { RxQueue, TxQueue } from "../queues/queue.ts";
import { SoftwareFlows } from "../software/flow/engine.ts";
import { withSoftwareOffloads } from "../software/offloads.ts";
import { DesiredState } from "./desired-state.ts";
import type { Device, DeviceEvents, Link } from "./device.ts";
import type { Driver } from "./driver.ts";
import { naming } from "./naming.ts";
import { PortQueues } from "./port-queues.ts";
import type { Ports } from "./ports.ts";
import { Serializer } from "./serializer.ts";
import { Setter } from "./setter.ts";
import { type DeviceTotals, type PortStats, Statistics } from "./statistics.ts";
import { viewOf } from "./view.ts";

export type PortState = "stopped" | "started" | "closed";

interface PortEvents {
  link: [link: Link];
  /** Someone else has changed a setting on the device. */
  settings: [settings: PortSettings];
  /** The device has gone. The port carries nothing from now on, and should be closed. */
  removed: [];
  /** Packets are being lost for a reason that the user must hear of. */
  failed: [error: Error];
  closed: [];
}

const FIXED_LINK: Link = { up: true, speed: 10_000, fullDuplex: true, autonegotiated: false };

const log = new LogType("lib.ethdev");

/** An Ethernet device, whatever its driver. It lives on the main thread; its queues go to lcores as recipes. */
export class Port extends EventEmitter<PortEvents> {
  readonly id: number;
  readonly name: string;
  readonly devargs: Devargs;
  readonly driverName: string;
  readonly flows = new Flows({
    engine: () => this.device.flows ?? this.softwareFlows,
    rxQueues: () => this.setup?.rx.length,
    operate: (operation) => this.operate(operation),
  });
  private device!: Device;
  private softwareFlows: SoftwareFlows | undefined;
  private queues!: PortQueues;
  private desired!: DesiredState;
  private setter!: Setter;
  private currentState: PortState = "stopped";
  private configured = false;
  private currentOwner: string | undefined;
  private gone = false;
  /** Set once the device has begun to close. Observers ask at any time, and it may no longer be asked. */
  private last: { readonly totals: DeviceTotals | undefined } | undefined;
  private linkWasUp = false;
  private readonly users = new Set<() => Promise<void>>();
  private readonly statistics = new Statistics(() => this.deviceTotals());
  private readonly operations = new Serializer();

  private constructor(id: number, devargs: Devargs, driver: Driver) {
    super();
    this.id = id;
    this.name = devargs.name;
    this.devargs = devargs;
    this.driverName = driver.name;
  }

  /** @internal Programs use `Ports.attach`. */
  static async probe(id: number, devargs: Devargs, driver: Driver, ports: Ports): Promise<Port> {
    const port = new Port(id, devargs, driver);
    const events: DeviceEvents = {
      linkChanged: () => port.announceLink(),
      settingsChanged: (settings) => port.follow(settings),
      removed: () => void port.handleRemoval(),
      failed: (error) => port.emit("failed", error) || log.error(error.message),
      queuesChanged: () => port.republish(),
    };
    port.device = await driver.probe({ name: devargs.name, args: driver.args.parse(devargs.args), events, ports });
    port.desired = new DesiredState({ ...defaultSettings(port.capabilities), ...port.device.settings });
    port.setter = new Setter(port, port.device, port.desired);
    if (port.device.softwareOffloads && !port.device.flows)
      port.softwareFlows = new SoftwareFlows(port, events.queuesChanged);
    port.queues = new PortQueues(port, port.device, port.desired, port.softwareFlows);
    port.device.onAttached?.(viewOf(port, port.desired, port.operations));
    return port;
  }

  get state(): PortState {
    return this.currentState;
  }

  get removed(): boolean {
    return this.gone;
  }

  get owner(): string | undefined {
    return this.currentOwner;
  }

  get capabilities(): Capabilities {
    const own = { ...BASIC_CAPABILITIES, ...this.device.capabilities };
    return this.device.softwareOffloads ? withSoftwareOffloads(own) : own;
  }

  /** False where the MTU is only recorded, and any frame passes. */
  get enforcesMtu(): boolean {
    return this.device.apply?.mtu !== undefined;
  }

  /** True if a queue that is opened with `pendingOffloads` may deliver packets that have work pending. */
  get receivesPending(): boolean {
    return this.device.pendingOffloads?.receives === true;
  }

  get firmwareVersion(): string | undefined {
    return this.device.firmwareVersion;
  }

  /** What the driver offers beyond this contract. Its package has the function that gives this a type. */
  get extras(): unknown {
    return this.device.extras;
  }

  get settings(): PortSettings {
    return this.desired.settings;
  }

  /** The last configuration, with its defaults filled in. */
  get setup(): PortSetup | undefined {
    return this.configured ? this.desired.setup : undefined;
  }

  /** What the next start will use: the last configuration, with the edits since. */
  get nextConfig(): NextConfig {
    return this.desired.nextConfig;
  }

  get link(): Link {
    const link = this.gone || this.last ? FIXED_LINK : (this.device.link?.() ?? FIXED_LINK);
    return { ...link, up: link.up && this.queues.carry };
  }

  /** True while a finite source, such as a capture file, has frames that have not been received. */
  get hasMoreInput(): boolean {
    return this.queues.carry && (this.device.hasMoreInput?.() || this.softwareFlows?.holdsInput) === true;
  }

  /** Hides the port from iteration, and keeps other owners off it. */
  claim(owner: string): void {
    if ((this.owner ?? owner) !== owner) throw new BurstlineError("EPERM", `${this.name}: it belongs to ${this.owner}`);
    this.currentOwner = owner;
  }

  release(owner: string): void {
    this.claim(owner);
    this.currentOwner = undefined;
  }

  /** Changes `nextConfig`, at any time. The next `configure` or `start` checks it, and gives it to the device. */
  editConfig(changes: ConfigChanges): void {
    this.desired.edit(changes);
  }

  /** @internal Leaves a stopped port unconfigured, with this as its `nextConfig`. */
  replaceConfig(config: NextConfig): void {
    this.configured = false;
    this.desired.replace(config);
  }

  /** With no argument it takes `nextConfig`, and with one it replaces that. */
  configure(config?: PortConfig): Promise<void> {
    return this.operate(async () => {
      if (this.state === "started") throw new BurstlineError("EBUSY", "stop it before you configure it");
      await this.applyConfig(config ? fromPortConfig(config) : this.nextConfig);
    });
  }

  start(): Promise<void> {
    return this.operate(async () => {
      if (this.state === "started") return;
      if (this.desired.edited) await this.applyConfig(this.nextConfig);
      const { setup } = this;
      if (!setup) throw new BurstlineError("EINVAL", "configure it before starting it");
      this.softwareFlows?.start(setup);
      await this.device.start?.(setup);
      this.desired.startQueues(setup);
      this.currentState = "started";
      this.linkWasUp = this.link.up;
      await this.republish();
    });
  }

  /** Safe while lcores use the port: they let go of its queues first. */
  stop(): Promise<void> {
    return this.serialize(() => this.halt());
  }

  /** Stops the port if need be, and detaches its device. */
  close(): Promise<void> {
    return this.serialize(async () => {
      if (this.state === "closed") return;
      try {
        await this.halt()
          .finally(() => this.flows.abandon())
          .finally(() => this.closeDevice());
      } finally {
        this.currentState = "closed";
        await this.republish();
        this.queues.destroy();
        this.statistics.destroy();
        this.emit("closed");
      }
    });
  }

  /** Resets the device. The port keeps its settings, and has to be configured again. */
  reset(): Promise<void> {
    return this.operate(async () => {
      await this.halt();
      await this.device.reset?.();
      this.configured = false;
      this.statistics.reset();
    });
  }

  /** Changes all of these settings, or, if one is refused, none. */
  set(changes: Partial<PortSettings>): Promise<void> {
    return this.operate(async () => {
      if (await this.setter.set(changes, this.capabilities)) await this.republish();
    });
  }

  startQueue(direction: Direction, id: number): Promise<void> {
    return this.operate(() => this.queues.setStarted(direction, id, true, () => this.republish()));
  }

  stopQueue(direction: Direction, id: number): Promise<void> {
    return this.operate(() => this.queues.setStarted(direction, id, false, () => this.republish()));
  }

  queueInfo(direction: Direction, id: number): QueueSetup & { readonly started: boolean; readonly burstMode?: string } {
    return this.queues.info(direction, id);
  }

  /** How to make the queue as it is now. While it cannot carry packets, that is a queue which carries none. */
  rxQueue(id: number, use: QueueUse = {}): Recipe<RxQueue> {
    return this.queues.rx(id, use);
  }

  txQueue(id: number, use: QueueUse = {}): Recipe<TxQueue> {
    return this.queues.tx(id, use);
  }

  /** @internal The same code as that queue's, on made-up frames and with no effect. Few drivers have one. */
  rxWarmUp(id: number, use: QueueUse): Recipe<RxQueue> | undefined {
    return this.queues.rxWarmUp(id, use);
  }

  /** @internal */
  txWarmUp(id: number, use: QueueUse): Recipe<TxQueue> | undefined {
    return this.queues.txWarmUp(id, use);
  }

  /** Makes a queue on this thread. It is good until the port next changes. */
  openRx(id = 0, use: QueueUse = {}): Promise<RxQueue> {
    return followRecipe(this.rxQueue(id, use));
  }

  openTx(id = 0, use: QueueUse = {}): Promise<TxQueue> {
    return followRecipe(this.txQueue(id, use));
  }

  /**
   * Whoever keeps queues of this port must make them again from their recipes when `renew` is called. The port waits
   * for that before it frees anything that the old ones use. Returns the function that ends the arrangement.
   */
  use(renew: () => Promise<void>): () => void {
    this.users.add(renew);
    return () => this.users.delete(renew);
  }

  /** Where a user of a transmit queue leaves unsent packets for the next one. Stopping the port frees them. */
  backlog(queue: number): Ring | undefined {
    return this.queues.backlog(queue);
  }

  /** Those since the probe never go backwards, whoever resets the statistics. */
  stats(since: "reset" | "probe" = "reset"): PortStats {
    return this.statistics.basic(since);
  }

  /** Every counter, by DPDK's names. */
  xstats(since: "reset" | "probe" = "reset"): Record<string, number> {
    return this.statistics.extended(since);
  }

  /** A name's place in this list is its id, which holds until the port is configured again. */
  xstatNames(): string[] {
    return this.statistics.names();
  }

  xstatId(name: string): number | undefined {
    const id = this.xstatNames().indexOf(name);
    return id < 0 ? undefined : id;
  }

  /** With no ids, all of them. A counter that the device no longer has reads as 0. */
  xstatsById(ids?: readonly number[]): number[] {
    return this.statistics.byId(ids, this.name);
  }

  /** What the device counts outside its queues, since its probe. A port that contains this one adds it to its own. */
  deviceTotals(): DeviceTotals | undefined {
    if (this.state === "closed") return undefined;
    return this.last ? this.last.totals : this.device.totals?.();
  }

  resetStats(): void {
    this.statistics.reset();
  }

  private serialize<T>(operation: () => Promise<T>): Promise<T> {
    return this.operations.run(() => naming(this.name, operation));
  }

  private operate<T>(operation: () => Promise<T>): Promise<T> {
    return this.serialize(() => {
      if (this.state === "closed") throw new BurstlineError("ENODEV", "it is closed");
      if (this.gone) throw new BurstlineError("ENODEV", "it has been removed");
      return operation();
    });
  }

  private async applyConfig(config: NextConfig): Promise<void> {
    const { nextConfig } = this;
    const setup = resolveConfig(this.id, config, this.capabilities, (way, id) => this.statistics.countersOf(way, id));
    this.flows.requireQueues(setup.rx.length);
    await this.device.configure?.(setup);
    const vlanOffloads = setup.rxOffloads & VLAN_OFFLOADS;
    if (vlanOffloads !== this.settings.vlanOffloads) await this.setter.apply("vlanOffloads", vlanOffloads);
    this.desired.configured(config, setup, nextConfig);
    this.configured = true;
    this.statistics.renumber();
  }

  private follow(settings: Partial<PortSettings>): void {
    if (!this.setter?.follow(settings)) return;
    this.emit("settings", this.settings);
    void this.serialize(() => this.republish());
  }

  private async halt(): Promise<void> {
    if (this.state !== "started") return;
    this.currentState = "stopped";
    await this.republish();
    this.softwareFlows?.stop();
    this.queues.stop((queue) => this.statistics.countersOf("tx", queue));
    await this.device.stop?.();
  }

  private async closeDevice(): Promise<void> {
    this.last = { totals: undefined };
    try {
      this.last = { totals: this.device.totals?.() };
    } finally {
      await this.device.close?.();
    }
  }

  private async republish(): Promise<void> {
    await Promise.all([...this.users].map((renew) => renew()));
    this.announceLink();
  }

  private announceLink(): void {
    if (!this.queues || this.link.up === this.linkWasUp) return;
    this.linkWasUp = !this.linkWasUp;
    // Starting, stopping and removal are news enough by themselves.
    if (this.state === "started" && !this.gone) this.emit("link", this.link);
  }

  private async handleRemoval(): Promise<void> {
    if (this.gone || this.state === "closed") return;
    this.gone = true;
    await this.republish();
    this.emit("removed");
  }
}
