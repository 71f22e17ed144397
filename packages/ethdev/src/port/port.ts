import { EventEmitter } from "node:events";
import { BurstlineError, type Devargs, defineArgs } from "@burstline/config";
import { followRecipe, LogType, type Recipe, type Ring } from "@burstline/core";
import { BASIC_CAPABILITIES, type Capabilities } from "../config/capabilities.ts";
import type { Direction, PortConfig, PortSetup, QueueSetup } from "../config/configuration.ts";
import { type ConfigChanges, fromPortConfig, type NextConfig } from "../config/next-config.ts";
import { defaultSettings, type PortSettings } from "../config/settings.ts";
import { Flows } from "../flow/flows.ts";
import { Meters } from "../meter/meters.ts";
import type { QueueUse } from "../pending/limits.ts";
import type { RxQueue, TxQueue } from "../queues/queue.ts";
import { SoftwareFlows } from "../software/flow/engine.ts";
import { withSoftwareOffloads } from "../software/offloads.ts";
import { RSS_KEY_SIZE } from "../software/rss.ts";
import { SoftwareTm } from "../software/tm/engine.ts";
import { TrafficManager } from "../tm/traffic-manager.ts";
import { Dcb } from "./dcb.ts";
import { DesiredState } from "./desired-state.ts";
import type { Device, DeviceEvents, Link, SwitchInfo } from "./device.ts";
import type { Driver } from "./driver.ts";
import { checkedFec, type Fec } from "./fec.ts";
import type { Inspection } from "./inspection.ts";
import { Lifecycle } from "./lifecycle.ts";
import { PortQueues } from "./port-queues.ts";
import type { Ports } from "./ports.ts";
import { Setter } from "./setter.ts";
import type { DeviceTotals, PortStats } from "./statistics.ts";
import { checkedVfs, type Vfs } from "./vfs.ts";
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

const log = new LogType("lib.ethdev");

function capabilitiesOf(device: Device): Capabilities {
  const own = { ...BASIC_CAPABILITIES, ...device.capabilities };
  return device.softwareOffloads ? withSoftwareOffloads(own) : own;
}

/** An Ethernet device, whatever its driver. It lives on the main thread; its queues go to lcores as recipes. */
export class Port extends EventEmitter<PortEvents> {
  readonly id: number;
  readonly name: string;
  readonly devargs: Devargs;
  readonly driverName: string;
  readonly flows: Flows = new Flows({
    engine: () => this.device.flows ?? this.life.parts.softwareFlows,
    rxQueues: () => this.setup?.rx.length,
    meters: () => this.meters.source,
    operate: (operation) => this.life.operate(operation),
  });
  readonly meters: Meters = new Meters({
    supported: () => this.flows.support.actions.includes("meter"),
    rxQueues: () => this.setup?.rx.length,
    rssKeySize: RSS_KEY_SIZE,
    operate: (operation) => this.life.operate(operation),
    republish: () => this.life.republish(),
  });
  readonly tm = new TrafficManager({
    engine: () => this.device.tm ?? this.life.parts.softwareTm,
    txQueues: () => this.nextConfig.tx.count,
    heldPackets: () => this.life.parts.softwareTm.heldPackets,
    linkSpeed: () => this.link.speed,
    operate: (operation) => this.life.operate(operation),
  });
  readonly dcb = new Dcb({
    engine: () => this.device.dcb,
    queues: (direction) =>
      (this.state === "started" && this.setup?.[direction].length) || this.nextConfig[direction].count,
    operate: (operation) => this.life.operate(operation),
  });
  private readonly life = new Lifecycle(this);
  private readonly representorPorts: Port[] = [];
  private vfControl: Vfs | undefined;
  private currentOwner: string | undefined;
  private hidden = false;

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
    const { life } = port;
    const events: DeviceEvents = {
      linkChanged: () => life.announceLink(),
      settingsChanged: (settings) => port.follow(settings),
      removed: () => void life.handleRemoval(),
      failed: (error) => port.emit("failed", error) || log.error(error.message),
      queuesChanged: () => life.republish(),
    };
    const device = await driver.probe({ name: devargs.name, args: driver.args.parse(devargs.args), events, ports });
    const desired = new DesiredState({ ...defaultSettings(capabilitiesOf(device)), ...device.settings });
    const softwareFlows =
      device.softwareOffloads && !device.flows ? new SoftwareFlows(port, events.queuesChanged) : undefined;
    const softwareTm = new SoftwareTm(port, events.queuesChanged);
    const queues = new PortQueues(port, device, desired, softwareFlows, softwareTm);
    life.parts = { device, desired, softwareFlows, softwareTm, queues, setter: new Setter(port, device, desired) };
    device.onAttached?.(viewOf(port, desired, life.operations));
    return port;
  }

  /** @internal Programs use `Ports.attach`. */
  async attachRepresentors(ports: Ports): Promise<void> {
    for (const [name, device] of this.device.representors ?? []) {
      const driver: Driver = { name: this.driverName, args: defineArgs({}), probe: () => device };
      this.representorPorts.push(await ports.attach({ ...this.devargs, name, args: "" }, { driver }));
    }
  }

  get state(): PortState {
    return this.life.state;
  }

  get removed(): boolean {
    return this.life.removed;
  }

  get owner(): string | undefined {
    return this.currentOwner;
  }

  /** False while it has an owner that speaks for it. A bond's member has an owner, and stays visible. */
  get visible(): boolean {
    return !this.hidden;
  }

  get capabilities(): Capabilities {
    return capabilitiesOf(this.device);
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

  /** Packet types, descriptors and EEPROMs, as far as its device can show them. */
  get inspection(): Inspection {
    return this.device.inspection ?? {};
  }

  /** Undefined on a port that has no say in its link's forward error correction. */
  get fec(): Fec | undefined {
    return this.device.fec && checkedFec(this.device.fec, (work) => this.life.operate(work));
  }

  /** Undefined on a port that has no say over its card's virtual functions. */
  get vfs(): Vfs | undefined {
    this.vfControl ??= this.device.vfs && checkedVfs(this.device.vfs, (work) => this.life.operate(work));
    return this.vfControl;
  }

  /** Undefined unless it is a representor. */
  get switchInfo(): SwitchInfo | undefined {
    return this.device.switchInfo;
  }

  /** The ports that came with this one to stand for other functions of its card, and are still open. */
  get representors(): Port[] {
    return this.representorPorts.filter(({ state }) => state !== "closed");
  }

  /** What the driver offers beyond this contract. Its package has the function that gives this a type. */
  get extras(): unknown {
    return this.device.extras;
  }

  get settings(): PortSettings {
    return this.life.parts.desired.settings;
  }

  /** The last configuration, with its defaults filled in. */
  get setup(): PortSetup | undefined {
    return this.life.setup;
  }

  /** What the next start will use: the last configuration, with the edits since. */
  get nextConfig(): NextConfig {
    return this.life.parts.desired.nextConfig;
  }

  get link(): Link {
    return this.life.link;
  }

  /** True while a finite source, such as a capture file, has frames that have not been received. */
  get hasMoreInput(): boolean {
    return this.queues.carry && (this.device.hasMoreInput?.() || this.life.parts.softwareFlows?.holdsInput) === true;
  }

  /** True while it waits for the writer of a pipe that it reads, or for the reader of one that it writes. */
  get waitsForPipe(): boolean {
    return this.queues.carry && this.device.waitsForPipe?.() === true;
  }

  /** Hides the port from iteration, and keeps other owners off it. */
  claim(owner: string, { visible = false } = {}): void {
    if ((this.owner ?? owner) !== owner) throw new BurstlineError("EPERM", `${this.name}: it belongs to ${this.owner}`);
    this.currentOwner = owner;
    this.hidden = !visible;
  }

  release(owner: string): void {
    this.claim(owner, { visible: true });
    this.currentOwner = undefined;
  }

  /** Changes `nextConfig`, at any time. The next `configure` or `start` checks it, and gives it to the device. */
  editConfig(changes: ConfigChanges): void {
    this.life.parts.desired.edit(changes);
  }

  /** @internal Leaves a stopped port unconfigured, with this as its `nextConfig`. */
  replaceConfig(config: NextConfig): void {
    this.life.configured = false;
    this.life.parts.desired.replace(config);
  }

  /** With no argument it takes `nextConfig`, and with one it replaces that. */
  configure(config?: PortConfig): Promise<void> {
    return this.life.operate(() => this.life.configure(config ? fromPortConfig(config) : this.nextConfig));
  }

  start(): Promise<void> {
    return this.life.operate(() => this.life.start());
  }

  /** Safe while lcores use the port: they let go of its queues first. */
  stop(): Promise<void> {
    return this.life.serialize(() => this.life.stop());
  }

  /** Stops the port if need be, and detaches its device. Its representors go with it. */
  close(): Promise<void> {
    return this.life.serialize(async () => {
      try {
        for (const representor of this.representors) await representor.close();
      } finally {
        await this.life.close();
      }
    });
  }

  /** Resets the device. The port keeps its settings, and has to be configured again. */
  reset(): Promise<void> {
    return this.life.operate(() => this.life.reset());
  }

  /** Changes all of these settings, or, if one is refused, none. */
  set(changes: Partial<PortSettings>): Promise<void> {
    return this.life.operate(async () => {
      if (await this.life.parts.setter.set(changes, this.capabilities)) await this.life.republish();
    });
  }

  startQueue(direction: Direction, id: number): Promise<void> {
    return this.life.operate(() => this.queues.setStarted(direction, id, true, () => this.life.republish()));
  }

  stopQueue(direction: Direction, id: number): Promise<void> {
    return this.life.operate(() => this.queues.setStarted(direction, id, false, () => this.life.republish()));
  }

  /** Gives a queue its size and buffers from `nextConfig` now. If the port is started, the queue must be stopped. */
  setUpQueue(direction: Direction, id: number): Promise<void> {
    return this.life.operate(() => this.life.setUpQueue(direction, id));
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
    this.life.users.add(renew);
    return () => this.life.users.delete(renew);
  }

  /** True while someone has such an arrangement, as whatever forwards on the port does. */
  get inUse(): boolean {
    return this.life.users.size > 0;
  }

  /** Where a user of a transmit queue leaves unsent packets for the next one. Stopping the port frees them. */
  backlog(queue: number): Ring | undefined {
    return this.queues.backlog(queue);
  }

  /** Those since the probe never go backwards, whoever resets the statistics. */
  stats(since: "reset" | "probe" = "reset"): PortStats {
    return this.life.statistics.basic(since);
  }

  /** Every counter, by DPDK's names. */
  xstats(since: "reset" | "probe" = "reset"): Record<string, number> {
    return this.life.statistics.extended(since);
  }

  /** A name's place in this list is its id, which holds until the port is configured again. */
  xstatNames(): string[] {
    return this.life.statistics.names();
  }

  xstatId(name: string): number | undefined {
    const id = this.xstatNames().indexOf(name);
    return id < 0 ? undefined : id;
  }

  /** With no ids, all of them. A counter that the device no longer has reads as 0. */
  xstatsById(ids?: readonly number[]): number[] {
    return this.life.statistics.byId(ids, this.name);
  }

  /** What the device counts outside its queues, since its probe. A port that contains this one adds it to its own. */
  deviceTotals(): DeviceTotals | undefined {
    return this.life.deviceTotals();
  }

  /** @internal Notes that these received packets were dropped as stale. */
  countFlushed(packets: number): void {
    this.life.statistics.flushed += packets;
  }

  /** From now on the queue counts in the extended statistics of the number `counter`, from 0 to 15, and not of its id. */
  mapQueueStats(direction: Direction, id: number, counter: number): void {
    if (!(Number.isInteger(id) && id >= 0 && id < this.nextConfig[direction].count))
      throw new BurstlineError("EINVAL", `${this.name}: it has no ${direction} queue ${id}`);
    this.life.statistics.mapQueue(direction, id, counter);
  }

  resetStats(): void {
    this.life.statistics.reset();
  }

  private get device(): Device {
    return this.life.parts.device;
  }

  private get queues(): PortQueues {
    return this.life.parts.queues;
  }

  private follow(settings: Partial<PortSettings>): void {
    if (!this.life.parts?.setter.follow(settings)) return;
    this.emit("settings", this.settings);
    void this.life.serialize(() => this.life.republish());
  }
}
