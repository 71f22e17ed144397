import { METER_PARAMETERS } from "@burstline/core/internal";
import type { MeterCapabilities, MeterStats } from "@burstline/ethdev";
import { COLOR_PROTOCOLS, METER_COUNTERS } from "@burstline/ethdev/internal";
import { capabilityLines, counterLines } from "./capability-lines.ts";
import { lines } from "./format.ts";

const ALGORITHMS = Object.keys(METER_PARAMETERS);

const COUNTERS: Record<keyof MeterStats, string> = {
  greenPackets: "Pkts G",
  greenBytes: "Bytes G",
  yellowPackets: "Pkts Y",
  yellowBytes: "Bytes Y",
  redPackets: "Pkts R",
  redBytes: "Bytes R",
  droppedPackets: "Pkts DROPPED",
  droppedBytes: "Bytes DROPPED",
};

const maskOfAll = ({ length }: readonly unknown[]): string => (2 ** length - 1).toString(16);

const forEachAlgorithm = (value: number, ...patterns: string[]): Record<string, number> =>
  Object.fromEntries(ALGORITHMS.flatMap((name) => patterns.map((pattern) => [pattern.replace("*", name), value])));

export const showMeterCapabilities = ({ maxMeters, maxMetersPerRule, maxRate }: MeterCapabilities): string =>
  lines(
    "\n****   Port Meter Object Capabilities ****\n",
    capabilityLines({
      n_max: maxMeters,
      n_shared_max: maxMeters,
      identical: 1,
      shared_identical: 1,
      shared_n_flows_per_mtr_max: 2 ** 32 - 1,
      chaining_n_mtrs_per_flow_max: maxMetersPerRule,
      chaining_use_prev_mtr_color_supported: 1,
      chaining_use_prev_mtr_color_enforced: 0,
      ...forEachAlgorithm(maxMeters, "meter_*_n_max"),
      meter_rate_max: maxRate,
      ...forEachAlgorithm(1, "color_aware_*_supported"),
      ...forEachAlgorithm(1, "*_byte_mode_supported", "*_packet_mode_supported"),
      stats_mask: maskOfAll(METER_COUNTERS),
      input_color_proto_mask: `0x${maskOfAll(Object.keys(COLOR_PROTOCOLS))}`,
      separate_input_color_table_per_port: 1,
    }),
  );

export const showMeterStats = (stats: MeterStats): string => counterLines(stats, COUNTERS);

export const showProtocols = (protocols: readonly string[]): string =>
  lines(
    "Enabled protocols:",
    protocols.map((protocol) => `\t${protocol}`),
  );
