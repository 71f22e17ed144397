// One IP header and what it carries, outside a tunnel or inside one.

import { EtherType, IpProtocol } from "@burstline/core";
import { PacketFlag } from "@burstline/ice-registers";
import { Extension } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { Protocol, Step } from "../frame/protocols.ts";

export const NOT_IP = -1;
/** The protocol numbers of a frame's IP headers follow each other so. */
export const Depth = { OUTER: 0, INNER: 1, INNERMOST: 2 } as const;

/** Returns the protocol that it carries, as `frame.ip.next` has it. */
export function parseIp(frame: Frame, etherType: number, at: number, depth: number): number {
  const { ip } = frame;
  if (!ip.parse(frame.data, frame.length, etherType, at)) return NOT_IP;
  if (ip.next === Extension.FRAGMENT) frame.raise(PacketFlag.IS_FRAG);
  if (etherType === EtherType.IPV4) frame.mark(Protocol.IPV4 + depth, at);
  else markIpv6(frame, at, depth);
  return ip.next;
}

function markIpv6(frame: Frame, at: number, depth: number): void {
  const { ip } = frame;
  frame.mark(Protocol.IPV6 + depth, at);
  frame.mark(Protocol.IPV6_NEXT_HEADER, ip.nextAt);
  if (ip.next === Extension.FRAGMENT) frame.mark(Protocol.IPV6_FRAGMENT, ip.payloadAt);
  if (ip.routed) frame.routed = true;
}

/** Returns its step among the packet types. */
export function parseTransport(frame: Frame, next: number, etherType: number): number {
  const room = frame.length - frame.ip.payloadAt;
  const overIpv4 = etherType === EtherType.IPV4;
  if (next === Extension.FRAGMENT) return Step.FRAGMENT;
  if (next === IpProtocol.TCP && room >= 20) return found(frame, Protocol.TCP, Step.TCP);
  if (next === IpProtocol.UDP && room >= 8) return found(frame, Protocol.UDP, Step.UDP);
  if (next === IpProtocol.SCTP && room >= 12) return found(frame, Protocol.SCTP, Step.SCTP);
  if (next !== (overIpv4 ? IpProtocol.ICMP : IpProtocol.ICMPV6) || room < 4) return Step.OTHER;
  return found(frame, overIpv4 ? Protocol.ICMP : Protocol.ICMPV6, Step.ICMP);
}

/** An IP header and its transport, with no look into tunnels. The steps of IPv6 follow those of IPv4. */
export function parsePacket(frame: Frame, etherType: number, at: number, depth: number): number {
  const next = parseIp(frame, etherType, at, depth);
  if (next === NOT_IP) return NOT_IP;
  return (etherType === EtherType.IPV6 ? Step.PER_HEADER : 0) + parseTransport(frame, next, etherType);
}

function found(frame: Frame, protocol: number, step: number): number {
  frame.mark(protocol, frame.ip.payloadAt);
  return step;
}
