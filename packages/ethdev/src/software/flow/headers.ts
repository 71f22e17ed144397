// Finds the headers of a frame from the wire. Nothing at or past `end` is ever taken for part of it.
import {
  arena,
  EtherType,
  ethernet,
  geneve,
  gtp,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  mbuf,
  vlan,
  vxlan,
} from "@burstline/core";
import { FLOW_ITEMS } from "../../flow/items.ts";
import { Has, INNER_SHIFT, Layer, Row, WINDOW } from "./layout.ts";

const { u8, i32, view } = arena;

const PPPOE_SESSION = 0x8864;
const PPP_IPV4 = 0x0021;
const PPP_IPV6 = 0x0057;
const PPPOE_LENGTH = FLOW_ITEMS.pppoes.length;
const TCP_LENGTH = FLOW_ITEMS.tcp.length;
const SCTP_LENGTH = FLOW_ITEMS.sctp.length;
/** Of UDP, ICMP and the tunnels' headers, and the least of an IPv6 extension. */
const SHORT_LENGTH = 8;
/** GRE with a key and nothing else, around Ethernet. */
const NVGRE_START = 0x2000_0000 | EtherType.TEB;
const MORE_FRAGMENTS = 0x2000;
const FRAGMENT_OFFSET = 0x1fff;
const IPV6_FRAGMENT = 44;
const NO_PROTOCOL = -1;

function transport(layer: number, at: number, end: number, protocol: number): number {
  i32[layer + Layer.Transport] = at;
  i32[layer + Layer.Protocol] = protocol;
  i32[layer + Layer.End] = end;
  const room = end - at;
  if (protocol === IpProtocol.UDP) return room >= SHORT_LENGTH ? Has.Udp : 0;
  if (protocol === IpProtocol.TCP) return room >= TCP_LENGTH ? Has.Tcp : 0;
  if (protocol === IpProtocol.SCTP) return room >= SCTP_LENGTH ? Has.Sctp : 0;
  return protocol === IpProtocol.ICMP && room >= SHORT_LENGTH ? Has.Icmp : 0;
}

/** Padding is no part of a packet. A length of 0 is what a sender that leaves segmenting to its card writes. */
const packetEnd = (from: number, length: number, end: number): number =>
  length !== 0 && length < end - from ? (from + length) | 0 : end;

function overIpv4(layer: number, at: number, end: number): number {
  const fragment = view.getUint16(at + 6) & (MORE_FRAGMENTS | FRAGMENT_OFFSET);
  const protocol = fragment & FRAGMENT_OFFSET ? NO_PROTOCOL : ipv4.protocol(at);
  const found = transport(layer, ipv4.payload(at), packetEnd(at, ipv4.totalLength(at), end), protocol);
  return found | (fragment === 0 ? Has.Ipv4 : Has.Ipv4 | Has.Fragment);
}

function overIpv6(layer: number, header: number, frameEnd: number): number {
  let at = ipv6.payload(header);
  const end = packetEnd(at, view.getUint16(header + 4), frameEnd);
  let protocol = ipv6.nextHeader(header);
  let found = Has.Ipv6;
  while (at + SHORT_LENGTH <= end) {
    const size = ipv6.extensionLength(protocol, at);
    if (size === 0) break;
    const isFragment = protocol === IPV6_FRAGMENT;
    if (isFragment) found |= Has.Fragment;
    protocol = isFragment && view.getUint16(at + 2) >> 3 !== 0 ? NO_PROTOCOL : u8[at];
    at += size;
  }
  return found | (transport(layer, at, end, protocol) & ~Has.Icmp);
}

function network(layer: number, at: number, end: number, type: number): number {
  i32[layer + Layer.Network] = at;
  if (type === EtherType.IPV4) return ipv4.at(at, end) === 0 ? 0 : overIpv4(layer, at, end);
  return type === EtherType.IPV6 && ipv6.at(at, end) !== 0 ? overIpv6(layer, at, end) : 0;
}

/** Tags, PPPoE, and what follows them. */
function beyondEthernet(layer: number, from: number, end: number): number {
  let at = from;
  let found = 0;
  for (; vlan.at(at, end) !== 0; at += vlan.LENGTH) found = found === 0 ? Has.Vlan : Has.Vlan | Has.SecondVlan;
  const type = ethernet.payloadType(at);
  if (type !== PPPOE_SESSION) return found | network(layer, at, end, type);
  if (at + PPPOE_LENGTH > end) return found;
  i32[layer + Layer.Pppoes] = at;
  const payload = at + PPPOE_LENGTH + 2;
  const protocol = payload <= end ? view.getUint16(payload - 2) : 0;
  const carried = protocol === PPP_IPV4 ? EtherType.IPV4 : protocol === PPP_IPV6 ? EtherType.IPV6 : 0;
  return found | Has.Pppoes | network(layer, payload, end, carried);
}

/** Fills in a layer, and returns the bits of `Has` for it. */
function findHeaders(layer: number, at: number, end: number): number {
  const payload = (at + ethernet.LENGTH) | 0;
  if (payload > end) return 0;
  i32[layer + Layer.Eth] = at;
  const type = ethernet.type(at);
  const isIp = type === EtherType.IPV4 || type === EtherType.IPV6;
  return Has.Eth | (isIp ? network(layer, payload, end, type) : beyondEthernet(layer, payload, end));
}

function inside(row: number, at: number, end: number, type: number): number {
  const layer = row + Row.Inner;
  return (type === EtherType.TEB ? findHeaders(layer, at, end) : network(layer, at, end, type)) << INNER_SHIFT;
}

function overUdp(row: number, udp: number, end: number): number {
  const at = udp + SHORT_LENGTH;
  const port = view.getUint16(udp + 2);
  i32[row + Row.Tunnel] = at;
  if (at + SHORT_LENGTH > end) return 0;
  if (port === vxlan.PORT) return Has.Vxlan | inside(row, vxlan.payload(at), end, EtherType.TEB);
  if (port === geneve.PORT) return Has.Geneve | inside(row, geneve.payload(at), end, geneve.payloadType(at));
  return port === gtp.USER_PORT ? Has.Gtpu | inside(row, gtp.payload(at, end), end, gtp.payloadType(at, end)) : 0;
}

/** Given what was found outside, returns the bits for a tunnel and for what is in it. */
function findTunnel(row: number, outer: number): number {
  if ((outer & (Has.Ipv4 | Has.Ipv6)) === 0) return 0;
  const at = i32[row + Row.Outer + Layer.Transport];
  const end = i32[row + Row.Outer + Layer.End];
  const protocol = i32[row + Row.Outer + Layer.Protocol];
  if (outer & Has.Udp) return overUdp(row, at, end);
  if (protocol === IpProtocol.IPIP) return Has.IpInIp | inside(row, at, end, EtherType.IPV4);
  if (protocol === IpProtocol.IPV6) return Has.IpInIp | inside(row, at, end, EtherType.IPV6);
  if (protocol !== IpProtocol.GRE || at + SHORT_LENGTH > end || view.getInt32(at) !== NVGRE_START) return 0;
  i32[row + Row.Tunnel] = at;
  return Has.Nvgre | inside(row, at + SHORT_LENGTH, end, EtherType.TEB);
}

/** Completes a row, given by its first word. Headers that are spread over segments are joined at `window`. */
export function readHeaders(row: number, window: number, entersTunnels: boolean): void {
  const m = i32[row + Row.Mbuf] as Mbuf;
  const size = Math.min(mbuf.length(m), WINDOW);
  const start = mbuf.dataLength(m) < size && mbuf.read(m, 0, size, window) ? window : mbuf.data(m);
  const outer = findHeaders(row + Row.Outer, start, (start + size) | 0);
  i32[row + Row.Has] = entersTunnels ? outer | findTunnel(row, outer) : outer;
}
