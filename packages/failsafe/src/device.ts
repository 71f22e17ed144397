import { setImmediate } from "node:timers/promises";
import type { Devargs, MacAddress } from "@burstline/config";
import { setDeadline } from "@burstline/core/kit";
import type { DeviceTotals, PortSetup, Probe } from "@burstline/ethdev";
import { CompositeDevice } from "@burstline/ethdev/kit";
import type { Policy } from "./policy.ts";
import { Selector } from "./selector.ts";
import type { Source } from "./sources/source.ts";
import type { Failsafe } from "./status.ts";
import { SubDevice } from "./sub-device.ts";

/** A quick command's device is there from the start. A slower one joins when it is ready. */
const START_UP_PATIENCE_MS = 200;

export interface FailsafeOptions extends Policy {
  readonly sources: readonly Source[];
  readonly mac: MacAddress | undefined;
  /** Milliseconds between upkeep rounds. */
  readonly upkeep: number;
}

/** It receives from every sub-device, transmits by one, and keeps looking for those that are absent. */
export class FailsafeDevice extends CompositeDevice<SubDevice> {
  protected readonly members: readonly SubDevice[];
  private readonly selector: Selector;
  private timer: NodeJS.Timeout | undefined;

  private constructor(probe: Omit<Probe<unknown>, "args">, { sources, mac, failover, failbackDelay }: FailsafeOptions) {
    super(probe, mac && { macAddress: mac });
    this.members = sources.map((source, index) => new SubDevice(index, source));
    this.selector = new Selector(probe.name, this.members, { failover, failbackDelay }, () => void this.reselect());
  }

  static async create(probe: Omit<Probe<unknown>, "args">, options: FailsafeOptions): Promise<FailsafeDevice> {
    const device = new FailsafeDevice(probe, options);
    await device.findFirstDevices();
    device.timer = setInterval(() => device.upkeep(), options.upkeep).unref();
    return device;
  }

  override get extras(): Failsafe {
    return this.selector.events;
  }

  override async start(setup: PortSetup): Promise<void> {
    await super.start(setup);
    this.selector.select("starting");
  }

  override async stop(): Promise<void> {
    await super.stop();
    this.selector.select("stopped");
  }

  override close(): Promise<void> {
    clearInterval(this.timer);
    for (const { source } of this.members) source.close?.();
    return super.close();
  }

  override totals(): DeviceTotals {
    const totals = super.totals();
    return { ...totals, xstats: { failovers: this.extras.status().failovers, ...totals.xstats } };
  }

  /** The active one, and then those that a burst falls back on: the fit ones first. */
  protected override get transmitters(): SubDevice[] {
    const rank = (sub: SubDevice): number => (sub === this.selector.active ? 0 : sub.fitSince !== undefined ? 1 : 2);
    return this.present.sort((a, b) => rank(a) - rank(b));
  }

  protected override select(): void {
    this.selector.select(this.running ? "running" : "stopped");
  }

  protected override onJoined(sub: SubDevice): void {
    this.selector.announce("plugged", sub);
  }

  /** Upkeep will look for it again. */
  protected override onLeft(sub: SubDevice): void {
    this.selector.announce("unplugged", sub);
  }

  protected onFailed(sub: SubDevice, error: Error): void {
    this.selector.reportError(sub, error);
  }

  /** In order of preference, so that the first device which is there gives the port its address. */
  private async findFirstDevices(): Promise<void> {
    const patience = new Promise<void>((resolve) => setDeadline(resolve, START_UP_PATIENCE_MS).unref());
    const answers = this.members.map((sub) => ({ sub, answer: this.ask(sub) }));
    for (const { sub, answer } of answers) {
      const inTime = await Promise.race([answer.then(() => true), patience.then(() => setImmediate(false))]);
      const arrival = answer.then((devargs) => this.plug(sub, devargs));
      if (inTime) await arrival;
    }
    // A late one that is on its way in by now can still do so.
    await this.inTurn(async () => {});
  }

  private upkeep(): void {
    for (const sub of this.members) {
      if (sub.port) sub.source.idle?.();
      else if (!sub.arriving) void this.ask(sub).then((devargs) => this.plug(sub, devargs));
    }
    // A device whose link has had a whole round to come up is judged like any other.
    const settling = this.present.filter((sub) => sub.settling);
    for (const sub of settling) sub.settling = false;
    if (settling.length > 0) void this.reselect();
  }

  /** It takes no turn, so a slow command holds nothing up. */
  private async ask(sub: SubDevice): Promise<Devargs | undefined> {
    sub.arriving = true;
    try {
      return await sub.source.resolve();
    } catch (error) {
      if (!this.closed) this.onFailed(sub, error as Error);
      return undefined;
    }
  }

  private async plug(sub: SubDevice, devargs: Devargs | undefined): Promise<void> {
    try {
      if (devargs) await this.join(sub, devargs);
    } catch (error) {
      if (!this.closed) this.onFailed(sub, error as Error);
    } finally {
      sub.arriving = false;
    }
  }
}
