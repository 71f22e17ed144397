/** The numbers by which field vectors and descriptor profiles name a header: Intel's `ICE_PROT_` values. */
export const Protocol = {
  MAC: 1,
  INNER_MAC: 4,
  ETHER_TYPE: 9,
  INNER_ETHER_TYPE: 10,
  /** A service tag, or the first of two. Each kind of tag starts at its control word. */
  EVLAN: 16,
  VLAN: 17,
  INNER_VLAN: 18,
  IPV4: 32,
  INNER_IPV4: 33,
  IPV6: 40,
  INNER_IPV6: 41,
  IPV6_NEXT_HEADER: 43,
  IPV6_FRAGMENT: 47,
  /** Of the innermost packet, as UDP, SCTP and ICMP are. */
  TCP: 49,
  /** The header that carries a tunnel, whose own header follows at offset 8. */
  TUNNEL_UDP: 52,
  UDP: 53,
  GRE: 64,
  SCTP: 96,
  ICMP: 98,
  ICMPV6: 100,
  PPPOE: 103,
  ARP: 118,
  /** What the parser has found out. With an offset that has nothing, it marks an unused word. */
  METADATA: 255,
} as const;

/** The parser's flags fill three words of the metadata, from this offset on. The rest are bits, counted across them. */
export const PacketFlag = {
  OFFSET: 40,
  FROM_NETWORK: 3,
  RX: 4,
  STAG: 12,
  EVLAN_8100: 14,
  EVLAN_9100: 15,
  VLAN_8100: 16,
  TUNNEL_MAC: 22,
  TUNNEL_VLAN: 23,
  IS_FRAG: 24,
  /** The first of three that number the kind of tunnel: 2 is VXLAN, 3 GENEVE, 4 GRE and 5 NVGRE. */
  TUN0: 38,
  UDP_GRE_TUN: 41,
} as const;
