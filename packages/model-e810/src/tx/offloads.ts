// What the card changes in a frame on its way out.
import { IpProtocol } from "@burstline/core";
import {
  fillIpChecksum,
  fillSctpChecksum,
  finishTransportChecksum,
  fitIpHeader,
  fitTcpHeader,
  fitUdpHeader,
} from "@burstline/model-kit";
import { IpType, type Packet, Transport } from "../queues/packet.ts";

/** Makes a copy of the packet's headers fit the segment whose payload starts `sent` bytes into the whole. */
export function fitSegment(packet: Packet, frame: number, length: number, sent: number): void {
  const { outerIpType, ipType } = packet;
  const end = frame + length;
  const segment = (sent / packet.mss) | 0;
  if (outerIpType !== IpType.NONE) fitIpHeader(outerIpType !== IpType.IPV6, frame + packet.outerIpAt, end, segment);
  fitIpHeader(ipType !== IpType.IPV6, frame + packet.ipAt, end, segment);
  if (packet.udpTunnel) fitUdpHeader(frame + packet.tunnelAt, end);
  if (packet.transport === Transport.UDP) fitUdpHeader(frame + packet.transportAt, end);
  else fitTcpHeader(frame + packet.transportAt, sent, sent + length >= packet.length);
}

/** The driver has left the pseudo-header's sum in the field. For TSO that has no length in it, so the card adds one. */
function fillPayloadChecksum({ segmented }: Packet, transport: number, header: number, length: number): void {
  const protocol = transport === Transport.TCP ? IpProtocol.TCP : IpProtocol.UDP;
  if (transport === Transport.SCTP) fillSctpChecksum(header, length);
  else finishTransportChecksum(protocol, header, length, segmented ? length : 0);
}

export function fillChecksums(packet: Packet, frame: number, length: number): void {
  const { outerIpAt, tunnelAt, ipAt, transportAt, transport } = packet;
  if (packet.ipType === IpType.IPV4_WITH_CHECKSUM) fillIpChecksum(frame + ipAt, transportAt - ipAt);
  if (transport !== Transport.NONE) fillPayloadChecksum(packet, transport, frame + transportAt, length - transportAt);
  if (packet.outerIpType === IpType.IPV4_WITH_CHECKSUM) fillIpChecksum(frame + outerIpAt, tunnelAt - outerIpAt);
  if (packet.outerUdpChecksum) fillPayloadChecksum(packet, Transport.UDP, frame + tunnelAt, length - tunnelAt);
}
