// Notes in a row the headers that flow rules see in a frame from the wire.
import {
  arena,
  EtherType,
  ethernet,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  mbuf,
  TxFlag,
  tcp,
  udp,
  vlan,
} from "@burstline/core";
import { HeaderWalker, TunnelFinder } from "@burstline/core/internal";
import { FLOW_ITEMS } from "../../flow/items.ts";
import { LAYERS, Section } from "./digest.ts";
import { Has, INNER_SHIFT, LAYER_BITS, Layer, Reach, Row, WINDOW } from "./layout.ts";
import { L2tpReader, noteRareHeaders, noteSessionContainer, pppCarries, UdpPort } from "./rare-headers.ts";

const { i32, view } = arena;

const PPPOE_SESSION = 0x8864;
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
const l2tp = new L2tpReader();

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
  return walker.walk(payload, end, pppCarries(protocol)) ? Has.Pppoes | network(layer, end) : Has.Pppoes;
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
  if (kind === GRE) return view.getInt32(l4) === NVGRE_START ? Has.Gre | Has.Nvgre : Has.Gre;
  if (kind === GENEVE) return Has.Geneve;
  if (kind === GTP) return Has.Gtpu;
  return kind === IPIP ? Has.IpInIp : 0;
}

/** Given what was found in a layer, returns the bits for its tunnel. `tunnel` then knows what that carries. */
function findTunnel(layer: number, found: number): number {
  if ((found & (Has.Ipv4 | Has.Ipv6)) === 0) return 0;
  const { l4, protocol } = walker;
  const end = i32[layer + Layer.End];
  const at = found & Has.Udp ? (l4 + SHORT_LENGTH) | 0 : l4;
  i32[layer + Layer.Tunnel] = at;
  if (tunnel.find(protocol, l4, end)) return tunnelBit(tunnel.kind, l4);
  return found & Has.Udp && udp.destinationPort(l4) === UdpPort.L2TP && l2tp.read(at, end, tunnel) ? Has.L2tpv2 : 0;
}

/** The bits for the outer layer's tunnel, and for what is in it. */
function enterTunnel(row: number, outer: number): number {
  const bits = findTunnel(row + Row.Outer, outer);
  if (bits === 0 || tunnel.type === 0) return bits;
  const end = i32[row + Row.Outer + Layer.End];
  return bits | (findHeaders(row + Row.Inner, tunnel.payload, end, tunnel.type) << INNER_SHIFT);
}

function payloadOf(found: number, end: number): number {
  const { l3, l4 } = walker;
  if ((found & (Has.Ipv4 | Has.Ipv6)) === 0) return l3 || end;
  if (found & Has.Tcp) return l4 + Math.max(TCP_LENGTH, tcp.headerLength(l4));
  return l4 + (found & Has.Sctp ? SCTP_LENGTH : found & (Has.Udp | Has.Icmp) ? SHORT_LENGTH : 0);
}

/** Fills in a layer and its section of the digest, and returns its bits of `Has`. */
function digestLayer(layer: number, section: number, at: number, end: number, type: number, isLast: boolean): number {
  const found = findHeaders(layer, at, end, type);
  const bits = isLast ? 0 : findTunnel(layer, found);
  let rare = noteRareHeaders(section, layer, found, walker, end);
  if (bits === Has.Gtpu) rare |= noteSessionContainer(section, i32[layer + Layer.Tunnel], i32[layer + Layer.End]);
  if (bits === Has.L2tpv2) rare |= l2tp.note(section);
  if (bits === 0) tunnel.type = 0;
  i32[layer + Layer.Payload] = payloadOf(found, end);
  i32[(section + Section.Found) >> 2] = found | bits;
  i32[(section + Section.Rare) >> 2] = rare;
  return found | bits;
}

function noteRooms(layer: number, section: number, end: number): void {
  for (let slot = 0; slot <= Layer.Payload; slot++)
    view.setInt32(section + Section.Rooms + 4 * slot, Math.max(0, end - i32[layer + slot]));
}

/** Completes a row and a digest, for the frame from `start` to `frameEnd`. */
export function digestFrame(row: number, start: number, frameEnd: number, digest: number, reach: Reach): void {
  // A rule's key is loaded before it is known whether the frame has those headers.
  for (let slot = Row.Outer; slot < Row.Size; slot++) i32[row + slot] = start;
  let has = Has.Digest;
  let end = frameEnd;
  tunnel.payload = start;
  tunnel.type = EtherType.TEB;
  for (let depth = 0; depth < LAYERS; depth++) {
    const layer = row + Row.Outer + depth * Layer.Size;
    const section = digest + depth * Section.Size;
    if (tunnel.type === 0) {
      i32[(section + Section.Found) >> 2] = 0;
      i32[(section + Section.Rare) >> 2] = 0;
      continue;
    }
    const found = digestLayer(layer, section, tunnel.payload, end, tunnel.type, depth === LAYERS - 1);
    if (reach === Reach.Bytes) noteRooms(layer, section, frameEnd);
    has |= depth === 0 ? found : depth === 1 ? (found & LAYER_BITS) << INNER_SHIFT : 0;
    end = i32[layer + Layer.End];
  }
  i32[row + Row.Digest] = digest;
  i32[row + Row.Has] = has;
}

/**
 * Completes a row, given by its first word. Headers that are spread over segments are joined at `window`, and the
 * digest follows that.
 */
export function readHeaders(row: number, window: number, reach: Reach): void {
  const m = i32[row + Row.Mbuf] as Mbuf;
  const size = Math.min(mbuf.length(m), WINDOW);
  const isCopied = (reach === Reach.Bytes || mbuf.dataLength(m) < size) && mbuf.read(m, 0, size, window);
  const start = isCopied ? window : mbuf.data(m);
  if (reach >= Reach.Rare) digestFrame(row, start, (start + size) | 0, (window + WINDOW) | 0, reach);
  else {
    const outer = findHeaders(row + Row.Outer, start, (start + size) | 0, EtherType.TEB);
    i32[row + Row.Has] = reach === Reach.Outer ? outer : outer | enterTunnel(row, outer);
  }
}
