import type { Port, PortStats } from "@burstline/ethdev";

export interface StatsReading extends PortStats {
  readonly port: number;
  /** For each second since the last reading. */
  readonly rates: Record<"rxPackets" | "txPackets" | "rxBytes" | "txBytes", number>;
  readonly xstats: Record<string, number>;
  /** Of the packets, the long frames that were still to be cut, and the segments that they stood for. */
  readonly gso: Record<"rx" | "tx", { readonly packets: number; readonly segments: number }>;
}

const lastReadings = new WeakMap<Port, { readonly stats: PortStats; readonly time: number }>();

export function readStats(port: Port, xstatNames: readonly string[]): StatsReading {
  const now = { stats: port.stats(), time: performance.now() };
  const last = lastReadings.get(port);
  lastReadings.set(port, now);
  const rate = (name: keyof PortStats): number =>
    last ? Math.floor((Math.max(0, now.stats[name] - last.stats[name]) * 1000) / (now.time - last.time)) : 0;
  const all = port.xstats();
  const gso = (way: string) => ({ packets: all[`${way}_gso_packets`], segments: all[`${way}_gso_segments`] });
  return {
    ...now.stats,
    port: port.id,
    rates: {
      rxPackets: rate("rxPackets"),
      txPackets: rate("txPackets"),
      rxBytes: rate("rxBytes"),
      txBytes: rate("txBytes"),
    },
    xstats: Object.fromEntries(Object.entries(all).filter(([name]) => xstatNames.includes(name))),
    gso: { rx: gso("rx"), tx: gso("tx") },
  };
}
