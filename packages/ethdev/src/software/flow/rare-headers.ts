// Copies into a digest the headers that few rules name. Each function returns the bits of `Rare` for what it has found.
import { arena, EtherType, gtp, IpProtocol, ipv6, udp } from "@burstline/core";
import { extensionLength, type HeaderWalker, type TunnelFinder } from "@burstline/core/internal";
import { FLOW_ITEMS } from "../../flow/items.ts";
import { Rare, Section } from "./digest.ts";
import { Has, Layer } from "./layout.ts";

const { i32, u8, view } = arena;

export const UdpPort = { L2TP: 1701, ESP: 4500, PFCP: 8805 } as const;

const PPPOE_DISCOVERY = 0x8863;
const [FRAGMENT, ESP, AH, L2TPV3] = [44, 50, 51, 115];
/** The types of the hardware and the protocol, and the lengths of their addresses. */
const ARP_TYPES = 0x0001_0800;
const ARP_LENGTHS = 0x0604;
const GTP_HAS_EXTENSIONS = 0x04;
const GTP_FIRST_EXTENSION = 12;
const GTP_SESSION_CONTAINER = 0x85;
const PFCP_HAS_SEID = 0x01;
const PFCP_NODE_LENGTH = 8;
const PPP_ADDRESS_AND_CONTROL = 0xff03;

enum L2tp {
  Control = 0x8000,
  HasLength = 0x4000,
  HasSequence = 0x0800,
  HasOffset = 0x0200,
  Version = 0x000f,
}

/** What a PPP protocol number stands for, as an EtherType. */
export const pppCarries = (protocol: number): number =>
  protocol === 0x0021 ? EtherType.IPV4 : protocol === 0x0057 ? EtherType.IPV6 : 0;

/** Returns `bit` if the header is whole. */
function copy(bit: Rare, to: number, from: number, length: number, end: number): number {
  if (length > end - from) return 0;
  for (let at = 0; at < length; at += 2) view.setUint16(to + at, view.getUint16(from + at));
  return bit;
}

function afterEthernet(section: number, { l3, type }: HeaderWalker, end: number): number {
  const to = section + Section.Link;
  if (l3 === 0) return 0;
  if (type === PPPOE_DISCOVERY) return copy(Rare.Pppoed, to, l3, FLOW_ITEMS.pppoed.length, end);
  if (type !== EtherType.ARP || view.getInt32(l3) !== ARP_TYPES || view.getUint16(l3 + 4) !== ARP_LENGTHS) return 0;
  return copy(Rare.Arp, to, l3, FLOW_ITEMS.arp_eth_ipv4.length, end);
}

/** The first of each kind, among those that a walker has passed on its way to `l4`. */
function extensions(section: number, header: number, l4: number, end: number): number {
  let found = 0;
  for (let type = ipv6.nextHeader(header), at = ipv6.payload(header) | 0; at < l4; ) {
    const size = extensionLength(type, at);
    if (size === 0 || size > end - at) break;
    if (type === FRAGMENT && !(found & Rare.FragmentHeader))
      found |= copy(Rare.FragmentHeader, section + Section.FragmentHeader, at, size, end);
    if (type === AH && !(found & Rare.Ah))
      found |= copy(Rare.Ah, section + Section.Ah, at, FLOW_ITEMS.ah.length, at + size);
    type = u8[at];
    at += size;
  }
  return found;
}

function overUdp(to: number, l4: number, end: number): number {
  const port = udp.destinationPort(l4);
  const at = udp.payload(l4) | 0;
  if (port === gtp.CONTROL_PORT) return copy(Rare.Gtpc, to, at, FLOW_ITEMS.gtpc.length, end);
  // IKE shares the port, and starts with four zeros.
  if (port === UdpPort.ESP) return view.getInt32(at) === 0 ? 0 : copy(Rare.Esp, to, at, FLOW_ITEMS.esp.length, end);
  if (port !== UdpPort.PFCP) return 0;
  if (u8[at] & PFCP_HAS_SEID) return copy(Rare.Pfcp, to, at, FLOW_ITEMS.pfcp.length, end);
  view.setInt32(to, view.getInt32(at));
  view.setFloat64(to + 4, 0);
  return end - at < PFCP_NODE_LENGTH ? 0 : Rare.Pfcp;
}

function overIp(section: number, found: number, { l4, protocol }: HeaderWalker, end: number): number {
  const to = section + Section.Message;
  if (found & Has.Udp) return overUdp(to, l4, end);
  if (protocol === ESP) return copy(Rare.Esp, to, l4, FLOW_ITEMS.esp.length, end);
  if (protocol === L2TPV3) return copy(Rare.L2tpv3, to, l4, FLOW_ITEMS.l2tpv3oip.length, end);
  if (found & Has.Ipv4) return protocol === AH ? copy(Rare.Ah, section + Section.Ah, l4, FLOW_ITEMS.ah.length, end) : 0;
  return protocol === IpProtocol.ICMPV6 ? copy(Rare.Icmp6, to, l4, FLOW_ITEMS.icmp6.length, end) : 0;
}

/** Straight after `walker` has found the headers of this layer, which ends at `end`. */
export function noteRareHeaders(
  section: number,
  layer: number,
  found: number,
  walker: HeaderWalker,
  end: number,
): number {
  const hasProtocol = found & Has.Pppoes && end - i32[layer + Layer.Pppoes] >= FLOW_ITEMS.pppoes.length + 2;
  const link = hasProtocol ? Rare.PppoeProtocol : 0;
  if (!(found & (Has.Ipv4 | Has.Ipv6))) return found & Has.Eth ? link | afterEthernet(section, walker, end) : 0;
  const packetEnd = i32[layer + Layer.End];
  const passed = found & Has.Ipv6 ? extensions(section, i32[layer + Layer.Network], walker.l4, packetEnd) : 0;
  return link | passed | overIp(section, found, walker, packetEnd);
}

/** The PDU session container may be any of a GTP-U header's extensions. */
export function noteSessionContainer(section: number, header: number, end: number): number {
  if (!(u8[header] & GTP_HAS_EXTENSIONS)) return 0;
  for (let at = header + GTP_FIRST_EXTENSION; at < end && u8[at - 1] !== 0 && u8[at] !== 0; at += u8[at] << 2) {
    if (u8[at - 1] === GTP_SESSION_CONTAINER)
      return copy(Rare.GtpPsc, section + Section.Trailer, at, FLOW_ITEMS.gtp_psc.length, end);
  }
  return 0;
}

/** Reads L2TPv2 and the PPP in it, whose fields come and go. What a header leaves out is 0. */
export class L2tpReader {
  /** The header in its longest form, and then PPP's. */
  private readonly words = new Uint16Array((FLOW_ITEMS.l2tpv2.length + FLOW_ITEMS.ppp.length) / 2);
  private hasPpp = false;
  private at = 0;

  /** False unless a whole header is at `start`. Otherwise `tunnel` is told what it carries. */
  read(start: number, end: number, tunnel: TunnelFinder): boolean {
    const { words } = this;
    this.at = start;
    const flags = this.take(0, 1);
    this.take(1, flags & L2tp.HasLength);
    this.take(2, 1);
    this.take(3, 1);
    this.take(4, flags & L2tp.HasSequence);
    this.take(5, flags & L2tp.HasSequence);
    const padding = this.take(6, flags & L2tp.HasOffset);
    if ((flags & L2tp.Version) !== 2 || this.at > end) return false;
    this.at += padding;
    this.hasPpp = !(flags & L2tp.Control) && this.at < end && this.readPpp(end);
    tunnel.payload = this.at;
    tunnel.type = this.hasPpp ? pppCarries(words[8]) : 0;
    return true;
  }

  /** What it last read. */
  note(section: number): number {
    const { words } = this;
    for (let word = 0; word < 7; word++) view.setUint16(section + Section.Message + 2 * word, words[word]);
    view.setInt32(section + Section.Trailer, (words[7] << 16) | words[8]);
    return this.hasPpp ? Rare.Ppp : 0;
  }

  /** Peers may agree to leave out the address and control, and a protocol's first byte if it is 0 (RFC 1661). */
  private readPpp(end: number): boolean {
    this.take(7, view.getUint16(this.at) === PPP_ADDRESS_AND_CONTROL ? 1 : 0);
    if (u8[this.at] & 1) this.words[8] = u8[this.at++];
    else this.take(8, 1);
    return this.at <= end;
  }

  private take(word: number, isThere: number): number {
    this.words[word] = isThere ? view.getUint16(this.at) : 0;
    if (isThere) this.at += 2;
    return this.words[word];
  }
}
