// Are a received frame's checksums right? Arguments are addresses, and the caller has seen that the bytes are there.
import { arena, checksum, IpProtocol } from "@burstline/core";
import { writeSctpCrc } from "./crc.ts";
import { isIpv4 } from "./ip.ts";
import { ChecksumAt, pseudoHeaderSum } from "./pseudo-header.ts";

const { u8, view } = arena;

export function ipv4HeaderIsRight(header: number): boolean {
  return checksum.finish(checksum.sum(header, 4 * (u8[header] & 0xf))) === 0;
}

/** For TCP, UDP or SCTP. UDP may do without a checksum only over IPv4. */
export function transportIsRight(ip: number, protocol: number, header: number, length: number): boolean {
  if (length <= 0) return false;
  if (protocol === IpProtocol.SCTP) return sctpIsRight(header, length);
  if (protocol === IpProtocol.UDP && view.getUint16(header + ChecksumAt.UDP) === 0) return isIpv4(ip);
  return checksum.finish(pseudoHeaderSum(ip, protocol, length) + checksum.sum(header, length)) === 0;
}

/** A tunnel's own UDP header may do without a checksum over IPv6 too (RFC 6935). */
export const lacksUdpChecksum = (header: number): boolean => view.getUint16(header + ChecksumAt.UDP) === 0;

function sctpIsRight(header: number, length: number): boolean {
  const field = header + ChecksumAt.SCTP;
  const given = view.getInt32(field);
  view.setInt32(field, 0);
  writeSctpCrc(field, header, length);
  const right = view.getInt32(field) === given;
  view.setInt32(field, given);
  return right;
}
