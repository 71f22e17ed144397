// The one place where a long frame is cut into those that a card would have sent for it.
import {
  arena,
  copyBytes,
  ipv4,
  ipv6,
  type Mbuf,
  type Mempool,
  mbuf,
  offload,
  TxFlag,
  tcp,
  udp,
} from "@burstline/core";
import { copyMetadata, removeBytes } from "@burstline/core/internal";
import { headerOffsets } from "@burstline/core/kit";
import { fillChecksums, ipAt } from "./checksums.ts";
import { isTcp, markDone } from "./marking.ts";

const { u8, view } = arena;

const MAX_IP_LENGTH = 0xffff;
const TCP_SEQUENCE = 4;
const UDP_CHECKSUM = 6;
const IPV6_NEXT_HEADER = 6;
const HOP_BY_HOP = 0;
/** Before Linux 7.0, BIG TCP tells its length in a hop-by-hop header with only RFC 2675's option. */
const JUMBO_LENGTH = 8;
const JUMBO_OPTION = 0xc204;
const JUMBO_VALUE = 4;
/** From the start of the UDP header. */
const Gtp = { LENGTH_AT: 10, UNCOUNTED: 16 } as const;

const isGtp = (flags: number): boolean => (flags & TxFlag.TUNNEL_MASK) === TxFlag.TUNNEL_GTP;

const isOverUdp = (flags: number): boolean => {
  const tunnel = flags & TxFlag.TUNNEL_MASK;
  return tunnel !== 0 && tunnel !== TxFlag.TUNNEL_GRE && tunnel !== TxFlag.TUNNEL_IPIP;
};

export function hasJumboOption(m: Mbuf): boolean {
  if ((mbuf.txFlags(m) & (TxFlag.IPV6 | TxFlag.TUNNEL_MASK)) !== TxFlag.IPV6) return false;
  const l3 = mbuf.data(m) + mbuf.l2Length(m);
  const option = ipv6.payload(l3);
  if (mbuf.l3Length(m) < ipv6.LENGTH + JUMBO_LENGTH || ipv6.nextHeader(l3) !== HOP_BY_HOP) return false;
  return u8[option + 1] === 0 && view.getUint16(option + 2) === JUMBO_OPTION;
}

function removeJumboOption(m: Mbuf): void {
  const l3 = mbuf.data(m) + mbuf.l2Length(m);
  u8[l3 + IPV6_NEXT_HEADER] = u8[ipv6.payload(l3)];
  removeBytes(m, mbuf.l2Length(m) + ipv6.LENGTH, JUMBO_LENGTH);
  mbuf.setHeaderLengths(m, mbuf.l2Length(m), mbuf.l3Length(m) - JUMBO_LENGTH, mbuf.l4Length(m));
}

/** A length that its field cannot hold is written as 0, as BIG TCP has it. */
const orZero = (length: number): number => (length > MAX_IP_LENGTH ? 0 : length);

function setIpLength(l3: number, isIpv6: boolean, size: number): void {
  if (isIpv6) {
    ipv6.setPayloadLength(l3, orZero(size - ipv6.LENGTH));
  } else {
    ipv4.setTotalLength(l3, orZero(size));
    ipv4.updateChecksum(l3);
  }
}

/** Makes every length in the headers agree with the packet's own. */
export function fitLengths(m: Mbuf): void {
  if (hasJumboOption(m)) {
    const option = mbuf.l2Length(m) + ipv6.LENGTH;
    if (mbuf.length(m) - option <= MAX_IP_LENGTH) removeJumboOption(m);
    else view.setUint32(mbuf.data(m) + option + JUMBO_VALUE, mbuf.length(m) - option);
  }
  const flags = mbuf.txFlags(m);
  const frame = mbuf.data(m);
  const end = frame + mbuf.length(m);
  const l3 = frame + headerOffsets.network(m);
  const l4 = l3 + mbuf.l3Length(m);
  setIpLength(l3, (flags & TxFlag.IPV6) !== 0, end - l3);
  if (!isTcp(flags)) udp.setLength(l4, orZero(end - l4));
  if (!(flags & TxFlag.TUNNEL_MASK)) return;
  const outerL3 = frame + mbuf.outerL2Length(m);
  const outerL4 = outerL3 + mbuf.outerL3Length(m);
  setIpLength(outerL3, (flags & TxFlag.OUTER_IPV6) !== 0, end - outerL3);
  if (isOverUdp(flags)) udp.setLength(outerL4, orZero(end - outerL4));
  if (isGtp(flags)) view.setUint16(outerL4 + Gtp.LENGTH_AT, orZero(end - outerL4 - Gtp.UNCOUNTED));
}

const advanceId = (l3: number, count: number): void => ipv4.setIdentification(l3, ipv4.identification(l3) + count);

/** Makes the headers those that follow `count` segments. */
function advanceHeaders(m: Mbuf, count: number): void {
  const flags = mbuf.txFlags(m);
  const frame = mbuf.data(m);
  if (!(flags & TxFlag.IPV6)) advanceId(frame + headerOffsets.network(m), count);
  if (flags & TxFlag.TUNNEL_MASK && !(flags & TxFlag.OUTER_IPV6)) advanceId(frame + mbuf.outerL2Length(m), count);
  if (!isTcp(flags)) return;
  const l4 = frame + headerOffsets.transport(m);
  view.setInt32(l4 + TCP_SEQUENCE, (view.getInt32(l4 + TCP_SEQUENCE) + count * mbuf.tsoSegmentSize(m)) | 0);
  tcp.setFlags(l4, tcp.flags(l4) & ~tcp.CWR);
}

function hasIpHeader(at: number, size: number, isIpv6: boolean): boolean {
  return ipAt(at, at + size, isIpv6) !== 0;
}

/** False if the packet's headers are not what its flags and lengths say, or if the pool's mbufs could not hold them. */
export function canCut(m: Mbuf, pool: Mempool): boolean {
  const flags = mbuf.txFlags(m);
  const frame = mbuf.data(m);
  const headers = headerOffsets.payload(m);
  const l4 = frame + headerOffsets.transport(m);
  if (headers > mbuf.dataLength(m) || headers > pool.dataRoom) return false;
  if (mbuf.tsoSegmentSize(m) === 0 || offload.longestFrame(m) > MAX_IP_LENGTH) return false;
  if (!hasIpHeader(frame + headerOffsets.network(m), mbuf.l3Length(m), (flags & TxFlag.IPV6) !== 0)) return false;
  if ((isTcp(flags) ? tcp.at(l4, frame + headers) : udp.at(l4, frame + headers)) === 0) return false;
  if (!(flags & TxFlag.TUNNEL_MASK)) return true;
  if (isOverUdp(flags) && mbuf.l2Length(m) < (isGtp(flags) ? Gtp.UNCOUNTED : udp.LENGTH)) return false;
  return hasIpHeader(frame + mbuf.outerL2Length(m), mbuf.outerL3Length(m), (flags & TxFlag.OUTER_IPV6) !== 0);
}

function copyPayload(segment: Mbuf, from: Mbuf, offset: number, headers: number): void {
  let done = mbuf.dataLength(segment) - headers;
  mbuf.read(from, offset, done, mbuf.data(segment) + headers);
  for (let m = mbuf.next(segment); m !== 0; m = mbuf.next(m)) {
    mbuf.read(from, offset + done, mbuf.dataLength(m), mbuf.data(m));
    done += mbuf.dataLength(m);
  }
}

/** The whole packet's would be wrong for any part of it. */
function dropOuterUdpChecksum(m: Mbuf): void {
  if (isOverUdp(mbuf.txFlags(m)))
    view.setUint16(mbuf.data(m) + mbuf.outerL2Length(m) + mbuf.outerL3Length(m) + UDP_CHECKSUM, 0);
}

/** One segment of a packet that `canCut`, as a new packet with whole checksums. Zero if the pool is empty. */
export function cutSegment(m: Mbuf, index: number, pool: Mempool): Mbuf {
  const headers = headerOffsets.payload(m);
  const offset = headers + index * mbuf.tsoSegmentSize(m);
  const size = Math.min(mbuf.tsoSegmentSize(m), mbuf.length(m) - offset);
  const segment = pool.allocate(headers + size);
  if (segment === 0) return segment;
  copyMetadata(segment, m);
  copyBytes(mbuf.data(segment), mbuf.data(m), headers);
  copyPayload(segment, m, offset, headers);
  if (index > 0) advanceHeaders(segment, index);
  if (offset + size < mbuf.length(m) && isTcp(mbuf.txFlags(m))) {
    const l4 = mbuf.data(segment) + headerOffsets.transport(m);
    tcp.setFlags(l4, tcp.flags(l4) & ~(tcp.FIN | tcp.PSH));
  }
  fitLengths(segment);
  dropOuterUdpChecksum(segment);
  fillChecksums(segment, mbuf.txFlags(m));
  markDone(segment);
  return segment;
}

/** Makes an unshared packet that `canCut` into what is left of it after its first `count` segments, of more. */
export function dropSegments(m: Mbuf, count: number): void {
  removeBytes(m, headerOffsets.payload(m), count * mbuf.tsoSegmentSize(m));
  advanceHeaders(m, count);
  fitLengths(m);
}
