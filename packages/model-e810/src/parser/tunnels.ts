// One level of tunnel: IP in IP, GRE, and VXLAN and GENEVE on the ports that a driver has opened.

import { arena, EtherType, IpProtocol, udp } from "@burstline/core";
import { PacketFlag } from "@burstline/ice-registers";
import { FIRST_TYPE, greLength, isNvgre, TAG_LENGTH, udpTunnelLength } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { Protocol, Step, Tunnel } from "../frame/protocols.ts";
import type { TunnelPorts } from "../package/tunnel-ports.ts";
import { Depth, NOT_IP, parsePacket } from "./ip.ts";

const { view } = arena;

export const NO_TUNNEL = -1;

/** Returns the packet type's step from the outer IP header's first. */
export function parseTunnel(frame: Frame, next: number, ports: TunnelPorts): number {
  if (next === IpProtocol.UDP) return parseUdpTunnel(frame, ports);
  if (next === IpProtocol.GRE) return parseGre(frame);
  if (next !== IpProtocol.IPIP && next !== IpProtocol.IPV6) return NO_TUNNEL;
  const step = parseInnerIp(frame, next === IpProtocol.IPIP ? EtherType.IPV4 : EtherType.IPV6, frame.ip.payloadAt);
  return step === NOT_IP ? NO_TUNNEL : Step.IN_IP + step;
}

const parseInnerIp = (frame: Frame, etherType: number, at: number): number =>
  parsePacket(frame, etherType, at, Depth.INNER);

function enter(frame: Frame, protocol: number, kind: number): void {
  frame.mark(protocol, frame.ip.payloadAt);
  frame.raise(PacketFlag.UDP_GRE_TUN);
  frame.raise(PacketFlag.TUN0, kind);
  frame.tunnel = kind;
}

function parseUdpTunnel(frame: Frame, ports: TunnelPorts): number {
  const { payloadAt } = frame.ip;
  const header = frame.data + payloadAt;
  const room = frame.length - payloadAt;
  const kind = room < udp.LENGTH ? Tunnel.NONE : ports.kindOf(view.getUint16(header + 2));
  const length = kind === Tunnel.NONE ? 0 : udpTunnelLength(header, room, kind === Tunnel.GENEVE);
  if (length === 0) return NO_TUNNEL;
  enter(frame, Protocol.TUNNEL_UDP, kind);
  return parseBridged(frame, payloadAt + length);
}

function parseGre(frame: Frame): number {
  const { payloadAt } = frame.ip;
  const header = frame.data + payloadAt;
  const length = greLength(header, frame.length - payloadAt);
  if (length === 0) return NO_TUNNEL;
  const type = view.getUint16(header + 2);
  const at = payloadAt + length;
  enter(frame, Protocol.GRE, isNvgre(header) ? Tunnel.NVGRE : Tunnel.GRE);
  // The type before those of an inner IP header is for any other payload.
  return type === EtherType.TEB ? parseBridged(frame, at) : Step.TUNNEL + 1 + parseInnerIp(frame, type, at);
}

function parseBridged(frame: Frame, start: number): number {
  let at = start + FIRST_TYPE;
  if (at + 2 > frame.length) return Step.TUNNEL;
  frame.mark(Protocol.INNER_MAC, start);
  frame.raise(PacketFlag.TUNNEL_MAC);
  if (view.getUint16(frame.data + at) === EtherType.VLAN && at + TAG_LENGTH + 2 <= frame.length) {
    frame.mark(Protocol.INNER_VLAN, at + 2);
    frame.raise(PacketFlag.TUNNEL_VLAN);
    at += TAG_LENGTH;
  }
  frame.mark(Protocol.INNER_ETHER_TYPE, at);
  return Step.BRIDGED + 1 + parseInnerIp(frame, view.getUint16(frame.data + at), at + 2);
}
