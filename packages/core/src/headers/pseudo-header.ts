// A transport checksum covers the address where the packet will end up. While a packet follows a route of its sender's
// choosing, that address is in an option or a routing header, and the IP header has only the next stop.
// Likewise it covers a mobile sender's home address, and not the one that it has now.
import { u8 } from "../arena/memory.ts";
import { checksum } from "./checksum.ts";
import { extensionLength, IPV6_ROUTING, ipv4, ipv6 } from "./ip.ts";

const IPV4_SOURCE = 12;
const IPV4_DESTINATION = 16;
const IPV6_ADDRESS = 16;
const IPV6_DESTINATION_OPTIONS = 60;
const PAD1 = 0;
/** RFC 6275. */
const HOME_ADDRESS = 201;

enum Option {
  End = 0,
  Padding = 1,
  LooseSourceRoute = 131,
  StrictSourceRoute = 137,
}

enum Routing {
  /** RFC 2460. */
  Source = 0,
  /** RFC 6275. */
  Mobile = 2,
  /** RFC 6554. */
  LowPower = 3,
  /** RFC 8754. */
  Segments = 4,
}

/** The address of the last stop of an IPv4 source route that has stops left, or 0. */
function lastStop(header: number): number {
  const end = ipv4.payload(header);
  for (let at = header + ipv4.LENGTH; at < end && u8[at] !== Option.End; ) {
    const size = u8[at] === Option.Padding ? 1 : u8[at + 1];
    if (size === 0 || at + size > end) return 0;
    if (u8[at] === Option.LooseSourceRoute || u8[at] === Option.StrictSourceRoute)
      return size >= 7 && u8[at + 2] <= size ? at + size - 4 : 0;
    at += size;
  }
  return 0;
}

/** The address of an IPv6 routing header before `l4` that has stops left and names them, or 0. */
function routingHeader(header: number, l4: number): number {
  let type = ipv6.nextHeader(header);
  for (let at = ipv6.payload(header); at + 8 <= l4; ) {
    const size = extensionLength(type, at);
    if (size === 0 || at + size > l4) return 0;
    if (type === IPV6_ROUTING && u8[at + 3] !== 0) return finalAddressIn(at) === 0 ? 0 : at;
    type = u8[at];
    at += size;
  }
  return 0;
}

/** The address of the source that a checksum at `l4` covers. */
function sourceOf(header: number, l4: number): number {
  let type = ipv6.nextHeader(header);
  for (let at = ipv6.payload(header); at + 8 <= l4; ) {
    const end = at + extensionLength(type, at);
    if (end === at || end > l4) break;
    for (let option = at + 2; type === IPV6_DESTINATION_OPTIONS && option + 2 + IPV6_ADDRESS <= end; ) {
      if (u8[option] === HOME_ADDRESS && u8[option + 1] === IPV6_ADDRESS) return option + 2;
      option += u8[option] === PAD1 ? 1 : 2 + u8[option + 1];
    }
    type = u8[at];
    at = end;
  }
  return ipv6.source(header);
}

/** How many leading bytes of the final address a routing header leaves out, as the IPv6 header has them. */
const elided = (routing: number): number => (u8[routing + 2] === Routing.LowPower ? u8[routing + 4] & 0xf : 0);

function finalAddressIn(routing: number): number {
  const end = routing + extensionLength(IPV6_ROUTING, routing);
  const type = u8[routing + 2];
  const padding = type === Routing.LowPower ? u8[routing + 5] >> 4 : 0;
  const last = end - padding - (IPV6_ADDRESS - elided(routing));
  if (last < routing + 8) return 0;
  // Segment routing lists its stops backwards.
  if (type === Routing.Segments) return routing + 8;
  return type === Routing.Source || type === Routing.Mobile || type === Routing.LowPower ? last : 0;
}

function destinationSum(header: number, routing: number): number {
  if (routing === 0) return checksum.sum(ipv6.destination(header), IPV6_ADDRESS);
  const shared = elided(routing);
  const rest = checksum.sum(finalAddressIn(routing), IPV6_ADDRESS - shared);
  return checksum.sum(ipv6.destination(header), shared) + checksum.fold(shared & 1 ? rest << 8 : rest);
}

const isIpv4 = (l3: number): boolean => u8[l3] >> 4 === 4;

/** True if the checksum at `l4` does not cover the destination in the IP header at `l3`, but another. */
export const isSourceRouted = (l3: number, l4: number): boolean =>
  (isIpv4(l3) ? lastStop(l3) : routingHeader(l3, l4)) !== 0;

/**
 * The sum of the pseudo-header, which some cards want in the checksum field. For `size` bytes from `l4` on, under the
 * IP header of either version at `l3`.
 */
export function pseudoHeaderSum(l3: number, l4: number, protocol: number, size: number): number {
  if (isIpv4(l3)) {
    if (l4 === l3 + ipv4.LENGTH) return ipv4.pseudoHeaderSum(l3, size);
    const destination = checksum.sum(lastStop(l3) || l3 + IPV4_DESTINATION, 4);
    return checksum.fold(checksum.sum(l3 + IPV4_SOURCE, 4) + destination + protocol + size);
  }
  if (l4 === l3 + ipv6.LENGTH) return ipv6.pseudoHeaderSum(l3, size, protocol);
  const addresses = checksum.sum(sourceOf(l3, l4), IPV6_ADDRESS) + destinationSum(l3, routingHeader(l3, l4));
  return checksum.fold(addresses + protocol + size);
}
