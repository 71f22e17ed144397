import { LogType } from "@burstline/core";
import type { Port } from "@burstline/ethdev";
import { choose, type Policy } from "./policy.ts";
import type { Source } from "./sources/source.ts";
import { type Failover, Failsafe, type FailsafeStatus, type SubDeviceStatus } from "./status.ts";
import { SubDevice } from "./sub-device.ts";

const HISTORY = 16;

const log = new LogType("pmd.net.failsafe");

/** The sub-devices, which of them transmits, and the record of what has happened to them. */
export class Roster {
  readonly all: readonly SubDevice[];
  readonly news = new Failsafe(() => this.status());
  active: SubDevice | undefined;
  private readonly name: string;
  private readonly policy: Policy;
  private readonly onTimer: () => void;
  private timer: NodeJS.Timeout | undefined;
  private failovers = 0;
  private history: Failover[] = [];

  /** `onTimer` is to call `review`, when a delay has run out. */
  constructor(name: string, sources: readonly Source[], policy: Policy, onTimer: () => void) {
    this.name = name;
    this.all = sources.map((source, index) => new SubDevice(index, source));
    this.policy = policy;
    this.onTimer = onTimer;
  }

  /** In order of preference. */
  get present(): SubDevice[] {
    return this.all.filter(({ port }) => port !== undefined);
  }

  get ports(): Port[] {
    return this.present.map(({ port }) => port as Port);
  }

  /** The active one, and then those that a burst falls back on: the fit ones first. */
  get transmitters(): Port[] {
    const rank = (sub: SubDevice): number => (sub === this.active ? 0 : sub.fitSince !== undefined ? 1 : 2);
    return this.present.sort((a, b) => rank(a) - rank(b)).map(({ port }) => port as Port);
  }

  /** Chooses the active device again. Only a change under way is damped, and counts as a fail-over. */
  review(phase: "stopped" | "starting" | "running"): void {
    const now = performance.now();
    for (const sub of this.all) {
      const linkUp = sub.port?.link.up ?? false;
      sub.settling &&= !linkUp;
      const fit =
        sub.port !== undefined &&
        (phase === "stopped" || linkUp || (this.policy.failover === "removal" && !sub.settling));
      sub.fitSince = fit ? (sub.fitSince ?? now) : undefined;
    }
    const before = this.active;
    const { active, reviewAt } = choose(this.present, before, phase === "running" ? this.policy.failbackDelay : 0, now);
    this.active = active;
    clearTimeout(this.timer);
    if (reviewAt !== undefined) this.timer = setTimeout(this.onTimer, Math.ceil(reviewAt - now)).unref();
    if (phase === "running" && active !== before) this.recordFailover(before);
  }

  announce(event: "plugged" | "unplugged", sub: SubDevice): void {
    log.info(`${this.name}: sub-device ${sub.index}, ${sub.name}, is ${event}`);
    this.news.emit(event, this.describe(sub));
  }

  /** The same error at each round is said once. */
  blame(sub: SubDevice, error: unknown): void {
    const message = (error as Error).message;
    if (message === sub.lastError) return;
    sub.lastError = message;
    log.notice(`${this.name}: sub-device ${sub.index}, ${sub.source.label}: ${message}`);
    this.news.emit("trouble", this.describe(sub));
  }

  private recordFailover(from: SubDevice | undefined): void {
    const to = this.active;
    const reason = !from || from.fitSince !== undefined ? "failback" : from.port ? "link down" : "removal";
    const failover: Failover = { time: new Date(), from: from?.index, to: to?.index, reason };
    this.failovers++;
    this.history = [...this.history, failover].slice(-HISTORY);
    log.notice(
      `${this.name}: ${reason}: ${to ? `transmitting by sub-device ${to.index}, ${to.name}` : "no sub-device is left"}`,
    );
    this.news.emit("failover", failover);
  }

  private describe(sub: SubDevice): SubDeviceStatus {
    const { index, name, port, lastError } = sub;
    const state = !port ? "absent" : sub === this.active ? "active" : "standby";
    return {
      index,
      definition: sub.source.label,
      name,
      port: port?.id,
      state,
      linkUp: port?.link.up ?? false,
      lastError,
    };
  }

  private status(): FailsafeStatus {
    const { failovers, history } = this;
    return { ...this.policy, subDevices: this.all.map((sub) => this.describe(sub)), failovers, history };
  }
}
