// Finds a frame's headers and its packet type, as the parser program of one of Intel's packages does.

import { arena, EtherType } from "@burstline/core";
import { PacketFlag, Ptype } from "@burstline/ice-registers";
import { castOf, Extension, FIRST_TYPE, isTag, TAG_LENGTH } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { Protocol, Step, Tunnel } from "../frame/protocols.ts";
import type { TunnelPorts } from "../package/tunnel-ports.ts";
import { NOT_COMMS, Pppoe, parseComms, parseGtpuInGre, parsePppoe } from "./comms.ts";
import { Depth, NOT_IP, parseIp, parseTransport } from "./ip.ts";
import { NO_TUNNEL, parseTunnel } from "./tunnels.ts";

const { u8, view } = arena;

/** What the loaded package, and a driver, have told the parser. */
export interface ParserTables {
  readonly tunnelPorts: TunnelPorts;
  readonly packetTypes: Uint8Array;
}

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
  frame.packetType = Ptype.ETHERNET;
  frame.routed = false;
}

export function parsePayload(frame: Frame, tables: ParserTables): void {
  const at = frame.offsetOf(Protocol.ETHER_TYPE) + 2;
  switch (frame.etherType) {
    case EtherType.IPV4:
    case EtherType.IPV6:
      frame.packetType = parseOuterIp(frame, frame.etherType, at, tables);
      break;
    case Pppoe.DISCOVERY:
    case Pppoe.SESSION:
      if (tables.packetTypes[Ptype.PPPOE]) frame.packetType = parsePppoe(frame, at);
      break;
    case 0x0806:
      frame.mark(Protocol.ARP, at);
      frame.packetType = Ptype.ARP;
      break;
    case 0x88cc:
      frame.packetType = Ptype.LLDP;
      break;
    case 0x88f7:
      frame.packetType = Ptype.PTP;
      break;
  }
}

function parseOuterIp(frame: Frame, etherType: number, at: number, tables: ParserTables): number {
  const next = parseIp(frame, etherType, at, Depth.OUTER);
  if (next === NOT_IP) return Ptype.ETHERNET;
  const ipv6 = etherType === EtherType.IPV4 ? 0 : 1;
  const first = ipv6 ? Ptype.IPV6 : Ptype.IPV4;
  frame.outerIpEnd = frame.ip.end;
  if (next === Extension.FRAGMENT) return first + Step.FRAGMENT;
  const step = parseTunnel(frame, next, tables.tunnelPorts);
  if (step === NO_TUNNEL) {
    const type = parseComms(frame, next, ipv6, tables.packetTypes);
    return type === NOT_COMMS ? first + parseTransport(frame, next, etherType) : type;
  }
  const mayBeGtpu = frame.tunnel === Tunnel.GRE && step < Step.BRIDGED && tables.packetTypes[Ptype.GRE_GTPU_IP];
  const type = mayBeGtpu ? parseGtpuInGre(frame, ipv6) : NOT_COMMS;
  return type === NOT_COMMS ? first + step : type;
}
