// What the numbers in a receive descriptor mean to a program. They are the same in every package of Intel's.
import { RxFlag, PacketType as Type } from "@burstline/core";
import { RxMask, RxStatus } from "./layout.ts";

/** The first of the numbers for each version of IP. */
export const FIRST_TYPE = { ipv4: 22, ipv6: 88 } as const;
/** From there, or from the first number of an inner IP header. */
export const TypeStep = {
  frag: 0,
  other: 1,
  udp: 2,
  tcp: 4,
  sctp: 5,
  icmp: 6,
  inIp: 7,
  inTunnel: 21,
  /** A tunnel with an Ethernet header inside. */
  bridged: 36,
  end: 51,
} as const;

const L3 = [Type.L3_IPV4_EXT_UNKNOWN, Type.L3_IPV6_EXT_UNKNOWN];
const L4 = [Type.L4_FRAG, Type.L4_NONFRAG, Type.L4_UDP, undefined, Type.L4_TCP, Type.L4_SCTP, Type.L4_ICMP];
const INNER_L3 = [Type.INNER_L3_IPV4_EXT_UNKNOWN, Type.INNER_L3_IPV6_EXT_UNKNOWN];
const TO_INNER_L4 = Type.INNER_L4_TCP / Type.L4_TCP;
const FIRST_PPPOE = 300;
const FIRST_GTP = 325;
const FIRST_ECPRI_OVER_UDP = 372;

type Run = (number | undefined)[];

const transports = (outer: number, scale = 1): Run => L4.map((l4) => l4 && outer | (l4 * scale));
const inner = (outer: number): Run => INNER_L3.flatMap((l3) => transports(outer | l3, TO_INNER_L4));

function ipTypes(l3: number): Run {
  const ip = Type.L2_ETHER | l3;
  const tunnel = ip | Type.TUNNEL_GRENAT;
  const bridged = tunnel | Type.INNER_L2_ETHER;
  return [...transports(ip), ...inner(ip | Type.TUNNEL_IP), tunnel, ...inner(tunnel), bridged, ...inner(bridged)];
}

function gtpTypes(): Run {
  const outer = (tunnel: number): number[] => L3.map((l3) => Type.L2_ETHER | l3 | tunnel);
  const carried = INNER_L3.flatMap((l3) => outer(Type.TUNNEL_GTPU).flatMap((ip) => transports(ip | l3, TO_INNER_L4)));
  const known = carried.filter((type) => type && (type & Type.INNER_L4_MASK) !== Type.INNER_L4_SCTP);
  return [...outer(Type.TUNNEL_GTPC), ...outer(Type.TUNNEL_GTPC), ...outer(Type.TUNNEL_GTPU), ...known];
}

export function packetTypeTable(): Int32Array {
  const pppoe = Type.L2_ETHER_PPPOE;
  const runs: Record<number, Run> = {
    1: [Type.L2_ETHER, Type.L2_ETHER_TIMESYNC],
    6: [Type.L2_ETHER_LLDP],
    11: [Type.L2_ETHER_ARP],
    [FIRST_TYPE.ipv4]: ipTypes(L3[0]),
    [FIRST_TYPE.ipv6]: ipTypes(L3[1]),
    [FIRST_PPPOE]: [pppoe, pppoe, ...L3.flatMap((l3) => transports(pppoe | l3)).filter(Boolean)],
    [FIRST_GTP]: gtpTypes(),
    [FIRST_ECPRI_OVER_UDP]: L3.flatMap((l3) => new Array(10).fill(Type.L2_ETHER | l3 | Type.L4_UDP)),
  };
  const table = new Int32Array(RxMask.PacketType + 1);
  for (const [first, run] of Object.entries(runs))
    table.set(
      run.map((type) => type ?? 0),
      Number(first),
    );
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
