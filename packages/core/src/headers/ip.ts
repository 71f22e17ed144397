import { u8, view } from "../arena/memory.ts";
import { isAddress } from "../arena/null-page.ts";
import { data, dataEnd, dataLength, type Mbuf } from "../layouts/mbuf-fields.ts";
import { checksum } from "./checksum.ts";
import { EtherType, ethernet, payloadOfType } from "./ethernet.ts";
import { type FoundHeader, fits, type Header, put8, put16, put32 } from "./view.ts";

export const IpProtocol = { ICMP: 1, IPIP: 4, TCP: 6, UDP: 17, IPV6: 41, GRE: 47, ICMPV6: 58, SCTP: 132 } as const;

const IPV4_LENGTH = 20;
const IPV6_LENGTH = 40;

const headerLength = (header: Header<"ipv4">): number => (u8[header] & 0xf) << 2;

function ipv4At(address: number, end: number): FoundHeader<"ipv4"> {
  if (fits(address, IPV4_LENGTH, end) === 0 || u8[address] < 0x45 || u8[address] > 0x4f) return 0;
  return fits(address, headerLength(address), end);
}

/** The EtherType of IPv4 and the first byte of a header with no options, as they lie in memory. */
export const PLAIN_IPV4 = 0x45_0008;

const findIpv4 = (m: Mbuf): number => ipv4At(payloadOfType(m, EtherType.IPV4), dataEnd(m));

function ipv4Of(m: Mbuf): FoundHeader<"ipv4"> {
  const header = (data(m) + ethernet.LENGTH) | 0;
  // One comparison finds the commonest frame, which has neither tags nor options.
  const whole = dataLength(m) >= ethernet.LENGTH + IPV4_LENGTH;
  return whole && (view.getInt32((header - 2) | 0, true) & 0xff_ffff) === PLAIN_IPV4 ? header : findIpv4(m);
}

/** A header is so short that a call to the kernel would cost more than the sum. */
function wordSum(address: number): number {
  const word = view.getInt32(address);
  return (word & 0xffff) + (word >>> 16);
}

const addressSum = (header: number): number => wordSum(header + 12) + wordSum(header + 16);

function sumWithoutChecksum(header: number): number {
  const sum = wordSum(header) + wordSum(header + 4) + view.getUint16(header + 8) + addressSum(header);
  const options = headerLength(header) - IPV4_LENGTH;
  return options > 0 ? sum + checksum.sum(header + IPV4_LENGTH, options) : sum;
}

function swapWords(first: number, second: number): void {
  if (!isAddress(first)) return;
  const word = view.getInt32(first, true);
  view.setInt32(first, view.getInt32(second, true), true);
  view.setInt32(second, word, true);
}

/** The IPv4 header. `ipv4.of(m)` gives its address, or 0 if the packet has none, and the accessors take that address. */
export const ipv4 = {
  /** Without options. */
  LENGTH: IPV4_LENGTH,
  of: ipv4Of,
  at: ipv4At,
  headerLength,
  payload: (header: Header<"ipv4">): number => header + headerLength(header),
  typeOfService: (header: Header<"ipv4">): number => u8[header + 1],
  /** As the header claims it: the frame may be shorter. */
  totalLength: (header: Header<"ipv4">): number => view.getUint16(header + 2),
  setTotalLength: (header: Header<"ipv4">, size: number): void => put16(header, 2, size),
  identification: (header: Header<"ipv4">): number => view.getUint16(header + 4),
  setIdentification: (header: Header<"ipv4">, id: number): void => put16(header, 4, id),
  isFragment: (header: Header<"ipv4">): boolean => (view.getUint16(header + 6) & 0x3fff) !== 0,
  /** In bytes. */
  fragmentOffset: (header: Header<"ipv4">): number => (view.getUint16(header + 6) & 0x1fff) << 3,
  ttl: (header: Header<"ipv4">): number => u8[header + 8],
  protocol: (header: Header<"ipv4">): number => u8[header + 9],
  checksum: (header: Header<"ipv4">): number => view.getUint16(header + 10),
  setChecksum: (header: Header<"ipv4">, value: number): void => put16(header, 10, value),
  source: (header: Header<"ipv4">): number => view.getUint32(header + 12),
  setSource: (header: Header<"ipv4">, address: number): void => put32(header, 12, address),
  destination: (header: Header<"ipv4">): number => view.getUint32(header + 16),
  setDestination: (header: Header<"ipv4">, address: number): void => put32(header, 16, address),
  swapAddresses: (header: Header<"ipv4">): void => swapWords((header + 12) | 0, (header + 16) | 0),
  checksumIsRight: (header: Header<"ipv4">): boolean =>
    checksum.fold(sumWithoutChecksum(header) + view.getUint16(header + 10)) === 0xffff,
  /** Setters leave the checksum alone: call this after them. */
  updateChecksum(header: Header<"ipv4">): void {
    put16(header, 10, checksum.finish(sumWithoutChecksum(header)));
  },
  /** Keeps the checksum right, and returns the new TTL. A TTL of 0 stays 0. */
  decrementTtl(header: Header<"ipv4">): number {
    // Read little-endian, the TTL is the lowest byte, and the checksum the upper half, which has to go up by one.
    const at = (header + 8) | 0;
    const word = view.getInt32(at, true);
    // This spares an absent header too.
    if ((word & 0xff) === 0) return 0;
    const carry = word >>> 16 >= 0xfffe ? 0x1_0000 : 0;
    view.setInt32(at, (word + 0xffff + carry) | 0, true);
    return (word & 0xff) - 1;
  },
  /** The sum of the pseudo-header for `size` bytes of payload. */
  pseudoHeaderSum: (header: Header<"ipv4">, size: number): number =>
    checksum.fold(addressSum(header) + u8[header + 9] + size),
  /** Writes a header with no options and a TTL of 64, and its checksum. */
  write(header: number, source: number, destination: number, protocol: number, payloadLength: number): void {
    if (!isAddress(header)) return;
    view.setUint16(header, 0x4500);
    view.setUint16(header + 2, IPV4_LENGTH + payloadLength);
    view.setInt32(header + 4, 0);
    view.setUint16(header + 8, (64 << 8) | protocol);
    view.setUint32(header + 12, source);
    view.setUint32(header + 16, destination);
    ipv4.updateChecksum(header);
  },
} as const;

function ipv6At(address: number, end: number): FoundHeader<"ipv6"> {
  return fits(address, IPV6_LENGTH, end) !== 0 && u8[address] >> 4 === 6 ? address : 0;
}

/** The IPv6 header. `ipv6.of(m)` gives its address, or 0 if the packet has none, and the accessors take that address. */
export const ipv6 = {
  LENGTH: IPV6_LENGTH,
  of: (m: Mbuf): FoundHeader<"ipv6"> => ipv6At(payloadOfType(m, EtherType.IPV6), dataEnd(m)),
  at: ipv6At,
  /** The address after the fixed header, where extension headers may follow. */
  payload: (header: Header<"ipv6">): number => header + IPV6_LENGTH,
  /** Where the header of this protocol would start, after any extensions. Zero if the packet carries another. */
  find: afterExtensions,
  /** The size of an extension header of this type, whose first 8 bytes must be there. Zero for any other type. */
  extensionLength,
  trafficClass: (header: Header<"ipv6">): number => (view.getUint16(header) >> 4) & 0xff,
  flowLabel: (header: Header<"ipv6">): number => view.getInt32(header) & 0xfffff,
  payloadLength: (header: Header<"ipv6">): number => view.getUint16(header + 4),
  setPayloadLength: (header: Header<"ipv6">, size: number): void => put16(header, 4, size),
  nextHeader: (header: Header<"ipv6">): number => u8[header + 6],
  hopLimit: (header: Header<"ipv6">): number => u8[header + 7],
  setHopLimit: (header: Header<"ipv6">, limit: number): void => put8(header, 7, limit),
  /** The address of the sixteen bytes. */
  source: (header: Header<"ipv6">): number => header + 8,
  destination: (header: Header<"ipv6">): number => header + 24,
  swapAddresses(header: Header<"ipv6">): void {
    for (let at = header + 8; at < header + 24; at += 4) swapWords(at, at + 16);
  },
  pseudoHeaderSum: (header: Header<"ipv6">, size: number, protocol: number): number =>
    checksum.fold(checksum.sum(header + 8, 32) + protocol + size),
} as const;

const Extension = { HOP_BY_HOP: 0, ROUTING: 43, FRAGMENT: 44, AUTHENTICATION: 51, DESTINATION: 60 } as const;
export const IPV6_FRAGMENT = Extension.FRAGMENT;
export const IPV6_ROUTING = Extension.ROUTING;

/** The length of the IPv6 extension header of this type at `address`, or 0 if the type is not one. */
export function extensionLength(type: number, address: number): number {
  if (type === Extension.FRAGMENT) return 8;
  if (type === Extension.AUTHENTICATION) return (u8[address + 1] + 2) << 2;
  const common = type === Extension.HOP_BY_HOP || type === Extension.ROUTING || type === Extension.DESTINATION;
  return common ? (u8[address + 1] + 1) << 3 : 0;
}

function afterExtensions(header: Header<"ipv6">, end: number, protocol: number): number {
  let type = ipv6.nextHeader(header);
  let at = header + IPV6_LENGTH;
  while (type !== protocol) {
    const size = at + 8 <= end ? extensionLength(type, at) : 0;
    if (size === 0 || (type === IPV6_FRAGMENT && view.getUint16(at + 2) >> 3 !== 0)) return 0;
    type = u8[at];
    at += size;
  }
  return at;
}

/** Where the header of this protocol would start, over IPv4 or IPv6. Later fragments have none. */
export function transportOf(m: Mbuf, protocol: number): number {
  const v4 = ipv4.of(m);
  if (v4 !== 0) return ipv4.protocol(v4) === protocol && ipv4.fragmentOffset(v4) === 0 ? ipv4.payload(v4) : 0;
  const v6 = ipv6.of(m);
  return v6 === 0 ? 0 : afterExtensions(v6, dataEnd(m), protocol);
}
