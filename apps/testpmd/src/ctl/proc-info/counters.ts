// Statistics, in the forms that scripts parse.
import type { ControlClient } from "@burstline/control/client";

type Xstat = Awaited<ReturnType<ControlClient["getXstats"]>>["xstats"][number];
type Stats = NonNullable<Awaited<ReturnType<ControlClient["getStats"]>>["stats"]>;

/** RTE_ETHDEV_QUEUE_STAT_CNTRS. */
const QUEUE_COUNTERS = 16;
const BORDER = "#".repeat(24);
const RULE = "#".repeat(52);

const portNumber = (port: number): string => String(port).padEnd(2);
const framed = (title: string, rows: readonly (readonly [string, number])[]): string =>
  [`###### ${title} #########`, RULE, ...rows.map(([name, value]) => `${name}: ${value}`), RULE].join("\n");

export function showStats(port: number, xstats: readonly Xstat[]): string {
  const values = new Map(xstats.map(({ name, value }) => [name, value]));
  const of = (name: string): string => String(values.get(name) ?? 0).padEnd(10);
  const queues = (row: (queue: number) => string): string[] =>
    Array.from({ length: QUEUE_COUNTERS }, (_, queue) => `  Stats reg ${String(queue).padStart(2)} ${row(queue)}`);
  return [
    `\n  ${BORDER} NIC statistics for port ${portNumber(port)} ${BORDER}`,
    `  RX-packets: ${of("rx_good_packets")}  RX-errors:  ${of("rx_errors")}  RX-bytes:  ${of("rx_good_bytes")}`,
    `  RX-nombuf:  ${of("rx_mbuf_allocation_errors")}`,
    `  TX-packets: ${of("tx_good_packets")}  TX-errors:  ${of("tx_errors")}  TX-bytes:  ${of("tx_good_bytes")}`,
    "",
    ...queues(
      (id) =>
        `RX-packets: ${of(`rx_q${id}_packets`)}  RX-errors: ${of(`rx_q${id}_errors`)}  RX-bytes: ${of(`rx_q${id}_bytes`)}`,
    ),
    "",
    ...queues((id) => `TX-packets: ${of(`tx_q${id}_packets`)}  TX-bytes: ${of(`tx_q${id}_bytes`)}`),
    `  ${BORDER}${RULE}`,
  ].join("\n");
}

export const showXstats = (port: number, xstats: readonly Xstat[]): string =>
  framed(
    `NIC extended statistics for port ${portNumber(port)}`,
    xstats.map(({ name, value }) => [name, value]),
  );

/** It gives the id, and not the value. */
export function showXstatId(port: number, xstats: readonly Xstat[], name: string): string {
  const found = xstats.find((each) => each.name === name);
  const title = `###### NIC statistics for port ${portNumber(port)}, statistic name '${name}':`;
  return `${title}\n${found ? `${name}: ${found.id}` : "Statistic not found..."}`;
}

/** The types of collectd's types.db. The first that fits a name counts, and the rest are "derive". */
const COLLECTD_TYPES: readonly (readonly [RegExp, string])[] = [
  [/^(rx)(?:_.*)?_(?:placement|buff)$/, "if_$1_errors"],
  [/^([rt]x)(?:_.*)?_bytes$/, "if_$1_octets"],
  [/^([rt]x)(?:_.*)?_(errors|dropped|packets)$/, "if_$1_$2"],
  [/^flow_(?:.*_)?filters$/, "filter_result"],
  [/^(?:flow|mac)_(?:.*_)?errors$/, "errors"],
];

export function showForCollectd(host: string, port: number, xstats: readonly Xstat[]): string {
  const lines = xstats.map(({ name, value }) => {
    const rule = COLLECTD_TYPES.find(([pattern]) => pattern.test(name));
    return `PUTVAL ${host}/dpdkstat-port.${port}/${rule ? name.replace(...rule) : "derive"}-${name} N:${value}`;
  });
  return lines.join("\n");
}

/** Of a port, or else of none. As in DPDK's table of metrics, each has every name, and 0 for those of the other kind. */
export function showMetrics({ ports, latency }: Stats, port?: number): string {
  const { rxBitRate: rx, txBitRate: tx } = ports.find((each) => each.port === port) ?? {};
  const rates = { ewma: "movingAverage", mean: "mean", peak: "peak" } as const;
  const times = { min_latency: "minNs", avg_latency: "meanNs", max_latency: "maxNs", jitter: "jitterNs" } as const;
  const rows: [string, number][] = [];
  if (latency)
    for (const [name, key] of Object.entries(times)) rows.push([`${name}_ns`, port === undefined ? latency[key] : 0]);
  if (ports.some(({ rxBitRate }) => rxBitRate))
    for (const [name, key] of Object.entries(rates))
      rows.push([`${name}_bits_in`, rx?.[key] ?? 0], [`${name}_bits_out`, tx?.[key] ?? 0]);
  if (rows.length === 0) return "No metrics to display (none have been registered)";
  return framed(port === undefined ? "Non port specific metrics " : `metrics for port ${portNumber(port)}`, rows);
}
