// Headers that engines prepare once, and then stamp on packets.
import { BurstlineError, custom, type MacAddress, macBytes, type Parameter, parseIpv4 } from "@burstline/config";
import { arena, EtherType, ethernet, IpProtocol, ipv4, udp } from "@burstline/core";
import type { PortFacts } from "@burstline/graph";

export const MAC_PAIR_LENGTH = 12;
export const UDP_HEADERS_LENGTH = ethernet.LENGTH + ipv4.LENGTH + udp.LENGTH;

export function ipAddress(fallback: string): Parameter<number, number> {
  return custom({ expects: "an IPv4 address", parse: parseIpv4, default: parseIpv4(fallback) });
}

export function writeMacPair(at: number, destination: MacAddress, source: MacAddress): void {
  arena.u8.set([...macBytes(destination), ...macBytes(source)], at);
}

/** From the egress port to its peer. */
export function writeEgressMacs(at: number, egress: PortFacts | undefined): void {
  if (!egress?.peer) throw new BurstlineError("EINVAL", "it must lead to a transmit node that has a peer");
  writeMacPair(at, egress.peer, egress.mac);
}

export interface UdpFlow {
  readonly source: number;
  readonly destination: number;
  readonly sourcePort: number;
  readonly destinationPort: number;
}

/** Writes all of a UDP frame's headers but the MAC addresses. It has no UDP checksum. */
export function writeUdpHeaders(frame: number, frameLength: number, flow: UdpFlow): void {
  if (frameLength < UDP_HEADERS_LENGTH) {
    throw new BurstlineError("EINVAL", `${frameLength} bytes cannot hold the ${UDP_HEADERS_LENGTH} bytes of headers`);
  }
  const l3 = frame + ethernet.LENGTH;
  const l4 = l3 + ipv4.LENGTH;
  const udpLength = frameLength - (l4 - frame);
  ethernet.setType(frame, EtherType.IPV4);
  ipv4.write(l3, flow.source, flow.destination, IpProtocol.UDP, udpLength);
  udp.setSourcePort(l4, flow.sourcePort);
  udp.setDestinationPort(l4, flow.destinationPort);
  udp.setLength(l4, udpLength);
}

export function checkFits(size: number, dataRoom: number): void {
  if (size > dataRoom) throw new BurstlineError("EINVAL", `a segment of ${size} bytes exceeds the mbufs' ${dataRoom}`);
}
