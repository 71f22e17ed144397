// The variants of the datapath's firmware, and what each can do on each family.
import { DRV_ATTACH, GET_CAPABILITIES } from "@burstline/ef10-registers";
import type { Board, Family, Version } from "./boards.ts";

export type Capability = keyof typeof GET_CAPABILITIES.response;

interface Variant {
  /** As DRV_ATTACH asks for it. */
  readonly id: number;
  /** These as GET_CAPABILITIES reports them. */
  readonly rxCpu: number;
  readonly txCpu: number;
  readonly type: number;
  /** By the first family that has each. A family that is older than all of them lacks the variant. */
  readonly capabilities: Partial<Record<Family, readonly Capability[]>>;
}

const FAMILIES: readonly Family[] = ["huntington", "medford", "medford2"];
const { values: ids } = DRV_ATTACH;
const { values: reported } = GET_CAPABILITIES;

const IN_EVERY_VARIANT: Variant["capabilities"] = {
  huntington: [
    "RX_PREFIX_LEN_0",
    "RX_PREFIX_LEN_14",
    "RX_DISABLE_SCATTER",
    "PM_AND_RXDP_COUNTERS",
    "SET_MAC_ENHANCED",
    "VADAPTOR_PERMIT_SET_MAC_WHEN_FILTERS_INSTALLED",
    "EVENT_CUT_THROUGH",
  ],
  medford: ["INIT_EVQ_V2", "EVQ_TIMER_CTRL", "MAC_STATS_40G_TX_SIZE_BINS"],
};

export const VARIANTS = {
  "full-feature": {
    id: ids.FW_FULL_FEATURED,
    rxCpu: reported.RXDP,
    txCpu: reported.TXDP,
    type: reported.RXPD_FW_TYPE_FULL_FEATURED,
    capabilities: {
      huntington: ["RX_BATCHING", "TX_TSO_V2", "TX_VLAN_INSERTION", "EVB", "MCAST_FILTER_CHAINING"],
      medford: ["VXLAN_NVGRE", "TX_TSO_V2_ENCAP", "ADDITIONAL_RSS_MODES"],
    },
  },
  "ultra-low-latency": {
    id: ids.FW_LOW_LATENCY,
    rxCpu: reported.RXDP_LOW_LATENCY,
    txCpu: reported.TXDP_LOW_LATENCY,
    type: reported.RXPD_FW_TYPE_LOW_LATENCY,
    capabilities: {
      huntington: ["RX_BATCHING", "TX_TSO_V2", "MCAST_FILTER_CHAINING"],
      medford: ["ADDITIONAL_RSS_MODES"],
    },
  },
  "capture-packed-stream": {
    id: ids.FW_PACKED_STREAM,
    rxCpu: reported.RXDP_PACKED_STREAM,
    txCpu: reported.TXDP_HIGH_PACKET_RATE,
    type: reported.RXPD_FW_TYPE_PACKED_STREAM,
    capabilities: { huntington: ["RX_BATCHING", "RX_RSS_LIMITED"] },
  },
  dpdk: {
    id: ids.FW_DPDK,
    rxCpu: reported.RXDP_DPDK,
    txCpu: reported.TXDP_DPDK,
    type: reported.RXPD_FW_TYPE_DPDK,
    capabilities: {
      medford2: [
        "RX_BATCHING",
        "RX_RSS_LIMITED",
        "EQUAL_STRIDE_SUPER_BUFFER",
        "FILTER_ACTION_FLAG",
        "FILTER_ACTION_MARK",
        "FW_SUBVARIANT_NO_TX_CSUM",
        "RXDP_HLB_IDLE",
      ],
    },
  },
} as const satisfies Record<string, Variant>;

export const TSO_CONTEXTS = 32;
export const MAX_MARK = 255;

export type VariantName = keyof typeof VARIANTS;
export type Sfboot = VariantName | "auto";

/** The first that takes MAC_STATS's period from the driver. */
const FREE_STATISTICS_PERIOD: Version = [6, 2, 1, 1033];

const upTo = (family: Family, table: Variant["capabilities"]): Capability[] =>
  FAMILIES.slice(0, FAMILIES.indexOf(family) + 1).flatMap((each) => table[each] ?? []);

export const variantsOf = ({ family }: Board): VariantName[] =>
  (Object.keys(VARIANTS) as VariantName[]).filter((name) => upTo(family, VARIANTS[name].capabilities).length > 0);

const isOlder = (version: Version, than: Version): boolean =>
  (version.map((part, index) => part - than[index]).find((difference) => difference !== 0) ?? 0) < 0;

/** What the card runs. The variant outlasts a reboot of the controller. */
export class Firmware {
  readonly version: Version;
  readonly fixedStatisticsPeriod: boolean;
  /** These two are for reading: `prefer` changes them. */
  variant: VariantName = "full-feature";
  capabilities: ReadonlySet<Capability> = new Set();
  /** The subvariant that sends faster, because it makes no checksums. */
  noTxChecksums = false;
  private readonly board: Board;
  private readonly sfboot: Sfboot;

  constructor(board: Board, sfboot: Sfboot, version: Version) {
    this.board = board;
    this.sfboot = sfboot;
    this.version = version;
    this.fixedStatisticsPeriod = board.family === "huntington" || isOlder(version, FREE_STATISTICS_PERIOD);
    this.prefer(ids.FW_DONT_CARE);
  }

  has(capability: Capability): boolean {
    return this.capabilities.has(capability);
  }

  /** What a driver asks for counts only if sfboot leaves the choice open, and the card has the variant. */
  prefer(id: number): void {
    const { board, sfboot } = this;
    const requested = variantsOf(board).find((name) => VARIANTS[name].id === id) ?? "full-feature";
    this.variant = sfboot === "auto" ? requested : sfboot;
    const own = upTo(board.family, VARIANTS[this.variant].capabilities);
    this.capabilities = new Set([...upTo(board.family, IN_EVERY_VARIANT), ...own]);
    this.noTxChecksums = false;
  }
}
