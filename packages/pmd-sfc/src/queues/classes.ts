// From the classes in a receive event to a packet type and flags.
import { PacketType, RxFlag } from "@burstline/core";
import { EntryValue } from "@burstline/ef10-registers";
import { RxHigh, RxLow } from "./layout.ts";

/** "basic" knows IP, TCP and UDP; "rich" also tags, ARP and fragments; and "inner" what a tunnel carries. */
export type Classification = "basic" | "rich" | "inner";

const CLASSES = 1024;

const OUTER = {
  tags: [PacketType.L2_ETHER, PacketType.L2_ETHER_VLAN, PacketType.L2_ETHER_QINQ],
  ipv4: PacketType.L3_IPV4_EXT_UNKNOWN,
  ipv6: PacketType.L3_IPV6_EXT_UNKNOWN,
  tcp: PacketType.L4_TCP,
  udp: PacketType.L4_UDP,
  fragment: PacketType.L4_FRAG,
};

const INNER = {
  tags: [PacketType.INNER_L2_ETHER, PacketType.INNER_L2_ETHER_VLAN, PacketType.INNER_L2_ETHER_QINQ],
  ipv4: PacketType.INNER_L3_IPV4_EXT_UNKNOWN,
  ipv6: PacketType.INNER_L3_IPV6_EXT_UNKNOWN,
  tcp: PacketType.INNER_L4_TCP,
  udp: PacketType.INNER_L4_UDP,
  fragment: PacketType.INNER_L4_FRAG,
};

/** The card does not tell GENEVE from VXLAN, and says nothing else of a tunnel's outer headers. */
const TUNNELS: Readonly<Record<number, number>> = {
  [EntryValue.ENCAP_HDR_VXLAN]: PacketType.TUNNEL_VXLAN | PacketType.L4_UDP,
  [EntryValue.ENCAP_HDR_GRE]: PacketType.TUNNEL_NVGRE,
};

export const classOf = (high: number): number =>
  ((high & RxHigh.Classes) >> RxHigh.ClassesShift) | (high & RxHigh.ENCAP_HDR);

function describeClass(index: number, depth: Classification, hash: boolean): [type: number, flags: number] {
  const [encapsulation, tags, l3, l4] = [index & 3, (index >> 2) & 7, (index >> 5) & 7, index >> 8];
  const tunnel = (depth === "inner" && TUNNELS[encapsulation]) || 0;
  const types = tunnel ? INNER : OUTER;
  const rich = depth !== "basic";
  const l2 = tunnel | ((rich && types.tags[tags]) || types.tags[0]);
  if (rich && !tunnel && l3 === EntryValue.L3_CLASS_ARP) return [PacketType.L2_ETHER_ARP, 0];
  const isIpv4 = l3 === EntryValue.L3_CLASS_IP4 || l3 === EntryValue.L3_CLASS_IP4_FRAG;
  if (!isIpv4 && l3 !== EntryValue.L3_CLASS_IP6 && l3 !== EntryValue.L3_CLASS_IP6_FRAG) return [l2, 0];
  const type = l2 | (isIpv4 ? types.ipv4 : types.ipv6);
  const flags = (isIpv4 ? RxFlag.IP_CKSUM_GOOD : 0) | (hash ? RxFlag.RSS_HASH : 0);
  if (l3 === EntryValue.L3_CLASS_IP4_FRAG || l3 === EntryValue.L3_CLASS_IP6_FRAG)
    return [type | (rich ? types.fragment : 0), flags];
  if (l4 === EntryValue.L4_CLASS_TCP) return [type | types.tcp, flags | RxFlag.L4_CKSUM_GOOD];
  return l4 === EntryValue.L4_CLASS_UDP ? [type | types.udp, flags | RxFlag.L4_CKSUM_GOOD] : [type, flags];
}

export const packetTypesOf = (depth: Classification): number[] =>
  Array.from({ length: CLASSES }, (_, index) => describeClass(index, depth, false)[0]);

/** For `RxState.Classes`. */
export const classTable = (depth: Classification, hash: boolean, port: number): number[] =>
  Array.from({ length: CLASSES }, (_, index) => [port << 16, ...describeClass(index, depth, hash), 0]).flat();

/** For `RxState.Marks`. */
export function markTable(hash: boolean): number[] {
  return Array.from({ length: 8 }, (_, bits) => {
    const [hashed, marked, flagged] = [bits & 1, bits & 2, bits & 4];
    return (
      (hash && hashed ? RxFlag.RSS_HASH : 0) | (marked ? RxFlag.FDIR_ID : 0) | (marked | flagged ? RxFlag.FDIR : 0)
    );
  });
}

/** Corrects the flags of a good frame by the errors in its event. */
export function withChecksumErrors(good: number, type: number, low: number, high: number): number {
  const inner = (type & PacketType.TUNNEL_MASK) !== 0;
  const badIp = inner ? high & RxHigh.IP_INNER_CHKSUM_ERR : low & RxLow.IPCKSUM_ERR;
  const badL4 = inner ? high & RxHigh.TCP_UDP_INNER_CHKSUM_ERR : low & RxLow.TCPUDP_CKSUM_ERR;
  let flags = inner && low & RxLow.IPCKSUM_ERR ? good | RxFlag.OUTER_IP_CKSUM_BAD : good;
  if (badIp && good & RxFlag.IP_CKSUM_GOOD) flags ^= RxFlag.IP_CKSUM_GOOD | RxFlag.IP_CKSUM_BAD;
  if (badL4 && good & RxFlag.L4_CKSUM_GOOD) flags ^= RxFlag.L4_CKSUM_GOOD | RxFlag.L4_CKSUM_BAD;
  return flags;
}
