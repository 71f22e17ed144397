import type { Devargs } from "@burstline/config";
import type { DeviceTotals, Port, Ports } from "@burstline/ethdev";
import type { Source } from "./sources/source.ts";

type Counts = Readonly<Record<string, number | undefined>>;

export function addCounts(...all: (Counts | undefined)[]): Record<string, number> {
  const sums: Record<string, number> = {};
  for (const [name, value = 0] of all.flatMap((counts) => Object.entries(counts ?? {})))
    sums[name] = (sums[name] ?? 0) + value;
  return sums;
}

/** One place in the order of preference, and the device that fills it now, if any does. */
export class SubDevice {
  readonly index: number;
  readonly source: Source;
  /** Set once the device is ready to carry traffic. */
  port: Port | undefined;
  /** Of the device that is here, or was last. */
  name: string | undefined;
  lastError: string | undefined;
  /** When it last became fit to transmit, while it is. */
  fitSince: number | undefined;
  /** It has just come back, and its link has yet to come up. */
  settling = false;
  /** Its source is being asked, or its device is on its way in. */
  arriving = false;
  private held: Port | undefined;
  private departed: DeviceTotals = {};
  /** A device that we took over comes back with the arguments that it had. */
  private takenOver: Devargs | undefined;

  constructor(index: number, source: Source) {
    this.index = index;
    this.source = source;
  }

  /** What this place's devices have counted for themselves, those that have left included. */
  get totals(): DeviceTotals {
    const now = this.held?.deviceTotals();
    const { stats, xstats } = this.departed;
    return { stats: addCounts(stats, now?.stats), xstats: addCounts(xstats, now?.xstats), gauges: now?.gauges };
  }

  /** Probes the device, or takes it over if the program has probed it and is not using it. */
  async acquire(wanted: Devargs, ports: Ports, owner: string): Promise<Port> {
    const existing = ports.get(wanted.name);
    if (existing?.state === "stopped" && existing.owner === undefined && !existing.removed && existing.name !== owner) {
      existing.claim(owner);
      this.takenOver = existing.devargs;
      this.held = existing;
    } else {
      this.held = await ports.attach(this.takenOver?.name === wanted.name ? this.takenOver : wanted, { owner });
    }
    this.name = wanted.name;
    return this.held;
  }

  /** No lcore may be using its queues. */
  async release(): Promise<void> {
    const port = this.held;
    try {
      await port?.stop();
    } finally {
      this.departed = { ...this.totals, gauges: undefined };
      this.held = undefined;
      await port?.close();
    }
  }
}
