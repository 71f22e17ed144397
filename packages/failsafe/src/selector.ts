import { LogType } from "@burstline/core";
import { choose, type Policy } from "./policy.ts";
import { type Failover, Failsafe, type FailsafeStatus, type SubDeviceStatus } from "./status.ts";
import type { SubDevice } from "./sub-device.ts";

const HISTORY = 16;

const log = new LogType("pmd.net.failsafe");

/** Chooses the sub-device that transmits, and keeps the record of what has happened to them all. */
export class Selector {
  readonly events = new Failsafe(() => this.status());
  active: SubDevice | undefined;
  private readonly name: string;
  private readonly all: readonly SubDevice[];
  private readonly policy: Policy;
  private readonly onTimer: () => void;
  private timer: NodeJS.Timeout | undefined;
  private failovers = 0;
  private history: Failover[] = [];

  /** `onTimer` is to call `select`, when a delay has run out. */
  constructor(name: string, all: readonly SubDevice[], policy: Policy, onTimer: () => void) {
    this.name = name;
    this.all = all;
    this.policy = policy;
    this.onTimer = onTimer;
  }

  /** Chooses the active device again. Only a change under way is damped, and counts as a fail-over. */
  select(phase: "stopped" | "starting" | "running"): void {
    const now = performance.now();
    for (const sub of this.all) {
      const linkUp = sub.port?.link.up ?? false;
      if (sub.port && !sub.seen) sub.settling = phase === "running";
      sub.seen = sub.port !== undefined;
      sub.settling &&= !linkUp;
      const fit =
        sub.port !== undefined &&
        (phase === "stopped" || linkUp || (this.policy.failover === "removal" && !sub.settling));
      sub.fitSince = fit ? (sub.fitSince ?? now) : undefined;
    }
    const before = this.active;
    const present = this.all.filter(({ port }) => port !== undefined);
    const { active, reviewAt } = choose(present, before, phase === "running" ? this.policy.failbackDelay : 0, now);
    this.active = active;
    clearTimeout(this.timer);
    if (reviewAt !== undefined) this.timer = setTimeout(this.onTimer, Math.ceil(reviewAt - now)).unref();
    if (phase === "running" && active !== before) this.recordFailover(before);
  }

  announce(event: "plugged" | "unplugged", sub: SubDevice): void {
    log.info(`${this.name}: sub-device ${sub.index}, ${sub.name}, is ${event}`);
    this.events.emit(event, this.describe(sub));
  }

  /** The same error at each round is said once. */
  reportError(sub: SubDevice, { message }: Error): void {
    if (message === sub.lastError) return;
    sub.lastError = message;
    log.notice(`${this.name}: sub-device ${sub.index}, ${sub.source.label}: ${message}`);
    this.events.emit("failed", this.describe(sub));
    this.events.emit("trouble", this.describe(sub));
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
    this.events.emit("failover", failover);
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
