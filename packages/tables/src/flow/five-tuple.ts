// What, besides its addresses, tells a packet's flow. Only a datagram's first fragment has its ports, so no fragment
// counts as having any.
import { arena, IpProtocol, ipv4, ipv6 } from "@burstline/core";

const { u8, view } = arena;

const IPV6_FRAGMENT = 44;
const SHORTEST_EXTENSION = 8;

const hasPorts = (protocol: number): boolean =>
  protocol === IpProtocol.TCP || protocol === IpProtocol.UDP || protocol === IpProtocol.SCTP;

/** The source port above the destination port, or 0 if there are none. */
function portsAt(transport: number, end: number, protocol: number): number {
  return hasPorts(protocol) && transport + 4 <= end ? view.getInt32(transport) : 0;
}

export function ipv4Ports(header: number, end: number): number {
  return ipv4.isFragment(header) ? 0 : portsAt(ipv4.payload(header), end, ipv4.protocol(header));
}

/** The address of the byte that names the protocol after the extension headers. A fragment header counts as one. */
function lastTypeField(header: number, end: number): number {
  let field = header + 6;
  let at = ipv6.payload(header);
  while (u8[field] !== IPV6_FRAGMENT && at + SHORTEST_EXTENSION <= end) {
    const size = ipv6.extensionLength(u8[field], at);
    if (size === 0) break;
    field = at;
    at += size;
  }
  return field;
}

export const ipv6Protocol = (header: number, end: number): number => u8[lastTypeField(header, end)];

export function ipv6Ports(header: number, end: number, protocol: number): number {
  const transport = hasPorts(protocol) ? ipv6.find(header, end, protocol) : 0;
  return transport === 0 ? 0 : portsAt(transport, end, protocol);
}
