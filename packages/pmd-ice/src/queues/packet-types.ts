// What the numbers in a receive descriptor mean to a program. They are the same in every package of Intel's.
import { RxFlag, PacketType as Type } from "@burstline/core";
import { PACKET_KINDS, type PacketKind } from "@burstline/ice-registers";
import { RxMask, RxStatus } from "./layout.ts";

type Types = Readonly<Partial<Record<string, number>>>;

const L2: Types = {
  ptp: Type.L2_ETHER_TIMESYNC,
  lldp: Type.L2_ETHER_LLDP,
  arp: Type.L2_ETHER_ARP,
  pppoed: Type.L2_ETHER_PPPOE,
  pppoes: Type.L2_ETHER_PPPOE,
};
const L3 = { ipv4: Type.L3_IPV4_EXT_UNKNOWN, ipv6: Type.L3_IPV6_EXT_UNKNOWN };
const INNER_L3 = { ipv4: Type.INNER_L3_IPV4_EXT_UNKNOWN, ipv6: Type.INNER_L3_IPV6_EXT_UNKNOWN };
const L4: Types = { frag: Type.L4_FRAG, udp: Type.L4_UDP, tcp: Type.L4_TCP, sctp: Type.L4_SCTP, icmp: Type.L4_ICMP };
const TO_INNER_L4 = Type.INNER_L4_TCP / Type.L4_TCP;
/** By what follows the outer IP header, or its UDP header. */
const TUNNELS: Types = {
  ipv4: Type.TUNNEL_IP,
  ipv6: Type.TUNNEL_IP,
  tunnel: Type.TUNNEL_GRENAT,
  gtpc: Type.TUNNEL_GTPC,
  gtpu: Type.TUNNEL_GTPU,
};
/** Ten numbers for each version of IP, in Intel's wireless package. */
const EcpriOverUdp = { FIRST: 372, COUNT: 10 } as const;

/**
 * As `ice_get_default_pkt_type` has it. That leaves out ESP, AH, L2TP, PFCP and GTP-U inside GRE, which get here what
 * the OS package calls them.
 */
function typeOf({ headers, ips: [outer, inner] }: PacketKind): number {
  const link = L2[headers[0]] ?? Type.L2_ETHER;
  if (!outer) return link;
  const carried = headers.slice(headers.indexOf(outer) + 1);
  const tunnel = TUNNELS[carried[carried[0] === "udp" ? 1 : 0]];
  if (!tunnel) return link | L3[outer] | (L4[carried[0]] ?? Type.L4_NONFRAG);
  const outside = link | L3[outer] | tunnel | (carried.includes("eth") ? Type.INNER_L2_ETHER : 0);
  if (!inner) return outside;
  return outside | INNER_L3[inner] | (TO_INNER_L4 * (L4[carried[carried.indexOf(inner) + 1]] ?? Type.L4_NONFRAG));
}

export function packetTypeTable(): Int32Array {
  const table = new Int32Array(RxMask.PacketType + 1);
  for (const kind of PACKET_KINDS) table[kind.type] = typeOf(kind);
  for (const [index, l3] of Object.values(L3).entries()) {
    const first = EcpriOverUdp.FIRST + index * EcpriOverUdp.COUNT;
    table.fill(Type.L2_ETHER | l3 | Type.L4_UDP, first, first + EcpriOverUdp.COUNT);
  }
  return table;
}

function checksumFlags(status: number): number {
  if (!(status & RxStatus.L3L4P)) return 0;
  return (
    (status & RxStatus.XSUM_IPE ? RxFlag.IP_CKSUM_BAD : RxFlag.IP_CKSUM_GOOD) |
    (status & RxStatus.XSUM_L4E ? RxFlag.L4_CKSUM_BAD : RxFlag.L4_CKSUM_GOOD) |
    (status & RxStatus.XSUM_EIPE ? RxFlag.OUTER_IP_CKSUM_BAD : 0) |
    (status & RxStatus.XSUM_EUDPE ? RxFlag.OUTER_L4_CKSUM_BAD : RxFlag.OUTER_L4_CKSUM_GOOD)
  );
}

/** An mbuf's flags for each value of a descriptor's status. */
export function flagTable({ checksums, hash }: { checksums: boolean; hash: boolean }): Int32Array {
  return Int32Array.from({ length: RxMask.Flags + 1 }, (_, index) => {
    const status = index << RxMask.FlagsShift;
    return (
      (checksums ? checksumFlags(status) : 0) |
      (hash && status & RxStatus.RSS_VALID ? RxFlag.RSS_HASH : 0) |
      (status & RxStatus.L2TAG1P ? RxFlag.VLAN | RxFlag.VLAN_STRIPPED : 0)
    );
  });
}
