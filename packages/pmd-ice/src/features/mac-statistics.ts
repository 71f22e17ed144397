import { sysctlsOn } from "@burstline/config";
import { defineFeature, type Feature, type FeatureHost } from "./feature.ts";

type Row = readonly [name: string, counter: string, help: string];

/** FreeBSD's name for a range of sizes, and DPDK's. */
const SIZES = [
  ["64", "64"],
  ["65_127", "65_to_127"],
  ["128_255", "128_to_255"],
  ["256_511", "256_to_511"],
  ["512_1023", "512_to_1023"],
  ["1024_1522", "1024_to_1522"],
  ["big", "1523_to_max"],
];
const CASTS = { ucast: "unicast", mcast: "multicast", bcast: "broadcast" };
const PRIORITIES = [0, 1, 2, 3, 4, 5, 6, 7];

/** FreeBSD shortens "received" in two ways. */
const oneWay = (side: string, verb: string, ending: string, pauseEnding = ending): Row[] => [
  [`good_octets_${ending}`, `${side}_port_bytes`, `Bytes ${verb} in good frames, with their CRC`],
  ...Object.entries(CASTS).map(
    ([short, cast]): Row => [`${short}_pkts_${ending}`, `${side}_${cast}_packets`, `Frames ${verb}: ${cast}`],
  ),
  ...SIZES.map(
    ([own, size]): Row => [
      `${side}_frames_${own}`,
      `${side}_size_${size}_packets`,
      `Frames ${verb}, by size: ${size.replaceAll("_", " ")}`,
    ],
  ),
  ...["xon", "xoff"].flatMap((kind): Row[] => [
    [`${kind}_${pauseEnding}`, `${side}_${kind}_packets`, `Link pause frames ${verb}: ${kind.toUpperCase()}`],
    ...PRIORITIES.map(
      (priority): Row => [
        `p_${kind}_${pauseEnding}.${priority}`,
        `${side}_priority${priority}_${kind}_packets`,
        `Priority pause frames ${verb}: ${kind.toUpperCase()}`,
      ],
    ),
  ]),
];

const ROWS: readonly Row[] = [
  ...oneWay("rx", "received", "rcvd", "recvd"),
  ...oneWay("tx", "sent", "txd"),
  ...PRIORITIES.map(
    (priority): Row => [
      `p_xon2xoff.${priority}`,
      `rx_priority${priority}_xon_to_xoff_packets`,
      "How often a running priority has been paused",
    ],
  ),
  ["rx_undersize", "rx_undersized_errors", "Frames that were too short"],
  ["rx_fragmented", "rx_fragmented_errors", "Frames that were too short and had a bad CRC"],
  ["rx_oversized", "rx_oversize_errors", "Frames that were too long"],
  ["rx_jabber", "rx_jabber_errors", "Frames that were too long and had a bad CRC"],
  ["rx_length_errors", "rx_len_errors", "Frames whose length field was wrong"],
  ["rx_discards", "rx_port_discards", "Frames for which the port's buffer had no room"],
  ["tx_dropped", "tx_link_down_dropped", "Frames that were not sent because the link was down"],
  ["crc_errors", "rx_crc_errors", "Frames with a bad CRC"],
  ["illegal_bytes", "rx_illegal_byte_errors", "Frames with a symbol that is not valid"],
  ["local_faults", "mac_local_errors", "Faults that the MAC has found on the link"],
  ["remote_faults", "mac_remote_errors", "Faults that the partner has reported"],
];

interface Statistics extends Feature {
  readonly host: FeatureHost;
}

const sysctl = sysctlsOn<Statistics>();

export const macStatistics = defineFeature({
  basic: true,
  create: (host): Statistics => ({ host }),
  sysctls: Object.fromEntries(
    ROWS.map(([name, counter, help]) => [
      `hw.mac.${name}`,
      sysctl({ help, get: ({ host }) => host.device.counts()[counter] }),
    ]),
  ),
});
