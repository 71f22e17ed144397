// The checksums that a card would have filled in.
import {
  arena,
  checksum,
  gre,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  mbuf,
  TxFlag,
  tcp,
  transportChecksum,
  udp,
} from "@burstline/core";
import { crc32c } from "@burstline/core/internal";
import { headerOffsets } from "@burstline/core/kit";
import { isTcp, SEGMENTATION } from "./marking.ts";

const { u8, view } = arena;

const GRE_HAS_CHECKSUM = 0x80;
const GRE_CHECKSUM = 4;
const SCTP_CHECKSUM = 8;

export const ipAt = (at: number, end: number, isIpv6: boolean): number =>
  isIpv6 ? ipv6.at(at, end) : ipv4.at(at, end);

/** The address of a field, wherever in the chain its first byte is. */
function addressOf(packet: Mbuf, offset: number): number {
  let m = packet;
  let skip = offset;
  for (; skip >= mbuf.dataLength(m); m = mbuf.next(m)) skip -= mbuf.dataLength(m);
  return mbuf.data(m) + skip;
}

function storeLittleEndian(m: Mbuf, offset: number, value: number, size: number): void {
  for (let byte = 0; byte < size; byte++) u8[addressOf(m, offset + byte)] = value >> (8 * byte);
}

/**
 * Finishes a checksum in Linux's way, which needs no knowledge of the headers: it covers all from `start` on, and its
 * field, `offset` further, holds the sum of the pseudo-header. False if that is outside the packet.
 */
export function finishPartialChecksum(m: Mbuf, start: number, offset: number): boolean {
  // Nothing names the protocol, but only SCTP has its checksum at this offset.
  const isSctp = offset === SCTP_CHECKSUM;
  const field = start + offset;
  if (field + (isSctp ? 4 : 2) > mbuf.length(m)) return false;
  if (isSctp) {
    storeLittleEndian(m, field, 0, 4);
    storeLittleEndian(m, field, crc32c(m, start, mbuf.length(m) - start), 4);
    return true;
  }
  // Both forms of zero are right for TCP, and only this one for UDP.
  const value = checksum.finish(checksum.sumPacket(m, start, mbuf.length(m) - start)) || 0xffff;
  storeLittleEndian(m, field, (value >> 8) | (value << 8), 2);
  return true;
}

function fillTransport(m: Mbuf, flags: number, l3: number): boolean {
  const l4 = l3 + mbuf.l3Length(m);
  const end = mbuf.dataEnd(m);
  if (isTcp(flags)) return tcp.at(l4, end) !== 0 && transportChecksum.update(m, l3, l4, IpProtocol.TCP);
  if (flags & TxFlag.UDP_SEG || (flags & TxFlag.L4_MASK) === TxFlag.UDP_CKSUM)
    return udp.at(l4, end) !== 0 && transportChecksum.update(m, l3, l4, IpProtocol.UDP);
  return (flags & TxFlag.L4_MASK) === 0;
}

export function hasGreChecksum(m: Mbuf, flags: number): boolean {
  if ((flags & TxFlag.TUNNEL_MASK) !== TxFlag.TUNNEL_GRE) return false;
  const header = gre.at(mbuf.data(m) + mbuf.outerL2Length(m) + mbuf.outerL3Length(m), mbuf.dataEnd(m));
  return header !== 0 && (u8[header] & GRE_HAS_CHECKSUM) !== 0;
}

export function fillOuter(m: Mbuf, flags: number): boolean {
  const end = mbuf.dataEnd(m);
  const l3 = ipAt(mbuf.data(m) + mbuf.outerL2Length(m), end, (flags & TxFlag.OUTER_IPV6) !== 0);
  if (l3 === 0) return false;
  const l4 = l3 + mbuf.outerL3Length(m);
  if (flags & TxFlag.OUTER_IP_CKSUM && !(flags & TxFlag.OUTER_IPV6)) ipv4.updateChecksum(l3);
  if (flags & TxFlag.OUTER_UDP_CKSUM)
    return udp.at(l4, end) !== 0 && transportChecksum.update(m, l3, l4, IpProtocol.UDP);
  if (hasGreChecksum(m, flags)) {
    const start = l4 - mbuf.data(m);
    view.setUint16(l4 + GRE_CHECKSUM, 0);
    view.setUint16(l4 + GRE_CHECKSUM, checksum.finish(checksum.sumPacket(m, start, mbuf.length(m) - start)));
  }
  return true;
}

/** Writes those that the flags ask for, whatever their fields hold. False if the headers are not where the mbuf says. */
export function fillChecksums(m: Mbuf, flags: number): boolean {
  const isIpv6 = (flags & TxFlag.IPV6) !== 0;
  const l3 = ipAt(mbuf.data(m) + headerOffsets.network(m), mbuf.dataEnd(m), isIpv6);
  if (l3 === 0) return false;
  if (flags & (TxFlag.IP_CKSUM | SEGMENTATION) && !isIpv6) ipv4.updateChecksum(l3);
  return fillTransport(m, flags, l3) && (!(flags & TxFlag.TUNNEL_MASK) || fillOuter(m, flags));
}
