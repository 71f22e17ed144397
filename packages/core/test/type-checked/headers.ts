// Only the type checker reads this. It fails on an error, and on a @ts-expect-error that has none to expect.
import {
  arena,
  arp,
  ethernet,
  type Header,
  IpProtocol,
  icmp,
  ipv4,
  ipv6,
  type Mbuf,
  mbuf,
  tcp,
  transportChecksum,
  udp,
  vlan,
  vxlan,
} from "@burstline/core";

const portOf = (header: Header<"tcp" | "udp">): number => tcp.sourcePort(header);

export function mistakes(m: Mbuf): void {
  const [l3, l4] = [ipv4.of(m), tcp.of(m)];
  // @ts-expect-error
  ipv4.ttl(l4);
  // @ts-expect-error
  if (l4 !== 0) ipv4.setSource(l4, 1);
  // @ts-expect-error
  if (l3) tcp.setDestinationPort(l3, 80);
  // @ts-expect-error
  ipv6.hopLimit(l3);
  // @ts-expect-error
  udp.checksum(l4);
  // @ts-expect-error
  vlan.id(l3);
  // @ts-expect-error
  arp.operation(icmp.of(m));
  // @ts-expect-error
  vxlan.vni(udp.at(ipv4.payload(l3), mbuf.dataEnd(m)));
  // @ts-expect-error
  transportChecksum.update(m, l4, l3, IpProtocol.TCP);
  // @ts-expect-error
  portOf(l3);
}

/** As programs were written when every header was a `number`. */
export function plainNumbers(m: Mbuf, given: number): number {
  ipv4.setSource(given, ipv4.source(mbuf.data(m) + ethernet.LENGTH));
  const l3 = ipv4.of(m) || ipv6.of(m);
  const l4 = tcp.of(m) || udp.of(m);
  if (arena.u8[l3] >> 4 === 4) ipv4.decrementTtl(l3);
  udp.setSourcePort(tcp.of(m), portOf(l4));
  transportChecksum.update(m, l3, l4, IpProtocol.TCP);
  if (ipv4.of(m) === ipv6.of(m)) return 0;

  let header = ipv4.of(m);
  if (header === 0) {
    header = ipv6.of(m);
    ipv6.hopLimit(header);
  }
  header = tcp.of(m);
  tcp.flags(header);
  header = ipv4.payload(ipv4.of(m));
  udp.length(header);

  const headers = [ipv4.of(m)];
  headers.push(tcp.of(m), given);
  const state = { header: udp.of(m) };
  state.header = tcp.of(m);
  const finders: ((m: Mbuf) => number)[] = [ipv4.of, tcp.of];
  const getters: ((header: number) => number)[] = [ipv4.ttl, tcp.flags];
  const view = given ? ipv4 : ipv6;
  return view.payload(view.of(m)) + getters[0](finders[0](m)) + new Map([[l3, l4]]).size;
}

export function stepping(m: Mbuf): number {
  let at = ethernet.of(m);
  at += ethernet.LENGTH;
  return ipv4.ttl(at);
}

/** A type that is inferred from a view's must have a name, or declarations cannot be written. */
export const inferred = (m: Mbuf) => ipv4.of(m);
