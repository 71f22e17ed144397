// JavaScript cannot read the time-stamp counter, so a cycle is a tick of the clock at that counter's rate.
import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import type { DataPlane } from "@burstline/graph";

/** Where the rate is not to be had, a cycle is a nanosecond. */
const FALLBACK_MHZ = 1000;

export interface CycleStats {
  readonly hertz: number;
  /** `busy` is the part of `total` in which the lcore had packets. */
  readonly lcores: readonly { readonly lcore: number; readonly busy: number; readonly total: number }[];
}

/** On x86, Linux's BogoMIPS are twice that rate, whatever the CPU's speed is at the moment. */
function counterMegahertz(): number | undefined {
  if (process.arch !== "x64") return undefined;
  try {
    return Number(/^bogomips\s*: (.*)/m.exec(readFileSync("/proc/cpuinfo", "utf8"))?.[1]) / 2;
  } catch {
    return undefined;
  }
}

let hertz: number | undefined;

/** Reads the lcores' gauges of load, which they keep anyway. So it costs them nothing. */
export class CycleMeter {
  private readonly plane: Pick<DataPlane, "loads">;
  private busyAtZero = new Map<number, number>();
  private began = 0;
  private ended: number | undefined;

  constructor(plane: Pick<DataPlane, "loads">) {
    this.plane = plane;
  }

  clear(): void {
    this.busyAtZero = new Map(this.plane.loads().map(({ lcore, busySeconds }) => [lcore, busySeconds]));
    this.began = this.ended ?? performance.now();
  }

  end(): void {
    this.ended ??= performance.now();
  }

  read(lcores: ReadonlySet<number>): CycleStats {
    hertz ??= Math.round(1e6 * (counterMegahertz() || cpus()[0]?.speed || FALLBACK_MHZ));
    const cyclesIn = (seconds: number): number => Math.round(Math.max(0, seconds) * (hertz as number));
    const loads = this.plane.loads().filter(({ lcore }) => lcores.has(lcore));
    const total = cyclesIn(((this.ended ?? performance.now()) - this.began) / 1000);
    const busy = (lcore: number, seconds: number): number => cyclesIn(seconds - (this.busyAtZero.get(lcore) ?? 0));
    return { hertz, lcores: loads.map(({ lcore, busySeconds }) => ({ lcore, busy: busy(lcore, busySeconds), total })) };
  }
}
