import { BurstlineError, type Devargs } from "@burstline/config";
import type { Recipe } from "@burstline/core";
import type { Capabilities } from "../config/capabilities.ts";
import type { Direction, PortSetup, QueueSetup } from "../config/configuration.ts";
import { type PortSettings, SETTING_NAMES } from "../config/settings.ts";
import type { FlowEngine } from "../flow/engine.ts";
import type { PendingSupport, QueueUse } from "../pending/limits.ts";
import type { Device, Link, PortView } from "../port/device.ts";
import type { Probe } from "../port/driver.ts";
import type { Port } from "../port/port.ts";
import { ownQueue } from "../port/queue-stack.ts";
import { Serializer } from "../port/serializer.ts";
import type { DeviceTotals } from "../port/statistics.ts";
import type { RxQueue, TxQueue } from "../queues/queue.ts";
import { sharedCapabilities } from "./capabilities.ts";
import { MemberFlows } from "./flows.ts";
import type { Member } from "./member.ts";
import { Replay, setOnAll } from "./replay.ts";
import { MemberTotals } from "./totals.ts";

const NO_LINK: Link = { up: false, speed: 0, fullDuplex: false, autonegotiated: false };

/**
 * With every optional member, so that the compiler objects to a new port operation that is not passed on. A member's
 * place in its card's switch stays its own, and so does its scheduler: one hierarchy spans the members, in software.
 * Its FEC and its VFs are its own too, and its queues change only while it is stopped.
 */
type CompleteDevice = {
  [Name in Exclude<
    keyof Device,
    "inspection" | "tm" | "fec" | "vfs" | "dcb" | "changeQueues" | "representors" | "switchInfo"
  >]: Device[Name];
};

const portsOf = (members: readonly Member[]): Port[] => members.flatMap(({ port }) => port ?? []);

/**
 * A device that is made of other ports, its members, which may join and leave at any time. It keeps each of them set,
 * configured, started and ruled as its own port is. A driver adds the policy: which members there are, and which carry
 * the traffic. Packets are counted in the port's own queues, which outlive every member, unless a member is visible.
 */
export abstract class CompositeDevice<M extends Member = Member> implements CompleteDevice {
  readonly softwareOffloads = false;
  readonly apply: NonNullable<Device["apply"]> = Object.fromEntries(
    SETTING_NAMES.map((name) => [name, (value: unknown) => this.set({ [name]: value })]),
  );
  /** From the beginning of `start` to the beginning of `stop`. */
  protected running = false;
  protected closed = false;
  private readonly probe: Omit<Probe<unknown>, "args">;
  private readonly replay: Replay;
  private readonly rules = new MemberFlows<M>({
    present: () => this.present,
    isolated: () => this.replay.outer?.isolated ?? false,
    prepare: (port) => this.replay.queues(port),
    remove: (failures) => this.removeAll(failures),
  });
  private readonly counts = new MemberTotals();
  /** By member, what ends the listening to its port. */
  private readonly subscriptions = new Map<M, () => void>();
  /** Until there is a port, among whose operations the comings and goings of members take their turns. */
  private readonly duringProbe = new Serializer();
  /** It stays true when that member has gone, because stages may still hold its packets. */
  private receivesPending = false;

  /** `settings` are those that the devargs give. A member must take them, as it must those that the user sets. */
  constructor(probe: Omit<Probe<unknown>, "args">, settings: Partial<PortSettings> = {}) {
    this.probe = probe;
    this.replay = new Replay(settings);
  }

  get capabilities(): Capabilities {
    return sharedCapabilities(portsOf(this.members).map((port) => port.capabilities));
  }

  get settings(): Device["settings"] {
    return this.replay.initialSettings;
  }

  get flows(): FlowEngine {
    return this.rules;
  }

  get pendingOffloads(): PendingSupport {
    return { receives: this.receivesPending, delegated: true };
  }

  get firmwareVersion(): string | undefined {
    return this.primary?.firmwareVersion;
  }

  get extras(): unknown {
    return undefined;
  }

  get warmUpQueues(): Device["warmUpQueues"] {
    const usual = CompositeDevice.prototype;
    if (this.rxQueue !== usual.rxQueue || this.txQueue !== usual.txQueue) return undefined;
    return {
      rxQueue: ({ id }, use) => {
        const all = portsOf(this.receivers).map((port) => port.rxWarmUp(id, use));
        return all.every((each) => each !== undefined) ? ownQueue("roundRobinRx", all) : undefined;
      },
      txQueue: ({ id }, use) => {
        const all = portsOf(this.transmitters).map((port) => port.txWarmUp(id, use));
        return all.every((each) => each !== undefined) ? ownQueue("fallbackTx", all) : undefined;
      },
    };
  }

  onAttached(port: PortView): void {
    this.replay.outer = port;
    // A member may still be on its way in.
    void port.inTurn(() => this.duringProbe.run(() => {}));
  }

  link(): Link {
    return this.primary?.link ?? NO_LINK;
  }

  /** Members are configured as they start, or when a flow rule needs their queues. */
  configure(_setup: PortSetup): void | Promise<void> {}

  /** One member that refuses is left out. If all that are still there refuse, the fault is in the configuration. */
  async start(_setup: PortSetup): Promise<void> {
    this.running = true;
    const failures = await this.onEach((port) => this.replay.start(port));
    const remaining = this.present.filter(({ port }) => !port?.removed);
    if (remaining.length > 0 && remaining.every((member) => failures.has(member))) {
      this.running = false;
      throw failures.get(remaining[0]);
    }
    await this.removeAll(failures);
  }

  async stop(): Promise<void> {
    this.running = false;
    await this.removeAll(await this.onEach((port) => port.stop()));
  }

  async reset(): Promise<void> {
    await this.removeAll(await this.onEach((port) => port.reset()));
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const member of this.present) await this.remove(member);
  }

  async setQueueStarted(direction: Direction, id: number, started: boolean): Promise<void> {
    await this.removeAll(
      await this.onEach((port) => (started ? port.startQueue(direction, id) : port.stopQueue(direction, id))),
    );
  }

  /** It receives from all `receivers`, and none can starve another. */
  rxQueue({ id }: QueueSetup, use?: QueueUse): Recipe<RxQueue> {
    const queues = portsOf(this.receivers).map((port) => port.rxQueue(id, use));
    return ownQueue("roundRobinRx", queues);
  }

  /** It sends by the first of the `transmitters` that has not gone. To spread packets, give a recipe of your own. */
  txQueue({ id }: QueueSetup, use?: QueueUse): Recipe<TxQueue> {
    const queues = portsOf(this.transmitters).map((port) => port.txQueue(id, use));
    return ownQueue("fallbackTx", queues);
  }

  burstMode(direction: Direction, id: number): string | undefined {
    const port = this.primary;
    return port?.setup?.[direction][id] && port.queueInfo(direction, id).burstMode;
  }

  hasMoreInput(): boolean {
    return portsOf(this.receivers).some((port) => port.hasMoreInput);
  }

  waitsForPipe(): boolean {
    return portsOf(this.receivers).some((port) => port.waitsForPipe);
  }

  totals(): DeviceTotals {
    return this.counts.sum(this.members);
  }

  /** In order of preference. Put one here before it joins, and take it out, if at all, after it has left. */
  protected abstract readonly members: readonly M[];

  /** The members that have a port now. */
  protected get present(): M[] {
    return this.members.filter(({ port }) => port !== undefined);
  }

  protected get receivers(): readonly M[] {
    return this.present;
  }

  /** The first of them gives the port its link, its firmware version and its burst mode. */
  protected get transmitters(): readonly M[] {
    return this.present;
  }

  /** What one member is told in the place of the port's settings, such as an address of its own. */
  protected settingsFor(_member: M, settings: Partial<PortSettings>): Partial<PortSettings> {
    return settings;
  }

  /** The time to choose `receivers` and `transmitters`: a member has joined or left, or its link has changed. */
  protected select(): void {}

  /** The lcores use it now. */
  protected onJoined(_member: M): void {}

  /** Its port has been closed or given back. */
  protected onLeft(_member: M): void {}

  /** Why a member is about to leave unasked, or what went wrong as it left. */
  protected abstract onFailed(member: M, error: Error): void;

  /**
   * Fills a member's place, or rejects and leaves it empty. Devargs are probed, and that port is closed when it leaves.
   * A stopped port is borrowed: it loses its flow rules, and goes back with the settings and the configuration that it
   * had. This waits for the port's operations, so none of those may await it, unless it says that it `hasTurn`, as may
   * work within `inTurn`. Nor may they await `leave`.
   */
  protected join(member: M, device: Devargs | Port, { hasTurn = false } = {}): Promise<void> {
    const { ports, name } = this.probe;
    const admit = async (): Promise<void> => {
      if (this.closed) throw new BurstlineError("ENODEV", `${name}: it is closed`);
      const port = await member.acquire(device, ports, name);
      try {
        await this.bringIn(member, port);
      } catch (error) {
        await this.remove(member);
        throw error;
      }
    };
    return hasTurn ? admit() : this.inTurn(admit);
  }

  protected leave(member: M): Promise<void> {
    return this.inTurn(() => this.remove(member));
  }

  /** Calls `select`, and resolves when every lcore has queues that follow it. */
  protected async reselect(): Promise<void> {
    this.select();
    await this.probe.events.queuesChanged();
  }

  /** Runs the driver's own work between the port's operations and the comings and goings of members. */
  protected inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.replay.outer?.inTurn(work) ?? this.duringProbe.run(work);
  }

  /** Passes a change of the port's settings on to its members. */
  protected set(change: Partial<PortSettings>): Promise<void> {
    return setOnAll(this.present.map((member) => [member.port as Port, this.settingsFor(member, change)]));
  }

  private get primary(): Port | undefined {
    return portsOf(this.transmitters)[0];
  }

  private async bringIn(member: M, port: Port): Promise<void> {
    await this.replay.settings(port, (settings) => this.settingsFor(member, settings));
    await this.rules.replay(member, port);
    if (this.running) await this.replay.start(port);
    if (port.removed) throw new BurstlineError("ENODEV", `${port.name}: it has been removed`);
    this.subscribe(member, port);
    member.port = port;
    this.receivesPending ||= port.receivesPending;
    await this.reselect();
    this.onJoined(member);
  }

  private subscribe(member: M, port: Port): void {
    const { queuesChanged, failed } = this.probe.events;
    const link = (): void => void this.reselect();
    const removed = (): void =>
      void this.inTurn(async () => {
        if (member.port === port)
          await this.removeAll(new Map([[member, new Error(`${port.name}: it has been removed`)]]));
      });
    const stopUsing = port.use(queuesChanged);
    port.on("link", link).on("failed", failed).on("removed", removed).on("closed", removed);
    this.subscriptions.set(member, () => {
      stopUsing();
      port.off("link", link).off("failed", failed).off("removed", removed).off("closed", removed);
    });
  }

  /** Takes a member out of the data path, and only then stops its port. */
  private async remove(member: M): Promise<void> {
    const wasPresent = member.port !== undefined;
    member.port = undefined;
    if (wasPresent) await this.reselect();
    this.rules.leave(member);
    await member
      .release(this.replay.settingNames, (totals) => this.counts.retire(member.label, totals))
      .catch((error) => this.onFailed(member, error));
    this.subscriptions.get(member)?.();
    this.subscriptions.delete(member);
    if (wasPresent) this.onLeft(member);
  }

  private async removeAll(failures: ReadonlyMap<M, unknown>): Promise<void> {
    for (const [member, error] of failures) {
      this.onFailed(member, error as Error);
      await this.remove(member);
    }
  }

  private async onEach(operation: (port: Port) => Promise<void>): Promise<Map<M, unknown>> {
    const failures = new Map<M, unknown>();
    for (const member of this.present)
      await operation(member.port as Port).catch((error) => failures.set(member, error));
    return failures;
  }
}
