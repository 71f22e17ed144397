// Every metric, as a table. The page on monitoring lists the same, and a test holds it to that.
import { Mempool } from "@burstline/core";
import type { Direction } from "@burstline/ethdev";
import type { Latency } from "@burstline/graph";
import type { Census, PortCensus, StageCensus } from "../statistics/census.ts";
import type { PlaneView, Target } from "../target.ts";

export const PREFIX = "burstline_";

/** A value, and then those of the labels. */
type Sample = readonly [number, ...(string | number)[]];

export interface Family {
  /** It is a counter if this ends in "_total", and otherwise a gauge. */
  readonly name: string;
  readonly help: string;
  readonly labels: readonly string[];
  samples(census: Census, target: Target): readonly Sample[];
}

const WAYS = [
  ["rx", "received"],
  ["tx", "sent"],
] as const;
const UNITS = [
  ["packets", "Packets"],
  ["bytes", "Bytes"],
] as const;
const PERCENTILES = { p50: "50", p90: "90", p99: "99", p999: "99.9" } as const;

const family = (name: string, labels: string[], help: string, samples: Family["samples"]): Family => ({
  name,
  labels,
  help,
  samples,
});

const ofPorts = (
  name: string,
  labels: string[],
  help: string,
  samples: (port: PortCensus, target: Target) => Sample[],
): Family =>
  family(name, ["port", ...labels], help, ({ ports }, target) =>
    ports.flatMap((one) => samples(one, target).map(([value, ...rest]): Sample => [value, one.port.id, ...rest])),
  );

const ofXstat = (name: string, xstat: string, help: string): Family =>
  ofPorts(name, [], help, ({ xstats }) => (xstat in xstats ? [[xstats[xstat]]] : []));

const ofQueues = (way: Direction, what: string, help: string): Family =>
  ofPorts(`queue_${way}_${what}_total`, ["queue"], help, ({ port, xstats }) =>
    (port.setup?.[way] ?? []).map((_, id): Sample => [xstats[`${way}_q${id}_${what}`] ?? 0, id]),
  );

const ofStages = (name: string, labels: string[], help: string, samples: (stage: StageCensus) => Sample[]): Family =>
  family(name, ["stage", "lcore", ...labels], help, ({ stages }) =>
    stages.flatMap((one) => samples(one).map(([value, ...rest]): Sample => [value, one.name, one.lcore, ...rest])),
  );

const byName = (counts: Map<string, number>): Sample[] => [...counts].map(([name, count]) => [count, name]);

const ofPools = (name: string, help: string, value: (pool: Mempool) => number): Family =>
  family(name, ["pool"], help, () => Mempool.list().map((pool) => [value(pool), pool.name]));

const ofBitRates = (kind: "mean" | "ewma" | "peak", help: string): Family =>
  ofPorts(`port_${kind}_bytes_per_second`, ["direction"], help, ({ port }, { bitRates }) => {
    const rates = bitRates?.read(port);
    return rates
      ? [
          [rates[`${kind}In`] / 8, "rx"],
          [rates[`${kind}Out`] / 8, "tx"],
        ]
      : [];
  });

/** With no samples, a time of 0 would be a lie. */
const ofLatency = (name: string, labels: string[], help: string, samples: (latency: Latency) => Sample[]): Family =>
  family(`latency_${name}_seconds`, labels, help, (_, target) => {
    const latency = target.latency?.read();
    return latency?.samples ? samples(latency).map(([time, ...rest]): Sample => [time / 1e9, ...rest]) : [];
  });

const highestBusy = new WeakMap<PlaneView, number[]>();

/** A reading can run a moment ahead of an lcore that has just gone idle, and Prometheus takes any fall for a restart. */
function busySecondsOf(plane: PlaneView): Sample[] {
  const highest = highestBusy.get(plane) ?? [];
  highestBusy.set(plane, highest);
  return plane.loads().map(({ lcore, busySeconds }) => {
    highest[lcore] = Math.max(highest[lcore] ?? 0, busySeconds);
    return [highest[lcore], lcore];
  });
}

export const FAMILIES: readonly Family[] = [
  family("forwarding", [], "1 while packets are being forwarded", (_, { plane }) =>
    plane ? [[Number(plane.running)]] : [],
  ),
  ofPorts("port_info", ["device", "driver", "mac"], "Always 1", ({ port }) => [
    [1, port.name, port.driverName, port.settings.macAddress],
  ]),
  ofPorts("port_link_up", [], "1 while the port is started and has a link", ({ port }) => [[Number(port.link.up)]]),
  ofPorts("port_link_speed_bytes_per_second", [], "The link's speed, where it is known", ({ port: { link } }) =>
    link.up && link.speed > 0 ? [[(link.speed * 1e6) / 8]] : [],
  ),
  ...WAYS.flatMap(([way, done]) =>
    UNITS.map(([unit, title]) => ofXstat(`port_${way}_${unit}_total`, `${way}_good_${unit}`, `${title} ${done}`)),
  ),
  ofPorts("port_dropped_packets_total", ["reason"], "Packets lost or refused at a port", ({ drops }) => byName(drops)),
  ofXstat("port_rx_no_mbuf_total", "rx_mbuf_allocation_errors", "Packets that waited, or were lost, for an mbuf"),
  ofXstat("port_failovers_total", "failovers", "Times that a fail-safe port changed device"),
  ofBitRates("mean", "The rate in the last second"),
  ofBitRates("ewma", "The moving average of the rate"),
  ofBitRates("peak", "The highest rate in one second"),
  ...WAYS.flatMap(([way, done]) => UNITS.map(([unit, title]) => ofQueues(way, unit, `${title} ${done} by a queue`))),
  ofQueues("rx", "errors", "Bad packets in a receive queue"),
  ofStages("stage_in_packets_total", [], "Packets that came into a stage", (stage) => [[stage.in]]),
  ofStages("stage_out_packets_total", ["output"], "Packets that left a stage", ({ out }) => byName(out)),
  ofStages("stage_dropped_packets_total", ["reason"], "Packets that a stage dropped", ({ drops }) => byName(drops)),
  ofStages("stage_events_total", ["event"], "A stage's own counters", ({ counters }) => byName(counters)),
  family("lcore_busy_seconds_total", ["lcore"], "Time in which an lcore had packets", (_, { plane }) =>
    plane ? busySecondsOf(plane) : [],
  ),
  ofPools("mempool_mbufs", "The size of a pool", ({ count }) => count),
  ofPools("mempool_mbufs_in_use", "Mbufs that are not free", ({ inUse }) => inUse),
  ofLatency("min", [], "The shortest time from receiving to sending", ({ min }) => [[min]]),
  ofLatency("mean", [], "The mean time from receiving to sending", ({ mean }) => [[mean]]),
  ofLatency("max", [], "The longest time from receiving to sending", ({ max }) => [[max]]),
  ofLatency("jitter", [], "The moving average of the change in latency", ({ jitter }) => [[jitter]]),
  ofLatency("percentile", ["percentile"], "The latency within which so many percent were sent", (latency) =>
    Object.entries(PERCENTILES).map(([key, label]) => [latency[key as keyof typeof PERCENTILES], label]),
  ),
];
