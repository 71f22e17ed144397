import { IpProtocol } from "@burstline/core";
import { ipv4HeaderIsRight, isIpv4, lacksUdpChecksum, transportIsRight } from "@burstline/model-kit";
import { ABSENT, type Frame } from "../frame/frame.ts";
import { Protocol } from "../frame/protocols.ts";

/** In a tunnel, the plain verdicts are on the inner packet. */
export function checkChecksums(frame: Frame): void {
  const outer = Math.max(frame.offsetOf(Protocol.IPV4), frame.offsetOf(Protocol.IPV6));
  const inner = Math.max(frame.offsetOf(Protocol.INNER_IPV4), frame.offsetOf(Protocol.INNER_IPV6));
  const ip = Math.max(outer, inner, frame.offsetOf(Protocol.INNERMOST_IPV4), frame.offsetOf(Protocol.INNERMOST_IPV6));
  // GTP-U's UDP header inside GRE is not an outer one.
  const carrier = ip > inner && inner !== ABSENT ? ABSENT : frame.offsetOf(Protocol.TUNNEL_UDP);
  frame.checksumsChecked = ip !== ABSENT;
  frame.badIpChecksum = ip !== ABSENT && !ipIsRight(frame, ip, frame.ip.end);
  frame.badTransportChecksum = ip !== ABSENT && !frame.routed && !payloadIsRight(frame, ip);
  frame.badOuterIpChecksum = inner !== ABSENT && !ipIsRight(frame, outer, frame.outerIpEnd);
  frame.badOuterUdpChecksum =
    carrier !== ABSENT &&
    !lacksUdpChecksum(frame.data + carrier) &&
    !frame.routed &&
    !sumIsRight(frame, outer, IpProtocol.UDP, carrier, frame.outerIpEnd);
}

function ipIsRight({ data, length }: Frame, ip: number, end: number): boolean {
  return !isIpv4(data + ip) || (end <= length && ipv4HeaderIsRight(data + ip));
}

function payloadIsRight(frame: Frame, ip: number): boolean {
  const start = Math.max(frame.offsetOf(Protocol.TCP), frame.offsetOf(Protocol.UDP), frame.offsetOf(Protocol.SCTP));
  return start === ABSENT || sumIsRight(frame, ip, frame.ip.next, start, frame.ip.end);
}

function sumIsRight({ data, length }: Frame, ip: number, protocol: number, start: number, end: number): boolean {
  return end <= length && transportIsRight(data + ip, protocol, data + start, end - start);
}
