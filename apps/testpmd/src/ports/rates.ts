import type { Port, PortStats } from "@burstline/ethdev";

export interface StatsReading extends PortStats {
  readonly port: number;
  /** For each second since the last reading. */
  readonly rates: Record<"rxPackets" | "txPackets" | "rxBytes" | "txBytes", number>;
  readonly xstats: Record<string, number>;
}

const lastReadings = new WeakMap<Port, { readonly stats: PortStats; readonly time: number }>();

export function readStats(port: Port, xstatNames: readonly string[]): StatsReading {
  const now = { stats: port.stats(), time: performance.now() };
  const last = lastReadings.get(port);
  lastReadings.set(port, now);
  const rate = (name: keyof PortStats): number =>
    last ? Math.floor((Math.max(0, now.stats[name] - last.stats[name]) * 1000) / (now.time - last.time)) : 0;
  return {
    ...now.stats,
    port: port.id,
    rates: {
      rxPackets: rate("rxPackets"),
      txPackets: rate("txPackets"),
      rxBytes: rate("rxBytes"),
      txBytes: rate("txBytes"),
    },
    xstats:
      xstatNames.length > 0
        ? Object.fromEntries(Object.entries(port.xstats()).filter(([name]) => xstatNames.includes(name)))
        : {},
  };
}
