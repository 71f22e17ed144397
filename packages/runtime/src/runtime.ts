import { EventEmitter } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError, type Devargs, type EalOptions } from "@burstline/config";
import type { Mempool } from "@burstline/core";
import { guardProcess } from "@burstline/core/internal";
import type { Port, Ports } from "@burstline/ethdev";
import { Serializer } from "@burstline/ethdev/kit";
import type { Arguments, CommandInfo, DataPlane, LatencyMeter, NodeCounters, PipelineSource } from "@burstline/graph";
import { honourNohup } from "@burstline/linux/internal";
import type { EmulatedCard, PciBus } from "@burstline/pci";
import { Buses, type RuntimeDriver } from "./eal/buses.ts";
import { initEal } from "./eal/eal.ts";
import { importDrivers } from "./eal/import-drivers.ts";
import { Lcores } from "./eal/lcores.ts";
import { createPools } from "./eal/pool.ts";
import { type RuntimeEvents, report } from "./events/events.ts";
import { awaitCommand } from "./forwarding/commands.ts";
import { type Engine, loadEngine } from "./forwarding/engine.ts";
import { Forwarding } from "./forwarding/forwarding.ts";
import { Selection } from "./forwarding/selection.ts";
import { changed, DEFAULT_SETTINGS } from "./forwarding/settings.ts";
import type { RuntimeOptions } from "./options.ts";
import { PortManager, type QueueChanges } from "./ports/port-manager.ts";
import { BitRateMeter } from "./statistics/bit-rates.ts";

const LOOK_MS = 5;

/** A data plane and all that it runs on: lcores, buses, a pool and ports. */
export class Runtime {
  readonly eal: EalOptions;
  readonly events = new EventEmitter<RuntimeEvents>();
  readonly lcores: Lcores;
  /** Those that are not hidden inside another, in order of id. A bond's members are among them. After `close`, those that it had. */
  declare readonly ports: Port[];
  /** Every port, also those inside others, and the drivers of virtual devices. */
  readonly registry: Ports;
  readonly bus: PciBus;
  /** Those of `--emulate`. */
  readonly cards: readonly EmulatedCard[];
  readonly forwarding: Forwarding;
  /** To look at, and to talk to its stages. It is started and stopped from here. */
  readonly plane: DataPlane;
  readonly latency: LatencyMeter | undefined;
  readonly bitRates: BitRateMeter | undefined;
  /** Fires when the runtime has begun to end. */
  readonly ending: AbortSignal;
  private readonly options: RuntimeOptions;
  private readonly buses: Buses;
  private readonly manager: PortManager;
  private readonly turns = new Serializer();
  private readonly end = new AbortController();
  private mempools: readonly Mempool[] | undefined;
  private lastPorts: Port[] | undefined;
  private closing: Promise<Record<string, NodeCounters>> | undefined;

  private constructor(options: RuntimeOptions, eal: EalOptions, drivers: readonly RuntimeDriver[], engine: Engine) {
    const { events } = this;
    const { pin = eal.lcores !== undefined, busyPoll = false, watch = false, latency, signal } = options;
    const pool = (): Mempool => this.pool;
    this.options = options;
    this.eal = eal;
    this.ending = signal ? AbortSignal.any([signal, this.end.signal]) : this.end.signal;
    this.buses = new Buses(eal, drivers);
    this.registry = this.buses.registry;
    this.bus = this.buses.pci;
    this.cards = this.buses.cards;
    this.manager = new PortManager(this.registry, () => this.pools, options.portDefaults ?? {}, events);
    // An own property, since programs spread what `launch` returns into a target for the control service.
    Object.defineProperty(this, "ports", { enumerable: true, get: () => this.lastPorts ?? this.manager.all });
    this.lcores = new Lcores(eal, { pin, busyPoll }, events);
    const selection = new Selection(this.manager, this.lcores, options.topology ?? "paired");
    const settings = changed(DEFAULT_SETTINGS, options.forwarding);
    this.forwarding = new Forwarding({
      selection,
      lcores: this.lcores,
      events,
      engine,
      settings,
      latency,
      watch,
      ending: this.ending,
      pool,
    });
    this.plane = this.forwarding.plane;
    this.latency = latency;
    this.bitRates = options.bitRates
      ? new BitRateMeter({ [Symbol.iterator]: () => this.manager.all.values() })
      : undefined;
    // Its thread starts while the ports do. A failure shows again at the first start.
    this.lcores.get(this.lcores.workers[0]).catch(() => {});
  }

  /** A runtime with its devices attached and started. Nothing forwards yet. */
  static async open(options: RuntimeOptions): Promise<Runtime> {
    const runtime = await Runtime.create(options);
    return runtime.closeIfFails(async () => {
      await runtime.probe();
      await runtime.startPorts();
      runtime.lcores.pinMain();
    });
  }

  /** The first step of `open`, for a program that takes the others itself. It touches no device and no file. */
  static async create(options: RuntimeOptions): Promise<Runtime> {
    guardProcess();
    honourNohup();
    const eal = initEal(options.eal ?? "--no-pci");
    const imported = await Promise.all(eal.drivers.map(importDrivers));
    // On the PCI bus the first driver to match has a function, and the user's should.
    return new Runtime(options, eal, [...imported.flat(), ...options.drivers], await loadEngine("io"));
  }

  /** Where received packets go. It is made when it is first needed. */
  get pool(): Mempool {
    return this.pools[0];
  }

  /** That one, and then one for each of `otherPoolSizes`. */
  get pools(): readonly Mempool[] {
    if (!this.mempools) this.requireOpen();
    this.mempools ??= createPools(this.eal, this.options.pool, this.options.otherPoolSizes);
    return this.mempools;
  }

  port(id: number): Port {
    return this.manager.get(id);
  }

  /**
   * Plugs in the modelled cards, attaches the devices of the EAL options and then these, and starts none. If no device
   * is allowed by `-a` or given here, it takes every PCI function that it has a driver for.
   */
  async probe(devices: readonly string[] = []): Promise<void> {
    this.requireOpen();
    await this.buses.plugInCards(this.ending, (warning) => report(this.events, "warning", warning));
    const listed = await this.buses.devices({ scan: devices.length === 0 });
    for (const device of listed) await this.manager.attach(device).catch((error) => this.buses.leaveOut(device, error));
    for (const device of devices) await this.manager.attach(device);
  }

  /** Attaches a device, such as `net_null1` or `18:00.0`, and starts its ports. They forward from the next start. */
  async attach(device: string | Devargs, { start = true } = {}): Promise<Port[]> {
    this.requireOpen();
    const ports = await this.manager.attach(device);
    try {
      if (start) await this.startPorts(ports);
    } catch (error) {
      for (const port of ports) await port.close();
      throw error;
    }
    return ports;
  }

  /** Stops and closes a port that is not forwarding. */
  async detach(port: Port): Promise<void> {
    if (this.forwarding.uses(port)) throw new BurstlineError("EBUSY", `port ${port.id} is forwarding: stop that first`);
    if (port.visible && port.owner !== undefined)
      throw new BurstlineError("EBUSY", `port ${port.id} is a member of ${port.owner}: remove it from that first`);
    await port.close();
  }

  /** Takes on the ports that drivers have made by themselves since the last attach, such as a mirror interface. */
  adoptPorts(): Promise<Port[]> {
    return this.manager.adoptNew();
  }

  /** Changes the queues of every port from its next start, and of those that are attached later. */
  editQueues(changes: QueueChanges): void {
    this.manager.editQueues(changes);
  }

  /** Configures those that are stopped, and then calls `start` for each. */
  startPorts(ports: readonly Port[] = this.ports, start = (port: Port): Promise<void> => port.start()): Promise<void> {
    return this.manager.start(ports, start);
  }

  /** Forwards with this engine, file, stage or pipeline. If it loads, it ends the one that is running. */
  async run<Values>(source: PipelineSource<Values>, args?: NoInfer<Arguments<Values>>): Promise<void> {
    await this.forwarding.choose(source, args);
    await this.forwarding.stop();
    await this.forwarding.start();
  }

  /** Does nothing if it is forwarding already. */
  async startForwarding(): Promise<void> {
    if (!this.forwarding.running) await this.forwarding.start();
  }

  stopForwarding(): Promise<void> {
    return this.forwarding.stop();
  }

  /** Compiles and builds the pipeline again, and swaps it in with no packet lost. If that fails, the old goes on. */
  async reload(args?: Arguments): Promise<void> {
    await this.forwarding.reload(args);
  }

  /** Those that the running pipeline declares, or else the one that is chosen for the next start. */
  commands(): CommandInfo[] {
    return this.forwarding.pipeline.commands();
  }

  /** Resolves to what the command returns. It waits for 30 seconds at most. */
  call(command: string, args?: Arguments): Promise<unknown> {
    return awaitCommand(command, this.forwarding.pipeline.call(command, args), this.ending);
  }

  /** What that pipeline's `build` keeps under this name. A reload may destroy that, so ask for it each time. */
  kept<T = unknown>(name: string): T | undefined {
    return this.forwarding.pipeline.kept(name);
  }

  /** By the pipeline's nodes, over all streams. "rx" and "tx" are the ports' queues, unless nodes have those names. */
  counters(): Record<string, NodeCounters> {
    return this.forwarding.counters();
  }

  /** @internal True while the replay of a capture is held up by a pipe, at either end, or by a shaper. */
  get replayIsHeldUp(): boolean {
    const ports = this.ports.filter((port) => this.forwarding.uses(port));
    const holds = (port: Port): boolean => port.waitsForPipe || port.tm.heldPackets > 0;
    if (!ports.some((port) => port.capabilities.lossless) || !ports.some(holds)) return false;
    // Live traffic that is too much for a reader would keep its pipe full for ever.
    const overflows = this.forwarding.stats()?.streams.some(({ txDropped }) => txDropped > 0);
    return !overflows || ports.some((port) => port.hasMoreInput);
  }

  /** Resolves when every capture has been read to its end and no pipe or shaper holds its frames back, or nothing is reading any more. */
  async inputEnded(): Promise<void> {
    const reads = (port: Port): boolean => port.hasMoreInput && this.forwarding.uses(port);
    const busy = (): boolean => this.ports.some(reads) || this.replayIsHeldUp;
    while (busy() && this.plane.loads().every(({ alive }) => alive)) await sleep(LOOK_MS);
  }

  /** Runs a change of several steps while no other does. The control service's clients take their turns here too. */
  inTurn<T>(change: () => T | Promise<T>): Promise<T> {
    return this.turns.run(change);
  }

  /** Sends on what is under way, closes the ports, frees everything, and gives the last `counters`. */
  close(): Promise<Record<string, NodeCounters>> {
    this.closing ??= this.shutDown();
    return this.closing;
  }

  /** @internal Takes the rest of the steps of a start, so that a failure leaves nothing behind. */
  async closeIfFails(steps: () => Promise<void>): Promise<this> {
    try {
      await steps();
      return this;
    } catch (error) {
      await this.close().catch(() => {});
      throw error;
    }
  }

  private requireOpen(): void {
    if (this.closing) throw new BurstlineError("ENODEV", "the runtime has been closed");
  }

  /** Goes on past a failure, so that every capture file is finished and every interface is put back. */
  private async shutDown(): Promise<Record<string, NodeCounters>> {
    this.end.abort();
    this.bitRates?.close();
    this.lastPorts = this.ports;
    const failures: unknown[] = [];
    const steps = [
      () => this.forwarding.close(),
      () => this.registry.close(),
      () => this.buses.close(),
      () => this.lcores.close(),
      ...(this.mempools ?? []).map((pool) => async () => pool.destroy()),
    ];
    for (const step of steps) await step().catch((error) => failures.push(error));
    if (failures.length > 0) throw failures[0];
    return this.counters();
  }
}
