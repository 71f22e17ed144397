/** Intel's `ICE_PROT_` numbers, by which field vectors and descriptor profiles name a header. */
export const Protocol = {
  MAC: 1,
  ETHER_TYPE: 9,
  FIRST_TAG: 16,
  SECOND_TAG: 17,
  IPV4: 32,
  IPV6: 40,
  IPV6_NEXT_HEADER: 43,
  IPV6_FRAGMENT: 47,
  TCP: 49,
  UDP: 53,
  SCTP: 96,
  ICMP: 98,
  ICMPV6: 100,
  ARP: 118,
} as const;

/** The card's numbers for the packet types that the model tells apart. */
export const PacketType = {
  ETHERNET: 1,
  PTP: 2,
  LLDP: 6,
  ARP: 11,
  IPV4_FRAGMENT: 22,
  IPV4: 23,
  IPV4_UDP: 24,
  IPV4_TCP: 26,
  IPV4_SCTP: 27,
  IPV4_ICMP: 28,
  IPV6_FRAGMENT: 88,
  IPV6: 89,
  IPV6_UDP: 90,
  IPV6_TCP: 92,
  IPV6_SCTP: 93,
  IPV6_ICMP: 94,
} as const;
