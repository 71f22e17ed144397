// One header of a pattern, and the numbers by which a header announces the next.
import type { FlowItemType } from "@burstline/ethdev";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";
import { UdpPort } from "@burstline/ice-registers";

export interface Header {
  readonly type: FlowItemType;
  /** Its bytes in a packet that fits the pattern, with any options. */
  readonly bytes: Buffer;
  /** The bits that are left to compare once the card has seen which headers a packet has. */
  readonly mask: Buffer;
  /** The card does not parse what follows it, so the fields that chain the headers stay in the mask. */
  readonly endsParsing?: boolean;
  /** Refuses the item that it comes from. */
  refuse(reason: string): never;
}

export type Numbers = Readonly<Partial<Record<FlowItemType, number>>>;

export const EtherType = { IPV4: 0x0800, IPV6: 0x86dd, VLAN: 0x8100, STAG: 0x88a8, QINQ: 0x9100 } as const;
/** `eth` is for what a tunnel carries. */
export const ETHER_TYPES: Numbers = {
  ipv4: EtherType.IPV4,
  arp_eth_ipv4: 0x0806,
  eth: 0x6558,
  ipv6: EtherType.IPV6,
  pppoed: 0x8863,
  pppoes: 0x8864,
};
export const IP_PROTOCOLS: Numbers = {
  icmp: 1,
  ipv4: 4,
  tcp: 6,
  udp: 17,
  ipv6: 41,
  ipv6_frag_ext: 44,
  gre: 47,
  nvgre: 47,
  esp: 50,
  ah: 51,
  icmp6: 58,
  l2tpv3oip: 115,
  sctp: 132,
};
export const TUNNEL_PORTS: Numbers = {
  vxlan: 4789,
  geneve: 6081,
  gtpu: UdpPort.GTPU,
  gtpc: UdpPort.GTPC,
  esp: UdpPort.NAT_T,
  pfcp: UdpPort.PFCP,
  l2tpv2: UdpPort.L2TPV2,
};
export const PPP_PROTOCOLS: Numbers = { ipv4: 0x0021, ipv6: 0x0057 };

/** The types that every package looks behind. */
export const ANNOUNCED: Readonly<Record<number, FlowItemType>> = {
  [EtherType.IPV4]: "ipv4",
  [EtherType.IPV6]: "ipv6",
  [EtherType.VLAN]: "vlan",
  [EtherType.STAG]: "vlan",
  [EtherType.QINQ]: "vlan",
};

export const Gtp = { OPTIONAL: 0x07, EXTENDED: 0x04, NEXT_AT: 11, PDU_SESSION: 0x85 } as const;
export const L2tp = { CONTROL: 0x8000, LENGTH: 0x4000, SEQUENCE: 0x0800, OFFSET: 0x0200, VERSION: 0x000f } as const;
export const PPP_ADDRESS_AND_CONTROL = 0xff03;
export const FRAGMENT_BITS = 0x3fff;
/** Where each item has the bit that says "more fragments". By DPDK's custom that bit alone means any fragment, the last one too. */
export const MORE_FRAGMENTS: Partial<Record<FlowItemType, { field: string; at: number; bit: number }>> = {
  ipv4: { field: "fragment_offset", at: 6, bit: 0x2000 },
  ipv6_frag_ext: { field: "frag_data", at: 2, bit: 0x0001 },
};

/** Where the type of what follows is. */
export const typeOffset = ({ type }: Header): number => FLOW_ITEMS[type].length - 2;
export const isLinkLayer = ({ type }: Header): boolean => type === "eth" || type === "vlan";
export const isIp = ({ type }: Header): boolean => type === "ipv4" || type === "ipv6";

/** A word of which every bit is compared. */
export function whole(header: Header, offset: number): number | undefined {
  return header.mask.readUInt16BE(offset) === 0xffff ? header.bytes.readUInt16BE(offset) : undefined;
}
