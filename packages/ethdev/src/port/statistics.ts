import { BurstlineError } from "@burstline/config";
import { ownValue } from "@burstline/config/internal";
import { arena } from "@burstline/core";
import type { Direction } from "../config/configuration.ts";
import { QueueCounters, type QueueStats } from "../queues/counters.ts";
import { QueueStatsMap } from "./queue-stats-map.ts";

/** A port's basic statistics, as in DPDK's `rte_eth_stats`. */
export interface PortStats {
  readonly rxPackets: number;
  readonly txPackets: number;
  readonly rxBytes: number;
  readonly txBytes: number;
  readonly rxMissed: number;
  readonly rxErrors: number;
  readonly txErrors: number;
  readonly rxNoMbuf: number;
}

/** DPDK's names for the basic statistics, in its order. */
const XSTAT_NAMES: Record<keyof PortStats, string> = {
  rxPackets: "rx_good_packets",
  txPackets: "tx_good_packets",
  rxBytes: "rx_good_bytes",
  txBytes: "tx_good_bytes",
  rxMissed: "rx_missed_errors",
  rxErrors: "rx_errors",
  txErrors: "tx_errors",
  rxNoMbuf: "rx_mbuf_allocation_errors",
};

/** What a device counts outside its queues, as running totals. */
export interface DeviceTotals {
  /** Added to what the queues have counted. */
  readonly stats?: Partial<PortStats>;
  /** One that has the name of a counter of the queues' is added to that. */
  readonly xstats?: Readonly<Record<string, number>>;
  /** Extended statistics that tell a present state, such as a place in a file. A reset leaves them alone. */
  readonly gauges?: Readonly<Record<string, number>>;
}

/** A port's counters. They outlive its configurations, and a reset only moves their zero. */
export class Statistics {
  /** Packets that were received only to empty the queues. */
  flushed = 0;
  private readonly addresses: Record<Direction, number[]> = { rx: [], tx: [] };
  private readonly maps = {
    rx: new QueueStatsMap(["packets", "bytes", "errors"]),
    tx: new QueueStatsMap(["packets", "bytes"]),
  };
  private readonly deviceTotals: () => DeviceTotals | undefined;
  private zero: Record<string, number> = {};
  private readonly numbered = new Set<string>();

  constructor(deviceTotals: () => DeviceTotals | undefined) {
    this.deviceTotals = deviceTotals;
  }

  countersOf(direction: Direction, id: number): number {
    this.addresses[direction][id] ??= QueueCounters.allocate();
    return this.addresses[direction][id];
  }

  mapQueue(direction: Direction, id: number, counter: number): void {
    this.maps[direction].move(id, counter, new QueueCounters(this.countersOf(direction, id)).read());
  }

  basic(since: "reset" | "probe"): PortStats {
    const all = this.extended(since);
    return Object.fromEntries(
      Object.entries(XSTAT_NAMES).map(([key, name]) => [key, all[name]]),
    ) as unknown as PortStats;
  }

  extended(since: "reset" | "probe"): Record<string, number> {
    const device = this.deviceTotals();
    const all = this.totals(device);
    if (since === "reset") for (const name in all) all[name] -= ownValue(this.zero, name) ?? 0;
    return { ...all, ...device?.gauges };
  }

  /** In order of id. A device may gain and lose counters as it runs, so new ones go last and none is taken out. */
  names(present = this.extended("reset")): string[] {
    for (const name in present) this.numbered.add(name);
    return [...this.numbered];
  }

  byId(ids: readonly number[] | undefined, port: string): number[] {
    const present = this.extended("reset");
    const names = this.names(present);
    return (ids ?? [...names.keys()]).map((id) => {
      if (names[id] !== undefined) return ownValue(present, names[id]) ?? 0;
      throw new BurstlineError(
        "EINVAL",
        `${port}: its extended statistics have ids 0 to ${names.length - 1}, not ${id}`,
      );
    });
  }

  renumber(): void {
    this.numbered.clear();
  }

  reset(): void {
    this.zero = this.totals(this.deviceTotals());
  }

  destroy(): void {
    for (const address of [this.addresses.rx.splice(0), this.addresses.tx.splice(0)].flat()) arena.free(address);
  }

  private totals(device: DeviceTotals | undefined): Record<string, number> {
    const [rx, tx] = [this.addresses.rx, this.addresses.tx].map((all) => all.map((at) => new QueueCounters(at).read()));
    const sum = (queues: QueueStats[], key: keyof QueueStats): number => queues.reduce((all, one) => all + one[key], 0);
    const stats: PortStats = {
      rxPackets: sum(rx, "packets"),
      txPackets: sum(tx, "packets"),
      rxBytes: sum(rx, "bytes"),
      txBytes: sum(tx, "bytes"),
      rxMissed: sum(rx, "missed"),
      rxErrors: sum(rx, "errors"),
      txErrors: sum(tx, "errors"),
      rxNoMbuf: sum(rx, "noMbuf"),
    };
    const keys = Object.keys(XSTAT_NAMES) as (keyof PortStats)[];
    const own: Record<string, number> = {
      ...Object.fromEntries(keys.map((key) => [XSTAT_NAMES[key], stats[key] + (device?.stats?.[key] ?? 0)])),
      ...this.maps.rx.totals("rx_q", rx),
      ...this.maps.tx.totals("tx_q", tx),
      rx_filtered_packets: sum(rx, "filtered"),
      rx_flushed_packets: this.flushed,
      rx_sw_flow_dropped_packets: sum(rx, "ruleDropped"),
      rx_sw_flow_isolated_packets: sum(rx, "isolated"),
      rx_gso_packets: sum(rx, "gsoPackets"),
      rx_gso_segments: sum(rx, "gsoSegments"),
      tx_gso_packets: sum(tx, "gsoPackets"),
      tx_gso_segments: sum(tx, "gsoSegments"),
    };
    const more = Object.entries(device?.xstats ?? {}).map(([name, value]) => [
      name,
      (ownValue(own, name) ?? 0) + value,
    ]);
    return { ...own, ...Object.fromEntries(more) };
  }
}
