// The extended statistics, by DPDK's names, and the card's counters that make each.
import { MAC_STATS } from "@burstline/ef10-registers";
import type { CardInfo } from "../card/card-info.ts";

type Counter = keyof typeof MAC_STATS.values extends infer Name
  ? Name extends `MAC_${infer Rest}`
    ? Rest
    : never
  : never;
type Statistic = readonly [name: string, valueIn: (counters: Float64Array) => number];

const at = (counter: Counter): number => MAC_STATS.values[`MAC_${counter}`];

const sumOf = (name: string, ...parts: Counter[]): Statistic => [
  name,
  (counters) => parts.reduce((sum, part) => sum + counters[at(part)], 0),
];

const named = (...counters: Counter[]): Statistic[] => counters.map((counter) => sumOf(counter.toLowerCase(), counter));

const kinds = (way: "RX" | "TX"): Statistic[] => [
  sumOf(`${way.toLowerCase()}_unicst_pkts`, `${way}_UNICAST_PKTS`),
  sumOf(`${way.toLowerCase()}_multicst_pkts`, `${way}_MULTICAST_PKTS`),
  sumOf(`${way.toLowerCase()}_brdcst_pkts`, `${way}_BROADCAST_PKTS`),
  ...named(`${way}_PAUSE_PKTS`),
];

const sizes = (way: "RX" | "TX", runts: Counter): Statistic[] => [
  sumOf(`${way.toLowerCase()}_le_64_pkts`, runts, `${way}_64_PKTS`),
  ...named(`${way}_65_TO_127_PKTS`, `${way}_128_TO_255_PKTS`, `${way}_256_TO_511_PKTS`),
  ...named(`${way}_512_TO_1023_PKTS`, `${way}_1024_TO_15XX_PKTS`),
  sumOf(`${way.toLowerCase()}_ge_15xx_pkts`, `${way}_15XX_TO_JUMBO_PKTS`, `${way}_GTJUMBO_PKTS`),
];

const adapter = (way: "RX" | "TX"): Statistic[] => [
  ...(["UNICAST", "MULTICAST", "BROADCAST", "BAD"] as const).flatMap((kind) =>
    named(`VADAPTER_${way}_${kind}_PACKETS`, `VADAPTER_${way}_${kind}_BYTES`),
  ),
  ...named(`VADAPTER_${way}_OVERFLOW`),
];

const MAC: readonly Statistic[] = [
  sumOf("rx_octets", "RX_BYTES"),
  ...named("RX_PKTS"),
  ...kinds("RX"),
  ...sizes("RX", "RX_UNDERSIZE_PKTS"),
  sumOf("rx_fcs_errors", "RX_BAD_FCS_PKTS"),
  sumOf("rx_drop_events", "RX_OVERFLOW_PKTS"),
  sumOf("rx_align_errors", "RX_ALIGN_ERROR_PKTS"),
  ...named("RX_JABBER_PKTS"),
  sumOf("rx_nodesc_drop_cnt", "RX_NODESC_DROPS"),
  sumOf("tx_octets", "TX_BYTES"),
  ["tx_pkts", (counters) => counters[at("TX_PKTS")] - counters[at("TX_CONTROL_PKTS")]],
  ...kinds("TX"),
  ...sizes("TX", "TX_LT64_PKTS"),
];

const BUFFER_DROPS: readonly Statistic[] = [
  ...named("PM_TRUNC_BB_OVERFLOW", "PM_DISCARD_BB_OVERFLOW", "PM_TRUNC_VFIFO_FULL", "PM_DISCARD_VFIFO_FULL"),
  ...named("PM_TRUNC_QBB", "PM_DISCARD_QBB", "PM_DISCARD_MAPPING", "RXDP_Q_DISABLED_PKTS"),
];

const RECEIVE_ENGINE: readonly Statistic[] = [
  ...named("RXDP_DI_DROPPED_PKTS", "RXDP_STREAMING_PKTS"),
  sumOf("rxdp_hlb_fetch", "RXDP_HLB_FETCH_CONDITIONS"),
  sumOf("rxdp_hlb_wait", "RXDP_HLB_WAIT_CONDITIONS"),
];

const FEC: readonly Statistic[] = named(
  "FEC_UNCORRECTED_ERRORS",
  "FEC_CORRECTED_ERRORS",
  ...([0, 1, 2, 3] as const).map((lane) => `FEC_CORRECTED_SYMBOLS_LANE${lane}` as const),
);

/** Frames that the port wanted and had no room for. */
export const MISSED: readonly string[] = ["rx_nodesc_drop_cnt", ...BUFFER_DROPS.map(([name]) => name)];

export function statisticsOf(info: CardInfo): Statistic[] {
  const reaches = (counter: Counter): boolean => info.counterCount > at(counter) + 1;
  return [
    ...MAC,
    ...(info.has("PM_AND_RXDP_COUNTERS") ? [...BUFFER_DROPS, ...RECEIVE_ENGINE] : []),
    ...(info.has("EVB") ? [...adapter("RX"), ...adapter("TX")] : []),
    ...(reaches("FEC_CORRECTED_SYMBOLS_LANE3") ? FEC : []),
    ...(reaches("RXDP_SCATTER_DISABLED_TRUNC") ? named("RXDP_SCATTER_DISABLED_TRUNC") : []),
    ...(reaches("RXDP_HLB_TIMEOUT") && info.has("RXDP_HLB_IDLE") ? named("RXDP_HLB_IDLE", "RXDP_HLB_TIMEOUT") : []),
  ];
}
