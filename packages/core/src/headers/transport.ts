import { u8, view } from "../arena/memory.ts";
import { isAddress } from "../arena/null-page.ts";
import { dataEnd, type Mbuf } from "../layouts/mbuf-fields.ts";
import { IpProtocol, transportOf } from "./ip.ts";
import { type FoundHeader, fits, type Header, put8, put16, put32 } from "./view.ts";

const UDP_LENGTH = 8;
const TCP_LENGTH = 20;
const ICMP_LENGTH = 8;

/** They lie in the same place in both, so either view takes either header. */
const ports = {
  sourcePort: (header: Header<"tcp" | "udp">): number => view.getUint16(header),
  setSourcePort: (header: Header<"tcp" | "udp">, port: number): void => put16(header, 0, port),
  destinationPort: (header: Header<"tcp" | "udp">): number => view.getUint16(header + 2),
  setDestinationPort: (header: Header<"tcp" | "udp">, port: number): void => put16(header, 2, port),
  swapPorts(header: Header<"tcp" | "udp">): void {
    if (!isAddress(header)) return;
    const both = view.getInt32(header, true);
    view.setInt32(header, (both << 16) | (both >>> 16), true);
  },
};

/** The UDP header. `udp.of(m)` gives its address, or 0 if the packet has none. Setters leave the checksum alone. */
export const udp = {
  LENGTH: UDP_LENGTH,
  of: (m: Mbuf): FoundHeader<"udp"> => fits(transportOf(m, IpProtocol.UDP), UDP_LENGTH, dataEnd(m)),
  at: (address: number, end: number): FoundHeader<"udp"> => fits(address, UDP_LENGTH, end),
  ...ports,
  payload: (header: Header<"udp">): number => header + UDP_LENGTH,
  /** As the header claims it, itself included. */
  length: (header: Header<"udp">): number => view.getUint16(header + 4),
  setLength: (header: Header<"udp">, size: number): void => put16(header, 4, size),
  checksum: (header: Header<"udp">): number => view.getUint16(header + 6),
  setChecksum: (header: Header<"udp">, value: number): void => put16(header, 6, value),
} as const;

const tcpHeaderLength = (header: Header<"tcp">): number => (u8[header + 12] >> 4) << 2;

function tcpAt(address: number, end: number): FoundHeader<"tcp"> {
  if (fits(address, TCP_LENGTH, end) === 0 || tcpHeaderLength(address) < TCP_LENGTH) return 0;
  return fits(address, tcpHeaderLength(address), end);
}

/** The TCP header. `tcp.of(m)` gives its address, or 0 if the packet has none. Setters leave the checksum alone. */
export const tcp = {
  /** Without options. */
  LENGTH: TCP_LENGTH,
  FIN: 0x01,
  SYN: 0x02,
  RST: 0x04,
  PSH: 0x08,
  ACK: 0x10,
  CWR: 0x80,
  of: (m: Mbuf): FoundHeader<"tcp"> => tcpAt(transportOf(m, IpProtocol.TCP), dataEnd(m)),
  at: tcpAt,
  ...ports,
  headerLength: tcpHeaderLength,
  payload: (header: Header<"tcp">): number => header + tcpHeaderLength(header),
  sequence: (header: Header<"tcp">): number => view.getUint32(header + 4),
  setSequence: (header: Header<"tcp">, value: number): void => put32(header, 4, value),
  acknowledgment: (header: Header<"tcp">): number => view.getUint32(header + 8),
  flags: (header: Header<"tcp">): number => u8[header + 13],
  setFlags: (header: Header<"tcp">, flags: number): void => put8(header, 13, flags),
  window: (header: Header<"tcp">): number => view.getUint16(header + 14),
  checksum: (header: Header<"tcp">): number => view.getUint16(header + 16),
  setChecksum: (header: Header<"tcp">, value: number): void => put16(header, 16, value),
} as const;

/** ICMP for IPv4. ICMPv6 has the same layout, so `at` and the fields serve for it too. */
export const icmp = {
  LENGTH: ICMP_LENGTH,
  ECHO_REPLY: 0,
  ECHO_REQUEST: 8,
  of: (m: Mbuf): FoundHeader<"icmp"> => fits(transportOf(m, IpProtocol.ICMP), ICMP_LENGTH, dataEnd(m)),
  at: (address: number, end: number): FoundHeader<"icmp"> => fits(address, ICMP_LENGTH, end),
  type: (header: Header<"icmp">): number => u8[header],
  setType: (header: Header<"icmp">, type: number): void => put8(header, 0, type),
  code: (header: Header<"icmp">): number => u8[header + 1],
  checksum: (header: Header<"icmp">): number => view.getUint16(header + 2),
  setChecksum: (header: Header<"icmp">, value: number): void => put16(header, 2, value),
  identifier: (header: Header<"icmp">): number => view.getUint16(header + 4),
  sequence: (header: Header<"icmp">): number => view.getUint16(header + 6),
} as const;
