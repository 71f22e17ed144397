// What the card changes in a frame on its way out. It finds the headers itself: no descriptor says where they are.
import { arena, IpProtocol, tcp } from "@burstline/core";
import { Entry } from "@burstline/ef10-registers";
import { fillIpChecksum, fillTransportChecksum, fitIpHeader, fitTcpHeader, fitUdpHeader } from "@burstline/model-kit";
import { bitOf } from "../bits.ts";
import { type Headers, type Layer, Tunnel } from "../headers.ts";
import type { Packet } from "./packet.ts";

const { u8, view } = arena;

/** As a checksum option has them. */
export const Checksum = {
  IP: bitOf(Entry.TX_OPTION_IP_CSUM),
  TRANSPORT: bitOf(Entry.TX_OPTION_UDP_TCP_CSUM),
  INNER_IP: bitOf(Entry.TX_OPTION_INNER_IP_CSUM),
  INNER_TRANSPORT: bitOf(Entry.TX_OPTION_INNER_UDP_TCP_CSUM),
} as const;

const MAX_TCP_OFFSET = 208;
const IPV4_ID = 4;
const Tcp = { SEQUENCE: 4, DATA_OFFSET: 12 } as const;

function fillLayer(layer: Layer, end: number, ipToo: number, transportToo: number): void {
  const { ip, payload, ipEnd } = layer;
  if (ipToo !== 0 && ip !== 0 && layer.isIpv4) fillIpChecksum(ip, payload - ip);
  if (transportToo !== 0 && layer.hasPorts && ipEnd > payload && ipEnd <= end)
    fillTransportChecksum(ip, layer.protocol, payload, ipEnd - payload);
}

/** Whatever is in a field is replaced, so a driver need not put a pseudo-header's sum there. */
export function fillChecksums({ outer, innermost, tunnel, end }: Headers, wanted: number): void {
  if (tunnel !== Tunnel.NONE) fillLayer(innermost, end, wanted & Checksum.INNER_IP, wanted & Checksum.INNER_TRANSPORT);
  fillLayer(outer, end, wanted & Checksum.IP, wanted & Checksum.TRANSPORT);
}

/** The length of all headers of a packet to segment. Zero if it is not TCP, or they are not all in its first buffer. */
export function tsoHeaderLength({ outer, innermost }: Headers, { firstLength, length }: Packet): number {
  const offset = innermost.payload - outer.start;
  if (!innermost.hasPorts || innermost.protocol !== IpProtocol.TCP || offset > MAX_TCP_OFFSET) return 0;
  const size = 4 * (u8[innermost.payload + Tcp.DATA_OFFSET] >> 4);
  return size >= tcp.LENGTH && offset + size <= firstLength && offset + size < length ? offset + size : 0;
}

function fitIp(layer: Layer, end: number, firstId: number, segment: number): void {
  if (layer.isIpv4) view.setUint16(layer.ip + IPV4_ID, firstId);
  fitIpHeader(layer.isIpv4, layer.ip, end, segment);
}

/** Makes the headers fit the segment whose payload starts `sent` bytes into the whole. The options give the numbers. */
export function fitSegment(
  { outer, innermost, tunnel, end }: Headers,
  packet: Packet,
  sent: number,
  last: boolean,
): void {
  const segment = (sent / packet.mss) | 0;
  fitIp(innermost, end, packet.ipId, segment);
  view.setInt32(innermost.payload + Tcp.SEQUENCE, packet.sequence);
  fitTcpHeader(innermost.payload, sent, last);
  if (tunnel === Tunnel.NONE) return;
  fitIp(outer, end, packet.outerIpId, segment);
  if (outer.hasPorts) fitUdpHeader(outer.payload, end);
}

/** Those without which a segment would be no use. The UDP checksum of a tunnel is not among them. */
export function segmentChecksums({ tunnel }: Headers): number {
  return Checksum.IP | (tunnel === Tunnel.NONE ? Checksum.TRANSPORT : Checksum.INNER_IP | Checksum.INNER_TRANSPORT);
}
