// What the card changes in a frame on its way out.
import { arena, checksum } from "@burstline/core";
import { writeSctpCrc } from "../crc.ts";
import { TAG_LENGTH } from "../limits.ts";
import { pseudoHeaderSum, UDP } from "../pseudo-header.ts";
import { IpType, type Packet, Transport } from "./packet.ts";

const { u8, view } = arena;

const ADDRESSES = 12;
const IPV6_HEADER = 40;
const Ipv4 = { LENGTH: 2, ID: 4, CHECKSUM: 10 } as const;
const Tcp = { SEQUENCE: 4, FLAGS: 13, CHECKSUM: 16, FIN_AND_PUSH: 0x09, WINDOW_REDUCED: 0x80 } as const;
const Udp = { LENGTH: 4, CHECKSUM: 6 } as const;
const SCTP_CHECKSUM = 8;

function fitIpHeader(type: number, header: number, end: number, segment: number): void {
  if (type === IpType.IPV6) {
    view.setUint16(header + 4, end - header - IPV6_HEADER);
  } else if (type !== IpType.NONE) {
    view.setUint16(header + Ipv4.LENGTH, end - header);
    view.setUint16(header + Ipv4.ID, view.getUint16(header + Ipv4.ID) + segment);
  }
}

/** Makes a copy of the packet's headers fit the segment whose payload starts `sent` bytes into the whole. */
export function fitSegment(packet: Packet, frame: number, length: number, sent: number): void {
  const end = frame + length;
  const transport = frame + packet.transportAt;
  const segment = (sent / packet.mss) | 0;
  fitIpHeader(packet.outerIpType, frame + packet.outerIpAt, end, segment);
  fitIpHeader(packet.ipType, frame + packet.ipAt, end, segment);
  if (packet.udpTunnel) view.setUint16(frame + packet.tunnelAt + Udp.LENGTH, length - packet.tunnelAt);
  if (packet.transport === Transport.UDP) {
    view.setUint16(transport + Udp.LENGTH, end - transport);
    return;
  }
  view.setInt32(transport + Tcp.SEQUENCE, (view.getInt32(transport + Tcp.SEQUENCE) + sent) | 0);
  if (sent > 0) u8[transport + Tcp.FLAGS] &= ~Tcp.WINDOW_REDUCED;
  if (sent + length < packet.length) u8[transport + Tcp.FLAGS] &= ~Tcp.FIN_AND_PUSH;
}

function fillIpChecksum(header: number, length: number): void {
  view.setUint16(header + Ipv4.CHECKSUM, 0);
  view.setUint16(header + Ipv4.CHECKSUM, checksum.finish(checksum.sum(header, length)));
}

/** The driver has left the pseudo-header's sum in the field. For TSO that has no length in it, so the card adds one. */
function fillTransportChecksum(packet: Packet, header: number, length: number): void {
  if (packet.transport === Transport.SCTP) {
    view.setInt32(header + SCTP_CHECKSUM, 0);
    writeSctpCrc(header + SCTP_CHECKSUM, header, length);
    return;
  }
  const value = checksum.finish(checksum.sum(header, length) + (packet.segmented ? length : 0));
  if (packet.transport === Transport.TCP) view.setUint16(header + Tcp.CHECKSUM, value);
  else view.setUint16(header + Udp.CHECKSUM, value || 0xffff);
}

function fillOuterUdpChecksum(ip: number, header: number, length: number): void {
  view.setUint16(header + Udp.CHECKSUM, 0);
  const sum = pseudoHeaderSum(ip, UDP, length) + checksum.sum(header, length);
  view.setUint16(header + Udp.CHECKSUM, checksum.finish(sum) || 0xffff);
}

export function fillChecksums(packet: Packet, frame: number, length: number): void {
  const { outerIpAt, tunnelAt, ipAt, transportAt } = packet;
  if (packet.ipType === IpType.IPV4_WITH_CHECKSUM) fillIpChecksum(frame + ipAt, transportAt - ipAt);
  if (packet.transport !== Transport.NONE) fillTransportChecksum(packet, frame + transportAt, length - transportAt);
  if (packet.outerIpType === IpType.IPV4_WITH_CHECKSUM) fillIpChecksum(frame + outerIpAt, tunnelAt - outerIpAt);
  if (packet.outerUdpChecksum) fillOuterUdpChecksum(frame + outerIpAt, frame + tunnelAt, length - tunnelAt);
}

/** There must be room before the frame. Returns where it starts now. */
export function insertTag(frame: number, type: number, control: number): number {
  const start = frame - TAG_LENGTH;
  u8.copyWithin(start, frame, frame + ADDRESSES);
  view.setUint16(start + ADDRESSES, type);
  view.setUint16(start + ADDRESSES + 2, control);
  return start;
}
