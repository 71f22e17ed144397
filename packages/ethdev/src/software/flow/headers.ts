// Notes in a row the headers that flow rules see in a frame from the wire.
import { arena, EtherType, ethernet, IpProtocol, ipv4, ipv6, type Mbuf, mbuf, TxFlag, vlan } from "@burstline/core";
import { HeaderWalker, TunnelFinder } from "@burstline/core/internal";
import { FLOW_ITEMS } from "../../flow/items.ts";
import { Has, INNER_SHIFT, Layer, Row, WINDOW } from "./layout.ts";

const { i32, view } = arena;

const PPPOE_SESSION = 0x8864;
const PPP_IPV4 = 0x0021;
const PPP_IPV6 = 0x0057;
const PPPOE_LENGTH = FLOW_ITEMS.pppoes.length;
const TCP_LENGTH = FLOW_ITEMS.tcp.length;
const SCTP_LENGTH = FLOW_ITEMS.sctp.length;
/** Of the headers of UDP and ICMP. */
const SHORT_LENGTH = 8;
/** GRE with a key and nothing else, around Ethernet. */
const NVGRE_START = 0x2000_0000 | EtherType.TEB;
// V8 inlines by the size of the bytecode, which plain constants keep small.
const { TUNNEL_VXLAN: VXLAN, TUNNEL_GRE: GRE, TUNNEL_GENEVE: GENEVE, TUNNEL_GTP: GTP, TUNNEL_IPIP: IPIP } = TxFlag;
const { UDP, TCP, SCTP, ICMP } = IpProtocol;
const ONE_TAG = ethernet.LENGTH + vlan.LENGTH;
const TWO_TAGS = ONE_TAG + vlan.LENGTH;

const walker = new HeaderWalker();
const tunnel = new TunnelFinder();

function transport(layer: number, end: number): number {
  const { l4: at, protocol } = walker;
  i32[layer + Layer.Transport] = at;
  i32[layer + Layer.End] = end;
  const room = (end - at) | 0;
  if (protocol === UDP) return room >= SHORT_LENGTH ? Has.Udp : 0;
  if (protocol === TCP) return room >= TCP_LENGTH ? Has.Tcp : 0;
  if (protocol === SCTP) return room >= SCTP_LENGTH ? Has.Sctp : 0;
  return protocol === ICMP && room >= SHORT_LENGTH ? Has.Icmp : 0;
}

/** Padding is no part of a packet. A length of 0 is what a sender that leaves segmenting to its card writes. */
const packetEnd = (from: number, length: number, end: number): number =>
  length !== 0 && length < end - from ? (from + length) | 0 : end;

function overIpv6(layer: number, header: number, end: number): number {
  // Rules see the transport header of a first fragment too.
  if (walker.isFragment) walker.enterFragment(end);
  return Has.Ipv6 | (transport(layer, packetEnd(ipv6.payload(header), ipv6.payloadLength(header), end)) & ~Has.Icmp);
}

/** After the walker has found an IP header. */
function network(layer: number, end: number): number {
  const { l3 } = walker;
  i32[layer + Layer.Network] = l3;
  const found = walker.isIpv4
    ? Has.Ipv4 | transport(layer, packetEnd(l3, ipv4.totalLength(l3), end))
    : overIpv6(layer, l3, end);
  return walker.isFragment ? found | Has.Fragment : found;
}

function overPppoe(layer: number, at: number, end: number): number {
  if (at + PPPOE_LENGTH > end) return 0;
  i32[layer + Layer.Pppoes] = at;
  const payload = at + PPPOE_LENGTH + 2;
  const protocol = payload <= end ? view.getUint16(payload - 2) : 0;
  const carried = protocol === PPP_IPV4 ? EtherType.IPV4 : protocol === PPP_IPV6 ? EtherType.IPV6 : 0;
  return walker.walk(payload, end, carried) ? Has.Pppoes | network(layer, end) : Has.Pppoes;
}

/** The bits for an Ethernet header and its whole tags, which have this many bytes. */
function link(length: number): number {
  if (length < ONE_TAG) return length < ethernet.LENGTH ? 0 : Has.Eth;
  return Has.Eth | (length < TWO_TAGS ? Has.Vlan : Has.Vlan | Has.SecondVlan);
}

/** Fills in a layer for what has this EtherType, and returns the bits of `Has` for it. */
function findHeaders(layer: number, at: number, end: number, type: number): number {
  const isIp = walker.walk(at, end, type);
  i32[layer + Layer.Eth] = at;
  const linkLength = ((walker.l3 || end) - at) | 0;
  const found = linkLength === ethernet.LENGTH ? Has.Eth : link(linkLength);
  if (isIp) return found | network(layer, end);
  return type === EtherType.TEB && walker.type === PPPOE_SESSION ? found | overPppoe(layer, walker.l3, end) : found;
}

/** The bit for the tunnel that has been found at `l4`, if rules know its kind. */
function tunnelBit(kind: number, l4: number): number {
  if (kind === VXLAN) return Has.Vxlan;
  if (kind === GRE) return view.getInt32(l4) === NVGRE_START ? Has.Nvgre : 0;
  if (kind === GENEVE) return Has.Geneve;
  if (kind === GTP) return Has.Gtpu;
  return kind === IPIP ? Has.IpInIp : 0;
}

/** Given what was found outside, returns the bits for a tunnel and for what is in it. */
function findTunnel(row: number, outer: number): number {
  if ((outer & (Has.Ipv4 | Has.Ipv6)) === 0) return 0;
  const { l4, protocol } = walker;
  const end = i32[row + Row.Outer + Layer.End];
  const bit = tunnel.find(protocol, l4, end) ? tunnelBit(tunnel.kind, l4) : 0;
  if (bit === 0) return 0;
  i32[row + Row.Tunnel] = outer & Has.Udp ? l4 + SHORT_LENGTH : l4;
  return tunnel.type === 0
    ? bit
    : bit | (findHeaders(row + Row.Inner, tunnel.payload, end, tunnel.type) << INNER_SHIFT);
}

/** Completes a row, given by its first word. Headers that are spread over segments are joined at `window`. */
export function readHeaders(row: number, window: number, entersTunnels: boolean): void {
  const m = i32[row + Row.Mbuf] as Mbuf;
  const size = Math.min(mbuf.length(m), WINDOW);
  const start = mbuf.dataLength(m) < size && mbuf.read(m, 0, size, window) ? window : mbuf.data(m);
  const outer = findHeaders(row + Row.Outer, start, (start + size) | 0, EtherType.TEB);
  i32[row + Row.Has] = entersTunnels ? outer | findTunnel(row, outer) : outer;
}
