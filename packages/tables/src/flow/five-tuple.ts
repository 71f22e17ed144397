// What, besides its addresses, tells the flow of a packet that has been walked. Only a datagram's first fragment has
// its ports, so no fragment counts as having any.
import { arena, IpProtocol, ipv4 } from "@burstline/core";
import type { HeaderWalker } from "@burstline/core/internal";

const { view } = arena;

const IPV6_FRAGMENT = 44;

const hasPorts = (protocol: number): boolean =>
  protocol === IpProtocol.TCP || protocol === IpProtocol.UDP || protocol === IpProtocol.SCTP;

/** The source port above the destination port, or 0 if there are none. */
export function portsOf({ l4, protocol, isFragment }: HeaderWalker, end: number): number {
  return hasPorts(protocol) && !isFragment && end - l4 >= 4 ? view.getInt32(l4) : 0;
}

/** The same for all fragments of a datagram. In IPv6 that is the fragment header's own number. */
export function protocolOf(ip: HeaderWalker): number {
  if (!ip.isFragment) return ip.protocol;
  return ip.isIpv4 ? ipv4.protocol(ip.l3) : IPV6_FRAGMENT;
}
