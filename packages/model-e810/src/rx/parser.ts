// Finds a frame's headers and its packet type. It looks into no tunnel.
import { arena } from "@burstline/core";
import { TAG_LENGTH } from "../limits.ts";
import { castOf } from "../statistics.ts";
import type { Frame } from "./frame.ts";
import { PacketType, Protocol } from "./protocols.ts";

const { u8, view } = arena;

export const FIRST_TYPE = 12;
const IPV4_HEADER = 20;
const IPV6_HEADER = 40;
const MORE_FRAGMENTS_OR_OFFSET = 0x3fff;
const EXTENSION_UNIT = 8;
const Next = { HOP: 0, ICMP: 1, TCP: 6, UDP: 17, ROUTING: 43, FRAGMENT: 44, ICMPV6: 58, OPTIONS: 60, SCTP: 132 };
/** The types of IPv6 are in the same order as those of IPv4. */
const TO_IPV6 = PacketType.IPV6 - PacketType.IPV4;

const isTag = (type: number): boolean => type === 0x8100 || type === 0x88a8 || type === 0x9100;

/** What the switch needs, which the card can do with no package. The frame has at least 60 bytes. */
export function parseEthernet(frame: Frame): void {
  const { data } = frame;
  frame.forgetHeaders();
  frame.mark(Protocol.MAC, 0);
  frame.addressHigh = (view.getUint16(data) << 8) | u8[data + 2];
  frame.addressLow = (view.getUint16(data + 3) << 8) | u8[data + 5];
  frame.cast = castOf(data);
  let at = FIRST_TYPE;
  for (let tag: number = Protocol.FIRST_TAG; tag <= Protocol.SECOND_TAG && isTag(view.getUint16(data + at)); tag++) {
    frame.mark(tag, at);
    at += TAG_LENGTH;
  }
  frame.vlan = at === FIRST_TYPE ? 0 : frame.word(Protocol.FIRST_TAG, 2) & 0xfff;
  frame.mark(Protocol.ETHER_TYPE, at);
  frame.etherType = view.getUint16(data + at);
  frame.packetType = PacketType.ETHERNET;
  frame.routed = false;
}

export function parsePayload(frame: Frame): void {
  const at = frame.offsetOf(Protocol.ETHER_TYPE) + 2;
  switch (frame.etherType) {
    case 0x0800:
      frame.packetType = parseIpv4(frame, at);
      break;
    case 0x86dd:
      frame.packetType = parseIpv6(frame, at);
      break;
    case 0x0806:
      frame.mark(Protocol.ARP, at);
      frame.packetType = PacketType.ARP;
      break;
    case 0x88cc:
      frame.packetType = PacketType.LLDP;
      break;
    case 0x88f7:
      frame.packetType = PacketType.PTP;
      break;
  }
}

function parseIpv4(frame: Frame, at: number): number {
  const header = frame.data + at;
  const length = 4 * (u8[header] & 0xf);
  if (u8[header] >> 4 !== 4 || length < IPV4_HEADER || at + length > frame.length) return PacketType.ETHERNET;
  frame.mark(Protocol.IPV4, at);
  frame.ipEnd = at + view.getUint16(header + 2);
  if (view.getUint16(header + 6) & MORE_FRAGMENTS_OR_OFFSET) return PacketType.IPV4_FRAGMENT;
  return parseTransport(frame, u8[header + 9], at + length, Next.ICMP);
}

function parseIpv6(frame: Frame, start: number): number {
  const { data } = frame;
  if (start + IPV6_HEADER > frame.length || u8[data + start] >> 4 !== 6) return PacketType.ETHERNET;
  frame.mark(Protocol.IPV6, start);
  frame.mark(Protocol.IPV6_NEXT_HEADER, start + 6);
  frame.ipEnd = start + IPV6_HEADER + view.getUint16(data + start + 4);
  let next = u8[data + start + 6];
  let at = start + IPV6_HEADER;
  while ((next === Next.HOP || next === Next.ROUTING || next === Next.OPTIONS) && at + EXTENSION_UNIT <= frame.length) {
    if (next === Next.ROUTING) frame.routed = true;
    frame.mark(Protocol.IPV6_NEXT_HEADER, at);
    next = u8[data + at];
    at += EXTENSION_UNIT * (1 + u8[data + at + 1]);
  }
  if (next !== Next.FRAGMENT) return parseTransport(frame, next, at, Next.ICMPV6) + TO_IPV6;
  frame.mark(Protocol.IPV6_FRAGMENT, at);
  return PacketType.IPV6_FRAGMENT;
}

/** Gives the type that the packet would have over IPv4. */
function parseTransport(frame: Frame, next: number, at: number, icmp: number): number {
  const room = frame.length - at;
  if (next === Next.TCP && room >= 20) return found(frame, Protocol.TCP, at, PacketType.IPV4_TCP);
  if (next === Next.UDP && room >= 8) return found(frame, Protocol.UDP, at, PacketType.IPV4_UDP);
  if (next === Next.SCTP && room >= 12) return found(frame, Protocol.SCTP, at, PacketType.IPV4_SCTP);
  if (next !== icmp || room < 4) return PacketType.IPV4;
  return found(frame, icmp === Next.ICMP ? Protocol.ICMP : Protocol.ICMPV6, at, PacketType.IPV4_ICMP);
}

function found(frame: Frame, protocol: number, at: number, packetType: number): number {
  frame.mark(protocol, at);
  return packetType;
}
