import type { MacAddress } from "@burstline/config";
import { type Capabilities, type PortSettings, RSS_TYPES, RxOffload, TxOffload } from "@burstline/ethdev";
import { defaultSettings, SETTING_NAMES } from "@burstline/ethdev/kit";
import type { Card } from "./init.ts";
import { Limit } from "./queues/layout.ts";
import { FRAME_OVERHEAD } from "./ring-set.ts";
import { RSS_KEY_SIZE } from "./steering/rss.ts";

const SAFE_RX = RxOffload.SCATTER;
const SAFE_TX = TxOffload.MULTI_SEGS | TxOffload.MBUF_FAST_FREE;

export const FULL_RX =
  SAFE_RX |
  RxOffload.VLAN_STRIP |
  RxOffload.VLAN_FILTER |
  RxOffload.IPV4_CKSUM |
  RxOffload.UDP_CKSUM |
  RxOffload.TCP_CKSUM |
  RxOffload.OUTER_IPV4_CKSUM |
  RxOffload.RSS_HASH;
/** The second tag and the stamp have a place only in a 32-byte descriptor. */
const LONG_RX = RxOffload.QINQ_STRIP | RxOffload.VLAN_EXTEND | RxOffload.TIMESTAMP;

export const FULL_TX =
  SAFE_TX |
  TxOffload.VLAN_INSERT |
  TxOffload.QINQ_INSERT |
  TxOffload.IPV4_CKSUM |
  TxOffload.UDP_CKSUM |
  TxOffload.TCP_CKSUM |
  TxOffload.SCTP_CKSUM |
  TxOffload.OUTER_IPV4_CKSUM |
  TxOffload.OUTER_UDP_CKSUM |
  TxOffload.TCP_TSO |
  TxOffload.VXLAN_TNL_TSO |
  TxOffload.GRE_TNL_TSO |
  TxOffload.IPIP_TNL_TSO |
  TxOffload.GENEVE_TNL_TSO;

export const PF_SETTINGS = SETTING_NAMES.filter((name) => !["loopback", "portVlan", "vlanStripByQueue"].includes(name));
/** Those that a VF may have too. */
export const SETTINGS = PF_SETTINGS.filter((name) => name !== "udpTunnelPorts" && name !== "vlanTpids");

export const DESCRIPTORS = { min: 64, max: 8160, align: Limit.Block, default: 1024 } as const;

export function capabilitiesOf({ queues, rss, info }: Card, descriptorSize: number): Partial<Capabilities> {
  const always = {
    maxRxQueues: queues,
    maxTxQueues: queues,
    maxMtu: 9706,
    frameOverhead: FRAME_OVERHEAD,
    maxRxFrame: Limit.MaxFrame,
    maxMacAddresses: 64,
    descriptors: DESCRIPTORS,
    txQueueOffloads: TxOffload.MBUF_FAST_FREE,
  };
  if (!rss) return { ...always, rxOffloads: SAFE_RX | RxOffload.KEEP_CRC, txOffloads: SAFE_TX };
  return {
    ...always,
    rxOffloads: FULL_RX | RxOffload.KEEP_CRC | RxOffload.BUFFER_SPLIT | (descriptorSize === 32 ? LONG_RX : 0),
    rxQueueOffloads: RxOffload.BUFFER_SPLIT,
    txOffloads: FULL_TX,
    rssTypes: RSS_TYPES,
    rssKeySize: RSS_KEY_SIZE,
    rssTableSize: info.rssTableSize,
  };
}

export function initialSettings(
  macAddress: MacAddress,
  rss?: { readonly keySize: number; readonly tableSize: number },
): PortSettings {
  const hashing = { rssTypes: rss ? RSS_TYPES : [], rssKeySize: rss?.keySize ?? 0, rssTableSize: rss?.tableSize ?? 0 };
  return { ...defaultSettings(hashing), macAddress, promiscuous: false };
}
