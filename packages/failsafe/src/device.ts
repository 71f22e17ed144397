import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { BurstlineError, type Devargs, type MacAddress, randomMac } from "@burstline/config";
import { type Recipe, recipesFor } from "@burstline/core";
import type {
  Capabilities,
  Device,
  DeviceTotals,
  Direction,
  Link,
  PendingSupport,
  Port,
  PortSettings,
  PortSetup,
  Probe,
  QueueSetup,
  QueueUse,
  RxQueue,
  TxQueue,
} from "@burstline/ethdev";
import { SETTING_NAMES, Serializer } from "@burstline/ethdev/kit";
import { sharedCapabilities } from "./capabilities.ts";
import { FailsafeFlows } from "./flows.ts";
import { Intent } from "./intent.ts";
import type { Policy } from "./policy.ts";
import type * as queues from "./queues.ts";
import { Roster } from "./roster.ts";
import type { Source } from "./sources/source.ts";
import type { Failsafe } from "./status.ts";
import { addCounts, type SubDevice } from "./sub-device.ts";

/** A quick command's device is there from the start. A slower one joins when it is ready. */
const START_UP_PATIENCE_MS = 200;
const NO_ADDRESS = "00:00:00:00:00:00";
const NO_LINK: Link = { up: false, speed: 0, fullDuplex: false, autonegotiated: false };

const queueRecipe = recipesFor<typeof queues>(new URL("./queues.js", import.meta.url));

type Complete<T> = { [Member in keyof Required<T>]: T[Member] };

export interface FailsafeOptions extends Policy {
  readonly sources: readonly Source[];
  readonly mac: MacAddress | undefined;
  /** Milliseconds between upkeep rounds. */
  readonly upkeep: number;
}

/** It has every optional member of `Device`, so the compiler objects to a new port operation that it does not pass on. */
export class FailsafeDevice implements Complete<Device> {
  readonly softwareOffloads = false;
  readonly onAttached = undefined;
  readonly flows = new FailsafeFlows({
    present: () => this.roster.present,
    turn: (operation) => this.turns.run(operation),
    prepare: (port) => this.intent.replayQueues(port),
    expel: (failures) => this.expelAll(failures),
  });
  readonly standIns: Device["standIns"] = {
    rxQueue: ({ id }, use) => {
      const all = this.roster.ports.map((port) => port.rxStandIn(id, use));
      return all.every((each) => each !== undefined) ? queueRecipe("failsafeRx", all) : undefined;
    },
    txQueue: ({ id }, use) => {
      const all = this.roster.transmitters.map((port) => port.txStandIn(id, use));
      return all.every((each) => each !== undefined) ? queueRecipe("failsafeTx", all) : undefined;
    },
  };
  readonly apply: NonNullable<Device["apply"]>;
  private readonly probe: Omit<Probe<unknown>, "args">;
  private readonly roster: Roster;
  private readonly intent = new Intent();
  /** The port's operations, and the comings and goings of devices, one at a time. */
  private readonly turns = new Serializer();
  private timer: NodeJS.Timeout | undefined;
  private closed = false;
  /** It stays true when that device has gone, because stages may still hold its packets. */
  private receivesPending = false;

  private constructor(probe: Omit<Probe<unknown>, "args">, { sources, mac, failover, failbackDelay }: FailsafeOptions) {
    this.probe = probe;
    this.roster = new Roster(probe.name, sources, { failover, failbackDelay }, () => void this.review());
    this.apply = Object.fromEntries(
      SETTING_NAMES.map((name) => [name, (value: unknown) => this.set({ [name]: value })]),
    );
    if (mac) Object.assign(this.intent.chosen, { macAddress: mac });
  }

  static async create(probe: Omit<Probe<unknown>, "args">, options: FailsafeOptions): Promise<FailsafeDevice> {
    const device = new FailsafeDevice(probe, options);
    await device.findFirstDevices();
    device.timer = setInterval(() => device.upkeep(), options.upkeep).unref();
    return device;
  }

  get firmwareVersion(): string | undefined {
    return this.roster.active?.port?.firmwareVersion;
  }

  get extras(): Failsafe {
    return this.roster.news;
  }

  get capabilities(): Capabilities {
    return sharedCapabilities(this.roster.ports.map((port) => port.capabilities));
  }

  get pendingOffloads(): PendingSupport {
    return { receives: this.receivesPending, delegated: true };
  }

  get settings(): Device["settings"] {
    return { ...this.intent.inherited, ...this.intent.chosen } as Device["settings"];
  }

  link(): Link {
    return this.roster.active?.port?.link ?? NO_LINK;
  }

  /** Sub-devices are configured as they start, or when a flow rule needs their queues. */
  configure(setup: PortSetup): void {
    this.intent.configured = setup;
  }

  start(setup: PortSetup): Promise<void> {
    return this.turns.run(async () => {
      this.intent.start(setup);
      const { present } = this.roster;
      const failures = await this.onEach((port) => this.intent.replayState(port));
      // One device that refuses is left out. If all that are still there refuse, the fault is in the configuration.
      const remaining = present.filter(({ port }) => !port?.removed);
      if (remaining.length > 0 && remaining.every((sub) => failures.has(sub))) {
        this.intent.running = undefined;
        throw failures.get(remaining[0]);
      }
      await this.expelAll(failures);
      this.roster.review("starting");
    });
  }

  stop(): Promise<void> {
    return this.turns.run(async () => {
      this.intent.running = undefined;
      await this.expelAll(await this.onEach((port) => port.stop()));
      this.roster.review("stopped");
    });
  }

  reset(): Promise<void> {
    return this.turns.run(async () => this.expelAll(await this.onEach((port) => port.reset())));
  }

  close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    for (const { source } of this.roster.all) source.close?.();
    return this.turns.run(async () => {
      for (const sub of this.roster.present) await this.expel(sub);
    });
  }

  setQueueStarted(direction: Direction, id: number, started: boolean): Promise<void> {
    return this.turns.run(async () => {
      this.intent.stoppedQueues[direction][started ? "delete" : "add"](id);
      await this.expelAll(
        await this.onEach((port) => (started ? port.startQueue(direction, id) : port.stopQueue(direction, id))),
      );
    });
  }

  rxQueue({ id }: QueueSetup, use?: QueueUse): Recipe<RxQueue> {
    return queueRecipe(
      "failsafeRx",
      this.roster.ports.map((port) => port.rxQueue(id, use)),
    );
  }

  txQueue({ id }: QueueSetup, use?: QueueUse): Recipe<TxQueue> {
    return queueRecipe(
      "failsafeTx",
      this.roster.transmitters.map((port) => port.txQueue(id, use)),
    );
  }

  burstMode(direction: Direction, id: number): string | undefined {
    const port = this.roster.active?.port;
    return port?.setup?.[direction][id] && port.queueInfo(direction, id).burstMode;
  }

  hasMoreInput(): boolean {
    return this.roster.ports.some((port) => port.hasMoreInput);
  }

  /** Packets are counted in the port's own queues, which outlive every device. These are the devices' other counts. */
  totals(): DeviceTotals {
    const all = this.roster.all.map(({ totals }) => totals);
    const named = (kind: "xstats" | "gauges"): Record<string, number> =>
      Object.fromEntries(
        all.flatMap((totals, index) =>
          Object.entries(totals[kind] ?? {}).map(([name, value]) => [`sub${index}_${name}`, value]),
        ),
      );
    const xstats = { failovers: this.extras.status().failovers, ...named("xstats") };
    return { stats: addCounts(...all.map(({ stats }) => stats)), xstats, gauges: named("gauges") };
  }

  /** In order of preference, so that the first device which is there gives the port its address. */
  private async findFirstDevices(): Promise<void> {
    const patience = sleep(START_UP_PATIENCE_MS, undefined, { ref: false });
    const answers = this.roster.all.map((sub) => ({ sub, answer: this.ask(sub) }));
    for (const { sub, answer } of answers) {
      const inTime = await Promise.race([answer.then(() => true), patience.then(() => setImmediate(false))]);
      const arrival = answer.then((devargs) => this.admit(sub, devargs));
      if (inTime) await arrival;
    }
    await this.turns.run(() => this.inheritFrom(undefined));
  }

  private inheritFrom(port: Port | undefined): void {
    if (this.intent.inherited.macAddress) return;
    const { macAddress = NO_ADDRESS, mtu = 1500, promiscuous = true, allMulticast = false } = port?.settings ?? {};
    const usable = macAddress === NO_ADDRESS ? randomMac() : (macAddress as MacAddress);
    this.intent.inherited = { macAddress: usable, mtu, promiscuous, allMulticast };
  }

  private upkeep(): void {
    for (const sub of this.roster.all) {
      if (sub.port) sub.source.idle?.();
      else if (!sub.arriving) void this.ask(sub).then((devargs) => this.admit(sub, devargs));
    }
    // A device whose link has had a whole round to come up is judged like any other.
    const settling = this.roster.present.filter((sub) => sub.settling);
    for (const sub of settling) sub.settling = false;
    if (settling.length > 0) void this.review();
  }

  /** It takes no turn, so a slow command holds nothing up. */
  private async ask(sub: SubDevice): Promise<Devargs | undefined> {
    sub.arriving = true;
    try {
      return await sub.source.resolve();
    } catch (error) {
      if (!this.closed) this.roster.blame(sub, error);
      return undefined;
    }
  }

  private admit(sub: SubDevice, devargs: Devargs | undefined): Promise<void> {
    return this.turns.run(async () => {
      try {
        if (devargs && !this.closed) await this.plug(sub, devargs);
      } catch (error) {
        this.roster.blame(sub, error);
        await this.expel(sub);
      } finally {
        sub.arriving = false;
      }
    });
  }

  private async plug(sub: SubDevice, devargs: Devargs): Promise<void> {
    const { ports, name, events } = this.probe;
    const port = await sub.acquire(devargs, ports, name);
    this.inheritFrom(port);
    await this.intent.replaySettings(port);
    await this.flows.replay(sub, port);
    await this.intent.replayState(port);
    if (port.removed) throw new BurstlineError("ENODEV", `${port.name}: it has been removed`);
    port.use(events.queuesChanged);
    port.on("link", () => void this.review()).on("failed", events.failed);
    port.once("removed", () => void this.handleRemoval(sub, port));
    sub.port = port;
    this.receivesPending ||= port.receivesPending;
    sub.settling = this.intent.running !== undefined;
    await this.review();
    this.roster.announce("plugged", sub);
  }

  private handleRemoval(sub: SubDevice, port: Port): Promise<void> {
    return this.turns.run(async () => {
      if (sub.port === port) await this.expelAll(new Map([[sub, new Error(`${port.name}: it has been removed`)]]));
    });
  }

  /** Takes a device out of the data path, and only then stops and closes it. Upkeep will look for it again. */
  private async expel(sub: SubDevice): Promise<void> {
    const wasPresent = sub.port !== undefined;
    sub.port = undefined;
    if (wasPresent) await this.review();
    this.flows.leave(sub);
    await sub.release().catch((error) => this.roster.blame(sub, error));
    if (wasPresent) this.roster.announce("unplugged", sub);
  }

  private async expelAll(failures: ReadonlyMap<SubDevice, unknown>): Promise<void> {
    for (const [sub, error] of failures) {
      this.roster.blame(sub, error);
      await this.expel(sub);
    }
  }

  private async review(): Promise<void> {
    this.roster.review(this.intent.running ? "running" : "stopped");
    await this.probe.events.queuesChanged();
  }

  private async onEach(operation: (port: Port) => Promise<void>): Promise<Map<SubDevice, unknown>> {
    const failures = new Map<SubDevice, unknown>();
    for (const sub of this.roster.present) await operation(sub.port as Port).catch((error) => failures.set(sub, error));
    return failures;
  }

  /** On every device, or, if one that is still there refuses, on none. */
  private set(change: Partial<PortSettings>): Promise<void> {
    return this.turns.run(async () => {
      const undo: (() => Promise<void>)[] = [];
      for (const port of this.roster.ports) {
        const before = Object.fromEntries(
          Object.keys(change).map((name) => [name, port.settings[name as keyof PortSettings]]),
        );
        try {
          await port.set(change);
          undo.push(() => port.set(before));
        } catch (error) {
          if (port.removed) continue;
          await Promise.allSettled(undo.map((restore) => restore()));
          throw error;
        }
      }
      Object.assign(this.intent.chosen, change);
    });
  }
}
