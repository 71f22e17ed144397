// Checksums and segmentation: what the card has to be told, and what it expects to find in the headers.
import { arena, type Mbuf, mbuf, TxFlag } from "@burstline/core";
import { TxOffload } from "@burstline/ethdev";
import { txHeaders } from "@burstline/pci/kit";
import { Limit, TxOption } from "./layout.ts";

const { view } = arena;

export const TSO_OFFLOADS = TxOffload.TCP_TSO | TxOffload.VXLAN_TNL_TSO | TxOffload.GENEVE_TNL_TSO;

/** EF10_TCP_HEADER_OFFSET_LIMIT. */
const MAX_TCP_OFFSET = 208;
const Least = { IPV4: 20, IPV6: 40, TCP: 20, UDP: 8 } as const;
const Offset = { IPV4_LENGTH: 2, IPV4_ID: 4, IPV6_LENGTH: 4, UDP_LENGTH: 4, TCP_SEQUENCE: 4 } as const;

const ipOffset = (m: Mbuf, flags: number): number => txHeaders.outerLength(m, flags) + mbuf.l2Length(m);

/** The checksums that a queue with these offloads may be asked for. */
export function checksumsOfQueue(offloads: number, tunnels: boolean): number {
  const ip = offloads & (TxOffload.IPV4_CKSUM | TxOffload.OUTER_IPV4_CKSUM | TSO_OFFLOADS);
  const transport = offloads & (TxOffload.TCP_CKSUM | TxOffload.UDP_CKSUM | TSO_OFFLOADS);
  const outer = (ip ? TxOption.IP_CSUM : 0) | (transport ? TxOption.UDP_TCP_CSUM : 0);
  return tunnels ? outer | (ip ? TxOption.INNER_IP_CSUM : 0) | (transport ? TxOption.INNER_UDP_TCP_CSUM : 0) : outer;
}

/** The card finds the headers itself, and needs nothing in their checksum fields. */
export function checksumsOfPacket(flags: number): number {
  const ip = flags & (TxFlag.IP_CKSUM | TxFlag.TCP_SEG);
  const transport = txHeaders.transport(flags) !== 0;
  if (!txHeaders.hasOuter(flags)) return (ip ? TxOption.IP_CSUM : 0) | (transport ? TxOption.UDP_TCP_CSUM : 0);
  const inner = (ip ? TxOption.INNER_IP_CSUM : 0) | (transport ? TxOption.INNER_UDP_TCP_CSUM : 0);
  const outerIp = flags & (TxFlag.OUTER_IP_CKSUM | TxFlag.TCP_SEG) ? TxOption.IP_CSUM : 0;
  // An outer UDP checksum covers the inner ones, so it changes with them.
  return inner | outerIp | (inner ? TxOption.UDP_TCP_CSUM : 0);
}

/** False if the queue has no such offload, or for lengths that would stop it with an error. */
export function canSegment(m: Mbuf, flags: number, offloads: number): boolean {
  const tunnel = flags & TxFlag.TUNNEL_MASK;
  if (txHeaders.hasOuter(flags)) {
    const isVxlan = tunnel === TxFlag.TUNNEL_VXLAN && offloads & TxOffload.VXLAN_TNL_TSO;
    const isGeneve = tunnel === TxFlag.TUNNEL_GENEVE && offloads & TxOffload.GENEVE_TNL_TSO;
    if (!(isVxlan || isGeneve) || mbuf.outerL3Length(m) < Least.IPV4 || mbuf.l2Length(m) < Least.UDP) return false;
  } else if (!(offloads & TSO_OFFLOADS)) return false;
  const headers = txHeaders.length(m, flags);
  return (
    mbuf.l3Length(m) >= (flags & TxFlag.IPV6 ? Least.IPV6 : Least.IPV4) &&
    mbuf.l4Length(m) >= Least.TCP &&
    headers - mbuf.l4Length(m) <= MAX_TCP_OFFSET &&
    headers < mbuf.length(m) &&
    mbuf.tsoSegmentSize(m) > 0 &&
    headers + mbuf.tsoSegmentSize(m) <= Limit.MaxFrame
  );
}

/** SFN8xxx cards sum a segment only as far as the lengths in its headers reach, so those must be a whole segment's. */
export function setSegmentLengths(m: Mbuf, flags: number): void {
  const ip = mbuf.data(m) + ipOffset(m, flags);
  const payload = mbuf.l4Length(m) + mbuf.tsoSegmentSize(m);
  if (flags & TxFlag.IPV6) view.setUint16(ip + Offset.IPV6_LENGTH, mbuf.l3Length(m) - Least.IPV6 + payload);
  else view.setUint16(ip + Offset.IPV4_LENGTH, mbuf.l3Length(m) + payload);
  if (!txHeaders.hasOuter(flags)) return;
  const udp = mbuf.data(m) + txHeaders.outerLength(m, flags);
  view.setUint16(udp + Offset.UDP_LENGTH, mbuf.l2Length(m) + mbuf.l3Length(m) + payload);
}

export const sequenceNumber = (m: Mbuf, flags: number): number =>
  view.getInt32(mbuf.data(m) + ipOffset(m, flags) + mbuf.l3Length(m) + Offset.TCP_SEQUENCE);

export const innerIpId = (m: Mbuf, flags: number): number =>
  flags & TxFlag.IPV6 ? 0 : view.getUint16(mbuf.data(m) + ipOffset(m, flags) + Offset.IPV4_ID);

export const outerIpId = (m: Mbuf, flags: number): number =>
  txHeaders.hasOuter(flags) && !(flags & TxFlag.OUTER_IPV6)
    ? view.getUint16(mbuf.data(m) + mbuf.outerL2Length(m) + Offset.IPV4_ID)
    : 0;
