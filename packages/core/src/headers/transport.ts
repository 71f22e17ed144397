import { u8, view } from "../arena/memory.ts";
import { dataEnd, type Mbuf } from "../mbuf/fields.ts";
import { fits } from "./ethernet.ts";
import { IpProtocol, transportOf } from "./ip.ts";

const UDP_LENGTH = 8;
const TCP_LENGTH = 20;
const ICMP_LENGTH = 8;

const ports = {
  sourcePort: (header: number): number => view.getUint16(header),
  setSourcePort: (header: number, port: number): void => view.setUint16(header, port),
  destinationPort: (header: number): number => view.getUint16(header + 2),
  setDestinationPort: (header: number, port: number): void => view.setUint16(header + 2, port),
  swapPorts(header: number): void {
    const both = view.getInt32(header, true);
    view.setInt32(header, (both << 16) | (both >>> 16), true);
  },
};

export const udp = {
  LENGTH: UDP_LENGTH,
  of: (m: Mbuf): number => fits(transportOf(m, IpProtocol.UDP), UDP_LENGTH, dataEnd(m)),
  at: (address: number, end: number): number => fits(address, UDP_LENGTH, end),
  ...ports,
  payload: (header: number): number => header + UDP_LENGTH,
  /** As the header claims it, itself included. */
  length: (header: number): number => view.getUint16(header + 4),
  setLength: (header: number, size: number): void => view.setUint16(header + 4, size),
  checksum: (header: number): number => view.getUint16(header + 6),
  setChecksum: (header: number, value: number): void => view.setUint16(header + 6, value),
} as const;

const tcpHeaderLength = (header: number): number => (u8[header + 12] >> 4) << 2;

function tcpAt(address: number, end: number): number {
  if (fits(address, TCP_LENGTH, end) === 0 || tcpHeaderLength(address) < TCP_LENGTH) return 0;
  return fits(address, tcpHeaderLength(address), end);
}

export const tcp = {
  /** Without options. */
  LENGTH: TCP_LENGTH,
  FIN: 0x01,
  SYN: 0x02,
  RST: 0x04,
  PSH: 0x08,
  ACK: 0x10,
  CWR: 0x80,
  of: (m: Mbuf): number => tcpAt(transportOf(m, IpProtocol.TCP), dataEnd(m)),
  at: tcpAt,
  ...ports,
  headerLength: tcpHeaderLength,
  payload: (header: number): number => header + tcpHeaderLength(header),
  sequence: (header: number): number => view.getUint32(header + 4),
  setSequence: (header: number, value: number): void => view.setUint32(header + 4, value),
  acknowledgment: (header: number): number => view.getUint32(header + 8),
  flags: (header: number): number => u8[header + 13],
  setFlags: (header: number, flags: number): void => view.setUint8(header + 13, flags),
  window: (header: number): number => view.getUint16(header + 14),
  checksum: (header: number): number => view.getUint16(header + 16),
  setChecksum: (header: number, value: number): void => view.setUint16(header + 16, value),
} as const;

/** ICMP for IPv4. ICMPv6 has the same layout, so `at` and the fields serve for it too. */
export const icmp = {
  LENGTH: ICMP_LENGTH,
  ECHO_REPLY: 0,
  ECHO_REQUEST: 8,
  of: (m: Mbuf): number => fits(transportOf(m, IpProtocol.ICMP), ICMP_LENGTH, dataEnd(m)),
  at: (address: number, end: number): number => fits(address, ICMP_LENGTH, end),
  type: (header: number): number => u8[header],
  setType: (header: number, type: number): void => view.setUint8(header, type),
  code: (header: number): number => u8[header + 1],
  checksum: (header: number): number => view.getUint16(header + 2),
  setChecksum: (header: number, value: number): void => view.setUint16(header + 2, value),
  identifier: (header: number): number => view.getUint16(header + 4),
  sequence: (header: number): number => view.getUint16(header + 6),
} as const;
