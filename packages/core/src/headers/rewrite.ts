import { u8, view } from "../arena/memory.ts";
import { kernels } from "../kernels/kernels.ts";
import { dataEnd, type Mbuf } from "../layouts/mbuf-fields.ts";
import { offload } from "../mbuf/offload.ts";
import { checksum } from "./checksum.ts";
import { IpProtocol, ipv4, ipv6, transportOf } from "./ip.ts";
import { isSourceRouted } from "./pseudo-header.ts";
import { fits } from "./view.ts";

const IPV6_ADDRESS = 16;

enum Ipv4Field {
  Ttl = 8,
  Checksum = 10,
  Source = 12,
  Destination = 16,
}

/** The protocols whose checksums cover the addresses, and where each has its checksum. */
const COVERING = [IpProtocol.TCP, IpProtocol.UDP, IpProtocol.ICMPV6] as const;
const CHECKSUM_AT = [16, 6, 2] as const;
const TCP = 0;
const UDP = 1;

/** The transport header of this kind, if as much as its checksum is there. A first fragment may have no more. */
function headerOf(m: Mbuf, kind: number): number {
  const l4 = transportOf(m, COVERING[kind]);
  return l4 === 0 ? 0 : fits(l4, CHECKSUM_AT[kind] + 2, dataEnd(m));
}

function mend(field: number, before: number, after: number): void {
  view.setUint16(field, checksum.update(view.getUint16(field), before, after));
}

/** `before` and `after` are the sums of what has changed. */
function mendTransport(m: Mbuf, kind: number, l4: number, before: number, after: number): void {
  const field = l4 + CHECKSUM_AT[kind];
  // In UDP, zero means that there is no checksum.
  if (offload.isPending(m) || (kind === UDP && view.getUint16(field) === 0)) return;
  mend(field, before, after);
  if (kind === UDP && view.getUint16(field) === 0) view.setUint16(field, 0xffff);
}

function addressChanged(m: Mbuf, l3: number, isDestination: boolean, before: number, after: number): void {
  for (let kind = 0; kind < COVERING.length; kind++) {
    const l4 = headerOf(m, kind);
    if (l4 === 0) continue;
    if (!(isDestination && isSourceRouted(l3, l4))) mendTransport(m, kind, l4, before, after);
    return;
  }
}

const wordSum = (at: number): number => checksum.fold(view.getUint16(at) + view.getUint16(at + 2));

function setIpv4Address(m: Mbuf, field: Ipv4Field, address: number): boolean {
  const l3 = ipv4.of(m);
  if (l3 === 0) return false;
  const before = wordSum(l3 + field);
  view.setInt32(l3 + field, address);
  const after = wordSum(l3 + field);
  mend(l3 + Ipv4Field.Checksum, before, after);
  addressChanged(m, l3, field === Ipv4Field.Destination, before, after);
  return true;
}

function setIpv6Address(m: Mbuf, isDestination: boolean, from: number): boolean {
  const l3 = ipv6.of(m);
  if (l3 === 0) return false;
  const field = isDestination ? ipv6.destination(l3) : ipv6.source(l3);
  const before = checksum.sum(field, IPV6_ADDRESS);
  kernels.copy(field, from, IPV6_ADDRESS);
  addressChanged(m, l3, isDestination, before, checksum.sum(field, IPV6_ADDRESS));
  return true;
}

function setPort(m: Mbuf, offset: number, port: number): boolean {
  const tcp = headerOf(m, TCP);
  const l4 = tcp || headerOf(m, UDP);
  if (l4 === 0) return false;
  const before = view.getUint16(l4 + offset);
  view.setUint16(l4 + offset, port);
  mendTransport(m, tcp !== 0 ? TCP : UDP, l4, before, port & 0xffff);
  return true;
}

function setTtl(m: Mbuf, ttl: number): boolean {
  const l3 = ipv4.of(m);
  if (l3 === 0) {
    const v6 = ipv6.of(m);
    if (v6 !== 0) ipv6.setHopLimit(v6, ttl);
    return v6 !== 0;
  }
  const before = view.getUint16(l3 + Ipv4Field.Ttl);
  u8[l3 + Ipv4Field.Ttl] = ttl;
  mend(l3 + Ipv4Field.Checksum, before, view.getUint16(l3 + Ipv4Field.Ttl));
  return true;
}

/**
 * Each changes one field of a packet's outermost headers, in place, and mends the checksums that cover it, whether they
 * are whole or pending. A wrong checksum stays wrong. False, with nothing changed, if the packet has no such field.
 */
export const rewrite = {
  ipv4Source: (m: Mbuf, address: number): boolean => setIpv4Address(m, Ipv4Field.Source, address),
  ipv4Destination: (m: Mbuf, address: number): boolean => setIpv4Address(m, Ipv4Field.Destination, address),
  /** `from` is the address of sixteen bytes in the arena. */
  ipv6Source: (m: Mbuf, from: number): boolean => setIpv6Address(m, false, from),
  ipv6Destination: (m: Mbuf, from: number): boolean => setIpv6Address(m, true, from),
  /** Of TCP or UDP. */
  sourcePort: (m: Mbuf, port: number): boolean => setPort(m, 0, port),
  destinationPort: (m: Mbuf, port: number): boolean => setPort(m, 2, port),
  /** IPv4's time to live, or IPv6's hop limit. */
  ttl: setTtl,
} as const;
