// What a card changes in a frame on its way out. Arguments are addresses, and the caller has seen that the bytes are there.
import { arena, checksum, IpProtocol } from "@burstline/core";
import { writeSctpCrc } from "./crc.ts";
import { IPV6_HEADER } from "./ip.ts";
import { ChecksumAt, pseudoHeaderSum } from "./pseudo-header.ts";

const { u8, view } = arena;

const Ipv4 = { LENGTH: 2, ID: 4 } as const;
const Tcp = { SEQUENCE: 4, FLAGS: 13, FIN_AND_PUSH: 0x09, WINDOW_REDUCED: 0x80 } as const;
const UDP_LENGTH = 4;

/** Makes a copy of an IP header fit a segment, counted from zero, that ends at `end`. */
export function fitIpHeader(ipv4: boolean, header: number, end: number, segment: number): void {
  if (ipv4) {
    view.setUint16(header + Ipv4.LENGTH, end - header);
    view.setUint16(header + Ipv4.ID, view.getUint16(header + Ipv4.ID) + segment);
  } else {
    view.setUint16(header + 4, end - header - IPV6_HEADER);
  }
}

export function fitUdpHeader(header: number, end: number): void {
  view.setUint16(header + UDP_LENGTH, end - header);
}

/** For the segment whose payload starts `sent` bytes into the whole. */
export function fitTcpHeader(header: number, sent: number, last: boolean): void {
  view.setInt32(header + Tcp.SEQUENCE, (view.getInt32(header + Tcp.SEQUENCE) + sent) | 0);
  if (sent > 0) u8[header + Tcp.FLAGS] &= ~Tcp.WINDOW_REDUCED;
  if (!last) u8[header + Tcp.FLAGS] &= ~Tcp.FIN_AND_PUSH;
}

export function fillIpChecksum(header: number, length: number): void {
  view.setUint16(header + ChecksumAt.IPV4, 0);
  view.setUint16(header + ChecksumAt.IPV4, checksum.finish(checksum.sum(header, length)));
}

export function fillSctpChecksum(header: number, length: number): void {
  view.setInt32(header + ChecksumAt.SCTP, 0);
  writeSctpCrc(header + ChecksumAt.SCTP, header, length);
}

/** For TCP or UDP. What is in the field counts as the pseudo-header's sum, together with `extra`. */
export function finishTransportChecksum(protocol: number, header: number, length: number, extra: number): void {
  const value = checksum.finish(checksum.sum(header, length) + extra);
  if (protocol === IpProtocol.TCP) view.setUint16(header + ChecksumAt.TCP, value);
  else view.setUint16(header + ChecksumAt.UDP, value || 0xffff);
}

/** For TCP or UDP, whatever is in the field. */
export function fillTransportChecksum(ip: number, protocol: number, header: number, length: number): void {
  view.setUint16(header + (protocol === IpProtocol.TCP ? ChecksumAt.TCP : ChecksumAt.UDP), 0);
  finishTransportChecksum(protocol, header, length, pseudoHeaderSum(ip, protocol, length));
}
