// Finds a frame's headers and its packet type, as the parser program of Intel's OS package does.

import { arena, EtherType } from "@burstline/core";
import { PacketFlag } from "@burstline/ice-registers";
import { castOf, Extension, FIRST_TYPE, isTag, TAG_LENGTH } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { PacketType, Protocol, Step } from "../frame/protocols.ts";
import type { TunnelPorts } from "../package/tunnel-ports.ts";
import { NOT_IP, parseIp, parseTransport } from "./ip.ts";
import { NO_TUNNEL, parseTunnel } from "./tunnels.ts";

const { u8, view } = arena;

function markTags(frame: Frame, count: number): void {
  const first = frame.word(Protocol.FIRST_TAG, 0);
  const hasOuter = count === 2 || first !== EtherType.VLAN || frame.doubleVlan;
  if (hasOuter) {
    frame.mark(Protocol.EVLAN, FIRST_TYPE + 2);
    if (first === EtherType.VLAN) frame.raise(PacketFlag.EVLAN_8100);
    else frame.raise(first === 0x9100 ? PacketFlag.EVLAN_9100 : PacketFlag.STAG);
  }
  if (hasOuter && count === 1) return;
  frame.mark(Protocol.VLAN, FIRST_TYPE + TAG_LENGTH * count - 2);
  frame.raise(PacketFlag.VLAN_8100);
}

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
  if (at > FIRST_TYPE) markTags(frame, (at - FIRST_TYPE) / TAG_LENGTH);
  frame.vlan = at === FIRST_TYPE ? 0 : frame.word(Protocol.FIRST_TAG, 2) & 0xfff;
  frame.mark(Protocol.ETHER_TYPE, at);
  frame.etherType = view.getUint16(data + at);
  frame.packetType = PacketType.ETHERNET;
  frame.routed = false;
}

export function parsePayload(frame: Frame, ports: TunnelPorts): void {
  const at = frame.offsetOf(Protocol.ETHER_TYPE) + 2;
  switch (frame.etherType) {
    case EtherType.IPV4:
    case EtherType.IPV6:
      frame.packetType = parseOuterIp(frame, frame.etherType, at, ports);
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

export function parseOuterIp(frame: Frame, etherType: number, at: number, ports: TunnelPorts): number {
  const next = parseIp(frame, etherType, at, false);
  if (next === NOT_IP) return PacketType.ETHERNET;
  const first = etherType === EtherType.IPV4 ? PacketType.IPV4 : PacketType.IPV6;
  frame.outerIpEnd = frame.ip.end;
  if (next === Extension.FRAGMENT) return first + Step.FRAGMENT;
  const step = parseTunnel(frame, next, ports);
  return first + (step === NO_TUNNEL ? parseTransport(frame, next, etherType) : step);
}
