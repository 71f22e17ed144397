/** The bits and names of DPDK's RTE_ETH_RX_OFFLOAD_*. */
export const RxOffload = {
  VLAN_STRIP: 1 << 0,
  IPV4_CKSUM: 1 << 1,
  UDP_CKSUM: 1 << 2,
  TCP_CKSUM: 1 << 3,
  TCP_LRO: 1 << 4,
  QINQ_STRIP: 1 << 5,
  OUTER_IPV4_CKSUM: 1 << 6,
  MACSEC_STRIP: 1 << 7,
  VLAN_FILTER: 1 << 9,
  VLAN_EXTEND: 1 << 10,
  SCATTER: 1 << 13,
  TIMESTAMP: 1 << 14,
  SECURITY: 1 << 15,
  KEEP_CRC: 1 << 16,
  SCTP_CKSUM: 1 << 17,
  OUTER_UDP_CKSUM: 1 << 18,
  RSS_HASH: 1 << 19,
  BUFFER_SPLIT: 1 << 20,
} as const;

/** The receive offloads that can change while a port runs, as its `vlanOffloads` setting. */
export const VLAN_OFFLOADS =
  RxOffload.VLAN_STRIP | RxOffload.VLAN_FILTER | RxOffload.VLAN_EXTEND | RxOffload.QINQ_STRIP;

/** The bits and names of DPDK's RTE_ETH_TX_OFFLOAD_*. */
export const TxOffload = {
  VLAN_INSERT: 1 << 0,
  IPV4_CKSUM: 1 << 1,
  UDP_CKSUM: 1 << 2,
  TCP_CKSUM: 1 << 3,
  SCTP_CKSUM: 1 << 4,
  TCP_TSO: 1 << 5,
  UDP_TSO: 1 << 6,
  OUTER_IPV4_CKSUM: 1 << 7,
  QINQ_INSERT: 1 << 8,
  VXLAN_TNL_TSO: 1 << 9,
  GRE_TNL_TSO: 1 << 10,
  IPIP_TNL_TSO: 1 << 11,
  GENEVE_TNL_TSO: 1 << 12,
  MACSEC_INSERT: 1 << 13,
  MT_LOCKFREE: 1 << 14,
  MULTI_SEGS: 1 << 15,
  MBUF_FAST_FREE: 1 << 16,
  SECURITY: 1 << 17,
  UDP_TNL_TSO: 1 << 18,
  IP_TNL_TSO: 1 << 19,
  OUTER_UDP_CKSUM: 1 << 20,
  SEND_ON_TIMESTAMP: 1 << 21,
} as const;

/** The transmit offloads that cut TCP inside a tunnel. */
export const TUNNEL_TSO_OFFLOADS =
  TxOffload.VXLAN_TNL_TSO |
  TxOffload.GRE_TNL_TSO |
  TxOffload.IPIP_TNL_TSO |
  TxOffload.GENEVE_TNL_TSO |
  TxOffload.UDP_TNL_TSO |
  TxOffload.IP_TNL_TSO;

/** The names of the bits in a mask. A bit with no name is given in hexadecimal. */
export function offloadNames(table: typeof RxOffload | typeof TxOffload, mask: number): string[] {
  const bits = Array.from({ length: 32 }, (_, bit) => 2 ** bit).filter((bit) => mask & bit);
  return bits.map((bit) => Object.entries(table).find(([, value]) => value === bit)?.[0] ?? `0x${bit.toString(16)}`);
}

/** The kinds of packet that RSS can hash, by DPDK's names. */
export const RSS_TYPES = [
  "ipv4",
  "ipv4-frag",
  "ipv4-tcp",
  "ipv4-udp",
  "ipv4-sctp",
  "ipv4-other",
  "ipv6",
  "ipv6-frag",
  "ipv6-tcp",
  "ipv6-udp",
  "ipv6-sctp",
  "ipv6-other",
] as const;

export type RssType = (typeof RSS_TYPES)[number];
