// The headers of Intel's COMMS package. Each is found only if the loaded package defines its packet types.

import { arena, EtherType, IpProtocol, udp } from "@burstline/core";
import { PacketFlag, Ptype, UdpPort } from "@burstline/ice-registers";
import { ABSENT, type Frame } from "../frame/frame.ts";
import { GtpLink, Protocol, Step } from "../frame/protocols.ts";
import { Depth, NOT_IP, parsePacket } from "./ip.ts";

const { u8, view } = arena;

/** No packet type has this number. */
export const NOT_COMMS = 0;
export const Pppoe = { DISCOVERY: 0x8863, SESSION: 0x8864, LENGTH: 6 } as const;

const OverIp = { ESP: 50, AH: 51, L2TPV3: 115 } as const;
const Ppp = { ADDRESS_AND_CONTROL: 0xff03, IPV4: 0x0021, IPV6: 0x0057 } as const;
const Gtp = { SHORT: 8, LONG: 12, OPTIONAL: 0x07, EXTENDED: 0x04, PDU_SESSION: 0x85, UPLINK: 1, HAS_TEID: 0x08 };
const L2tp = { CONTROL: 0x8000, LENGTH: 0x4000, SEQUENCE: 0x0800, OFFSET: 0x0200, VERSION: 0xf, SHORT: 6 } as const;
const NAT_KEEPALIVE = udp.LENGTH + 1;
/** The runs of these packet types leave no number out, and those of GTP-U have none for SCTP. */
const SIX_STEPS = [0, 1, 2, 2, 3, 4, 5];
const FIVE_STEPS = [0, 1, 2, 2, 3, 1, 4];

/** From a step of `parsePacket` to one in two runs of six, for IPv4 and then IPv6. */
const amongTwelve = (step: number): number => (step >= Step.PER_HEADER ? 6 : 0) + SIX_STEPS[step % Step.PER_HEADER];

/** `at` is PPP's protocol number. */
function parsePpp(frame: Frame, at: number, depth: number): number {
  const protocol = at + 2 <= frame.length ? view.getUint16(frame.data + at) : 0;
  const etherType = protocol === Ppp.IPV4 ? EtherType.IPV4 : protocol === Ppp.IPV6 ? EtherType.IPV6 : 0;
  return parsePacket(frame, etherType, at + 2, depth);
}

export function parsePppoe(frame: Frame, at: number): number {
  frame.mark(Protocol.PPPOE, at);
  if (frame.etherType === Pppoe.DISCOVERY) return Ptype.PPPOE_DISCOVERY;
  const step = parsePpp(frame, at + Pppoe.LENGTH, Depth.OUTER);
  return step === NOT_IP ? Ptype.PPPOE : Ptype.PPPOE_IP + amongTwelve(step);
}

/** For what the outer IP header carries. `ipv6` is 1 if that header is IPv6, and otherwise 0. */
export function parseComms(frame: Frame, next: number, ipv6: number, defined: Uint8Array): number {
  const { payloadAt } = frame.ip;
  const room = frame.length - payloadAt;
  if (next === IpProtocol.UDP) return room < udp.LENGTH + 4 ? NOT_COMMS : parseOverUdp(frame, room, ipv6, defined);
  if (next === OverIp.ESP && room >= 8 && defined[Ptype.ESP]) {
    frame.raise(PacketFlag.ESP);
    return found(frame, Protocol.ESP, Ptype.ESP + ipv6);
  }
  if (next === OverIp.AH && room >= 12 && defined[Ptype.AH]) return found(frame, Protocol.AH, Ptype.AH + ipv6);
  const isL2tp = next === OverIp.L2TPV3 && room >= 4 && defined[Ptype.L2TPV3];
  return isL2tp ? found(frame, Protocol.L2TPV3, Ptype.L2TPV3 + ipv6) : NOT_COMMS;
}

function found(frame: Frame, protocol: number, type: number): number {
  frame.mark(protocol, frame.ip.payloadAt);
  return type;
}

/** A tunnel's UDP header with no IP packet after it, which is the innermost transport as well. */
function foundEmpty(frame: Frame, type: number): number {
  frame.mark(Protocol.TUNNEL_UDP, frame.ip.payloadAt);
  return found(frame, Protocol.UDP, type);
}

function parseOverUdp(frame: Frame, room: number, ipv6: number, defined: Uint8Array): number {
  const header = frame.data + frame.ip.payloadAt;
  const flags = u8[header + udp.LENGTH];
  const left = room - udp.LENGTH;
  switch (view.getUint16(header + 2)) {
    case UdpPort.GTPU:
      return left >= Gtp.SHORT && defined[Ptype.GTPU] ? parseGtpu(frame, ipv6) : NOT_COMMS;
    case UdpPort.GTPC:
      if (left < Gtp.SHORT || !defined[Ptype.GTPC]) return NOT_COMMS;
      // Only version 2 may leave the TEID out.
      return foundEmpty(frame, (flags >> 5 === 2 && !(flags & Gtp.HAS_TEID) ? Ptype.GTPC : Ptype.GTPC_TEID) + ipv6);
    case UdpPort.PFCP:
      return defined[Ptype.PFCP] ? found(frame, Protocol.UDP, Ptype.PFCP + 2 * ipv6 + (flags & 1)) : NOT_COMMS;
    case UdpPort.NAT_T:
      // IKE shares the port, and has zeros in the place of the SPI.
      if (view.getUint16(header + 4) === NAT_KEEPALIVE || view.getInt32(header + udp.LENGTH) === 0) return NOT_COMMS;
      if (!defined[Ptype.NAT_T_ESP]) return NOT_COMMS;
      frame.raise(PacketFlag.UDP_NAT_ESP);
      return found(frame, Protocol.UDP, Ptype.NAT_T_ESP + ipv6);
    case UdpPort.L2TPV2:
      return left >= L2tp.SHORT && defined[Ptype.L2TPV2] ? parseL2tpv2(frame, ipv6) : NOT_COMMS;
    default:
      return NOT_COMMS;
  }
}

/** `start` is the UDP header, and a short GTP header after it is in the frame. Returns the step of the packet inside. */
function parseGtpPayload(frame: Frame, start: number, depth: number): number {
  const { data, length } = frame;
  const flags = u8[data + start + udp.LENGTH];
  let at = start + udp.LENGTH + (flags & Gtp.OPTIONAL ? Gtp.LONG : Gtp.SHORT);
  if (flags & Gtp.EXTENDED && at + 4 <= length && u8[data + at - 1] === Gtp.PDU_SESSION)
    frame.gtpLink = u8[data + at + 1] >> 4 === Gtp.UPLINK ? GtpLink.UP : GtpLink.DOWN;
  // Each extension starts with its length in words, and ends with the type of the next.
  while (flags & Gtp.EXTENDED && at < length && u8[data + at - 1] !== 0) {
    if (u8[data + at] === 0) return NOT_IP;
    at += 4 * u8[data + at];
  }
  if (at >= length) return NOT_IP;
  const step = parsePacket(frame, u8[data + at] >> 4 === 4 ? EtherType.IPV4 : EtherType.IPV6, at, depth);
  if (step !== NOT_IP) frame.mark(Protocol.TUNNEL_UDP, start);
  return step;
}

function parseGtpu(frame: Frame, ipv6: number): number {
  const step = parseGtpPayload(frame, frame.ip.payloadAt, Depth.INNER);
  if (step === NOT_IP) return foundEmpty(frame, Ptype.GTPU + ipv6);
  return Ptype.GTPU_IP + (step >= Step.PER_HEADER ? 10 : 0) + 5 * ipv6 + FIVE_STEPS[step % Step.PER_HEADER];
}

/** For a frame that has been parsed as far as a UDP header in an IP packet in GRE. */
export function parseGtpuInGre(frame: Frame, ipv6: number): number {
  const start = frame.offsetOf(Protocol.UDP);
  if (frame.word(Protocol.UDP, 2) !== UdpPort.GTPU || start + udp.LENGTH + Gtp.SHORT > frame.length) return NOT_COMMS;
  const middle = frame.offsetOf(Protocol.INNER_IPV6) === ABSENT ? 0 : 1;
  const step = parseGtpPayload(frame, start, Depth.INNERMOST);
  if (step === NOT_IP) {
    frame.gtpLink = GtpLink.NONE;
    return NOT_COMMS;
  }
  if (step % Step.PER_HEADER !== Step.UDP) frame.mark(Protocol.UDP, ABSENT);
  return Ptype.GRE_GTPU_IP + 24 * ipv6 + 12 * middle + amongTwelve(step);
}

function parseL2tpv2(frame: Frame, ipv6: number): number {
  const { data, length } = frame;
  const start = frame.ip.payloadAt;
  const flags = view.getUint16(data + start + udp.LENGTH);
  if ((flags & L2tp.VERSION) !== 2) return NOT_COMMS;
  if (flags & L2tp.CONTROL) return foundEmpty(frame, Ptype.L2TPV2_CONTROL + ipv6);
  let at = start + udp.LENGTH + L2tp.SHORT + (flags & L2tp.LENGTH ? 2 : 0) + (flags & L2tp.SEQUENCE ? 4 : 0);
  if (flags & L2tp.OFFSET) at += 2 + (at + 2 <= length ? view.getUint16(data + at) : 0);
  if (at + 4 > length || view.getUint16(data + at) !== Ppp.ADDRESS_AND_CONTROL)
    return foundEmpty(frame, Ptype.L2TPV2 + ipv6);
  frame.mark(Protocol.PPP, at);
  const step = parsePpp(frame, at + 2, Depth.INNER);
  if (step === NOT_IP) return foundEmpty(frame, Ptype.L2TPV2_PPP + ipv6);
  frame.mark(Protocol.TUNNEL_UDP, start);
  return Ptype.L2TPV2_IP + 12 * ipv6 + amongTwelve(step);
}
