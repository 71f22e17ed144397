// One level of tunnel: IP in IP, GRE, and VXLAN and GENEVE on the ports that a driver has opened.
import { arena } from "@burstline/core";
import { PacketFlag } from "@burstline/ice-registers";
import { TAG_LENGTH } from "../limits.ts";
import type { TunnelPorts } from "../package/tunnel-ports.ts";
import type { Frame } from "./frame.ts";
import { EtherType, Next, NOT_IP, parseIp, parseTransport } from "./ip.ts";
import { Protocol, Step, Tunnel } from "./protocols.ts";

const { u8, view } = arena;

export const NO_TUNNEL = -1;

const ADDRESSES = 12;
const UDP_AND_TUNNEL = 16;
const GENEVE_OPTIONS = 0x3f;
const Gre = { LENGTH: 4, CHECKSUM: 0x80, KEY: 0x20, SEQUENCE: 0x10 } as const;

/** Returns the packet type's step from the outer IP header's first. */
export function parseTunnel(frame: Frame, next: number, ports: TunnelPorts): number {
  if (next === Next.UDP) return parseUdpTunnel(frame, ports);
  if (next === Next.GRE) return parseGre(frame);
  if (next !== Next.IPV4 && next !== Next.IPV6) return NO_TUNNEL;
  const step = parseInnerIp(frame, next === Next.IPV4 ? EtherType.IPV4 : EtherType.IPV6, frame.payload);
  return step === NOT_IP ? NO_TUNNEL : Step.IN_IP + step;
}

export function parseInnerIp(frame: Frame, etherType: number, at: number): number {
  const next = parseIp(frame, etherType, at, true);
  if (next === NOT_IP) return NOT_IP;
  return (etherType === EtherType.IPV6 ? Step.PER_HEADER : 0) + parseTransport(frame, next, etherType);
}

function enter(frame: Frame, protocol: number, kind: number): void {
  frame.mark(protocol, frame.payload);
  frame.raise(PacketFlag.UDP_GRE_TUN);
  frame.raise(PacketFlag.TUN0, kind);
  frame.tunnel = kind;
}

function parseUdpTunnel(frame: Frame, ports: TunnelPorts): number {
  const { payload } = frame;
  const header = frame.data + payload;
  if (payload + UDP_AND_TUNNEL > frame.length) return NO_TUNNEL;
  const kind = ports.kindOf(view.getUint16(header + 2));
  if (kind === Tunnel.NONE) return NO_TUNNEL;
  if (kind === Tunnel.GENEVE && view.getUint16(header + 10) !== EtherType.BRIDGED) return NO_TUNNEL;
  enter(frame, Protocol.TUNNEL_UDP, kind);
  const options = kind === Tunnel.GENEVE ? 4 * (u8[header + 8] & GENEVE_OPTIONS) : 0;
  return parseBridged(frame, payload + UDP_AND_TUNNEL + options);
}

function parseGre(frame: Frame): number {
  const { payload } = frame;
  if (payload + Gre.LENGTH > frame.length) return NO_TUNNEL;
  const flags = u8[frame.data + payload];
  const type = view.getUint16(frame.data + payload + 2);
  const words = Math.sign(flags & Gre.CHECKSUM) + Math.sign(flags & Gre.KEY) + Math.sign(flags & Gre.SEQUENCE);
  const at = payload + Gre.LENGTH + 4 * words;
  const bridged = type === EtherType.BRIDGED;
  enter(frame, Protocol.GRE, bridged && flags === Gre.KEY ? Tunnel.NVGRE : Tunnel.GRE);
  // The type before those of an inner IP header is for any other payload.
  return bridged ? parseBridged(frame, at) : Step.TUNNEL + 1 + parseInnerIp(frame, type, at);
}

function parseBridged(frame: Frame, start: number): number {
  let at = start + ADDRESSES;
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
