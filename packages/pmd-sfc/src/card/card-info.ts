// What a card says about itself and its firmware.
import { BurstlineError, type MacAddress, macFromBytes } from "@burstline/config";
import {
  GET_CAPABILITIES,
  GET_MAC_ADDRESSES,
  GET_PF_COUNT,
  GET_PHY_CFG,
  GET_RXDP_CONFIG,
  GET_VERSION,
  MAC_STATS,
  WORKAROUND,
} from "@burstline/ef10-registers";
import type { FirmwareVariant } from "../arguments.ts";
import { tolerating } from "../mcdi/command-error.ts";
import type { Mcdi } from "../mcdi/mcdi.ts";
import type { Family } from "./families.ts";

export interface CardInfo {
  readonly family: Family;
  readonly mac: MacAddress;
  /** Four numbers, as in 6.2.1.1033. */
  readonly version: readonly number[];
  /** Undefined for one that `fw_variant` cannot name. */
  readonly variant: FirmwareVariant | undefined;
  /** The ids of the receive and transmit engines' programs. */
  readonly engines: readonly [rx: number, tx: number];
  /** By the vendor's name in GET_CAPABILITIES. */
  has(capability: keyof typeof GET_CAPABILITIES.response): boolean;
  /** The bytes of the BAR that each virtual interface has. */
  readonly viWindow: number;
  /** The card may write past a frame, up to the next multiple of this. */
  readonly rxEndPadding: number;
  readonly maxTxDescriptors: number;
  /** How many of this function's transmit queues may have TSO. */
  readonly tsoQueues: number;
  readonly maxMark: number;
  readonly counterCount: number;
  /** A mask of the vendor's `PHY_CAP_` bits. */
  readonly phyAbilities: number;
}

const { values: Capability } = GET_CAPABILITIES;

const VARIANTS: Readonly<Record<number, FirmwareVariant>> = {
  [Capability.RXDP]: "full-feature",
  [Capability.RXDP_LOW_LATENCY]: "ultra-low-latency",
  [Capability.RXDP_PACKED_STREAM]: "capture-packed-stream",
  [Capability.RXDP_DPDK]: "dpdk",
};

const VI_WINDOWS: Readonly<Record<number, number>> = {
  [Capability.VI_WINDOW_MODE_8K]: 0x2000,
  [Capability.VI_WINDOW_MODE_16K]: 0x4000,
  [Capability.VI_WINDOW_MODE_64K]: 0x10000,
};

const LEAST_PADDING = 64;
const MOST_PADDING = 256;

/** See `efx_mcdi_get_rxdp_config`. */
async function readEndPadding(mcdi: Mcdi, family: Family): Promise<number> {
  if (family.name === "SFN7xxx") return LEAST_PADDING;
  const config = await mcdi.call(GET_RXDP_CONFIG).catch(tolerating("EPERM"));
  if (!config) return MOST_PADDING;
  return config.get("PAD_HOST_DMA") ? LEAST_PADDING << config.get("PAD_HOST_LEN") : 1;
}

/**
 * Two errata take the top bit of the transmit doorbell: one on SFN7xxx, if its remedy is on, and one on later cards.
 * See `hunt_board_cfg` and `medford_board_cfg`.
 */
async function readMaxTxDescriptors(mcdi: Mcdi, family: Family): Promise<number> {
  if (family.name !== "SFN7xxx") return 2048;
  const remedied = await mcdi
    .call(WORKAROUND, { TYPE: WORKAROUND.values.WORKAROUND_BUG35388, ENABLED: true })
    .catch(tolerating("EPERM"))
    .then(() => true, tolerating("ENOTSUP", "ENOENT"));
  return remedied ? 2048 : 4096;
}

/** See `efx_mcdi_nic_board_cfg` and `ef10_get_datapath_caps`. */
export async function readCardInfo(mcdi: Mcdi, family: Family): Promise<CardInfo> {
  const capabilities = await mcdi.call(GET_CAPABILITIES);
  const viWindow = VI_WINDOWS[capabilities.get("VI_WINDOW_MODE")];
  if (!viWindow || !capabilities.get("RX_PREFIX_LEN_14"))
    throw new BurstlineError("ENOTSUP", "the card's firmware has a kind of queue that this driver does not know");
  const version = (await mcdi.call(GET_VERSION)).bytesOf("VERSION");
  const functions = (await mcdi.call(GET_PF_COUNT)).get("PF_COUNT");
  return {
    family,
    mac: macFromBytes((await mcdi.call(GET_MAC_ADDRESSES)).bytesOf("MAC_ADDR_BASE")),
    version: [0, 2, 4, 6].map((offset) => version.readUInt16LE(offset)),
    variant: VARIANTS[capabilities.get("RX_DPCPU_FW_ID")],
    engines: [capabilities.get("RX_DPCPU_FW_ID"), capabilities.get("TX_DPCPU_FW_ID")],
    has: (capability) => capabilities.get(capability) !== 0,
    viWindow,
    rxEndPadding: await readEndPadding(mcdi, family),
    maxTxDescriptors: await readMaxTxDescriptors(mcdi, family),
    tsoQueues: Math.floor(capabilities.get("TX_TSO_V2_N_CONTEXTS") / Math.max(1, functions)),
    maxMark: capabilities.get("FILTER_ACTION_MARK_MAX"),
    counterCount: capabilities.get("MAC_STATS_NUM_STATS") || MAC_STATS.values.MAC_NSTATS,
    phyAbilities: (await mcdi.call(GET_PHY_CFG)).get("SUPPORTED_CAP"),
  };
}
