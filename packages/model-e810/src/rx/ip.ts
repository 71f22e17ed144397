// One IP header and what it carries, outside a tunnel or inside one.
import { arena } from "@burstline/core";
import { PacketFlag } from "@burstline/ice-registers";
import type { Frame } from "./frame.ts";
import { Protocol, Step } from "./protocols.ts";

const { u8, view } = arena;

export const EtherType = { IPV4: 0x0800, BRIDGED: 0x6558, VLAN: 0x8100, IPV6: 0x86dd } as const;
export const Next = {
  HOP: 0,
  ICMP: 1,
  IPV4: 4,
  TCP: 6,
  UDP: 17,
  IPV6: 41,
  ROUTING: 43,
  FRAGMENT: 44,
  GRE: 47,
  ICMPV6: 58,
  OPTIONS: 60,
  SCTP: 132,
} as const;
export const NOT_IP = -1;

const IPV4_HEADER = 20;
const IPV6_HEADER = 40;
const MORE_FRAGMENTS_OR_OFFSET = 0x3fff;
const EXTENSION_UNIT = 8;
const RESERVED_PROTOCOL = 255;

/** Returns the protocol that it carries, which starts at `frame.payload`. For any fragment that is `Next.FRAGMENT`. */
export function parseIp(frame: Frame, etherType: number, at: number, inner: boolean): number {
  let next = NOT_IP;
  if (etherType === EtherType.IPV4) next = parseIpv4(frame, at, inner);
  else if (etherType === EtherType.IPV6) next = parseIpv6(frame, at, inner);
  if (next === Next.FRAGMENT) frame.raise(PacketFlag.IS_FRAG);
  return next;
}

function parseIpv4(frame: Frame, at: number, inner: boolean): number {
  if (at + IPV4_HEADER > frame.length) return NOT_IP;
  const header = frame.data + at;
  const length = 4 * (u8[header] & 0xf);
  if (u8[header] >> 4 !== 4 || length < IPV4_HEADER || at + length > frame.length) return NOT_IP;
  frame.mark(inner ? Protocol.INNER_IPV4 : Protocol.IPV4, at);
  frame.ipEnd = at + view.getUint16(header + 2);
  frame.payload = at + length;
  if (view.getUint16(header + 6) & MORE_FRAGMENTS_OR_OFFSET) return Next.FRAGMENT;
  return u8[header + 9] === Next.FRAGMENT ? RESERVED_PROTOCOL : u8[header + 9];
}

function parseIpv6(frame: Frame, start: number, inner: boolean): number {
  const { data } = frame;
  if (start + IPV6_HEADER > frame.length || u8[data + start] >> 4 !== 6) return NOT_IP;
  frame.mark(inner ? Protocol.INNER_IPV6 : Protocol.IPV6, start);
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
  if (next === Next.FRAGMENT) frame.mark(Protocol.IPV6_FRAGMENT, at);
  frame.payload = at;
  return next;
}

/** Returns its step among the packet types. */
export function parseTransport(frame: Frame, next: number, etherType: number): number {
  const room = frame.length - frame.payload;
  const overIpv4 = etherType === EtherType.IPV4;
  if (next === Next.FRAGMENT) return Step.FRAGMENT;
  if (next === Next.TCP && room >= 20) return found(frame, Protocol.TCP, Step.TCP);
  if (next === Next.UDP && room >= 8) return found(frame, Protocol.UDP, Step.UDP);
  if (next === Next.SCTP && room >= 12) return found(frame, Protocol.SCTP, Step.SCTP);
  if (next !== (overIpv4 ? Next.ICMP : Next.ICMPV6) || room < 4) return Step.OTHER;
  return found(frame, overIpv4 ? Protocol.ICMP : Protocol.ICMPV6, Step.ICMP);
}

function found(frame: Frame, protocol: number, step: number): number {
  frame.mark(protocol, frame.payload);
  return step;
}
