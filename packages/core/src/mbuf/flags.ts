/** What a port found out about a received packet. The bits and names are those of DPDK's RTE_MBUF_F_RX_*. */
export const RxFlag = {
  VLAN: 1 << 0,
  RSS_HASH: 1 << 1,
  FDIR: 1 << 2,
  L4_CKSUM_BAD: 1 << 3,
  IP_CKSUM_BAD: 1 << 4,
  OUTER_IP_CKSUM_BAD: 1 << 5,
  VLAN_STRIPPED: 1 << 6,
  IP_CKSUM_GOOD: 1 << 7,
  L4_CKSUM_GOOD: 1 << 8,
  FDIR_ID: 1 << 13,
  QINQ_STRIPPED: 1 << 15,
  LRO: 1 << 16,
  QINQ: 1 << 20,
  OUTER_L4_CKSUM_BAD: 1 << 21,
  OUTER_L4_CKSUM_GOOD: 1 << 22,
  /** A dynamic flag in DPDK. */
  TIMESTAMP: 1 << 23,
} as const;

/** What a port is to do to a packet as it sends it. These are the upper 32 bits of DPDK's RTE_MBUF_F_TX_*. */
export const TxFlag = {
  /** Not in DPDK. The packet came in with the other flags' work still to do, so it is done on whatever port it leaves. */
  PENDING: 1 << 0,
  OUTER_UDP_CKSUM: 1 << 9,
  UDP_SEG: 1 << 10,
  TUNNEL_VXLAN: 1 << 13,
  TUNNEL_GRE: 2 << 13,
  TUNNEL_IPIP: 3 << 13,
  TUNNEL_GENEVE: 4 << 13,
  TUNNEL_VXLAN_GPE: 6 << 13,
  TUNNEL_GTP: 7 << 13,
  TUNNEL_MASK: 15 << 13,
  QINQ: 1 << 17,
  TCP_SEG: 1 << 18,
  TCP_CKSUM: 1 << 20,
  SCTP_CKSUM: 2 << 20,
  UDP_CKSUM: 3 << 20,
  L4_MASK: 3 << 20,
  IP_CKSUM: 1 << 22,
  IPV4: 1 << 23,
  IPV6: 1 << 24,
  VLAN: 1 << 25,
  OUTER_IP_CKSUM: 1 << 26,
  OUTER_IPV4: 1 << 27,
  OUTER_IPV6: 1 << 28,
} as const;
