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
  /** The third IP header, which only GTP-U inside GRE has. */
  INNERMOST_IPV4: 34,
  IPV6: 40,
  INNER_IPV6: 41,
  INNERMOST_IPV6: 42,
  IPV6_NEXT_HEADER: 43,
  IPV6_FRAGMENT: 47,
  /** Of the innermost packet, as UDP, SCTP and ICMP are. */
  TCP: 49,
  /** The header that carries a tunnel, whose own header follows at offset 8. With no IP inside, it is `UDP` as well. */
  TUNNEL_UDP: 52,
  UDP: 53,
  GRE: 64,
  ESP: 88,
  AH: 89,
  SCTP: 96,
  ICMP: 98,
  ICMPV6: 100,
  PPPOE: 103,
  L2TPV3: 104,
  PPP: 106,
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
  ESP: 30,
  UDP_NAT_ESP: 31,
  /** The first of three that number the kind of tunnel: 2 is VXLAN, 3 GENEVE, 4 GRE and 5 NVGRE. */
  TUN0: 38,
  UDP_GRE_TUN: 41,
} as const;

/**
 * The flags in the key by which each block finds a packet's profile: `ICE_KEYBUILD_FLAG_MASK_DEFAULT_*`. `extension` is
 * GTP-U's PDU session container (`ICE_GTP_PDU`), and `uplink` its direction (`ICE_GTP_PDU_LINK`).
 */
export const KEY_FLAGS = {
  switch: { gre: 0x0002, extension: 0x4000, uplink: 0 },
  director: { gre: 0x0080, extension: 0x4000, uplink: 0x2000 },
  hash: { gre: 0x0010, extension: 0x4000, uplink: 0x2000 },
} as const;

/** The UDP ports by which the COMMS package knows its headers. */
export const UdpPort = { L2TPV2: 1701, GTPC: 2123, GTPU: 2152, NAT_T: 4500, PFCP: 8805 } as const;
