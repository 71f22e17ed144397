import { data, dataEnd, type Mbuf } from "../layouts/mbuf-fields.ts";
import { EtherType, ethernet, TAG_LENGTH } from "./ethernet.ts";
import { extensionLength, IpProtocol, ipv4, ipv6 } from "./ip.ts";
import { PacketType } from "./packet-type.ts";
import { TunnelFinder } from "./tunnel-finder.ts";
import { HeaderWalker, NO_PROTOCOL } from "./walker.ts";

const INNER_SHIFT = 16;

const walker = new HeaderWalker();
const tunnel = new TunnelFinder();

/** The headers of one Ethernet frame or IP packet. A length is 0 where there is no such header. */
class Layers {
  l2 = 0;
  l3 = 0;
  l4 = 0;
  /** What follows the IP header and its extensions, or -1. */
  protocol = NO_PROTOCOL;

  clear(): void {
    this.l2 = this.l3 = this.l4 = 0;
    this.protocol = NO_PROTOCOL;
  }
}

/** Filled in by `classify`. Make one, and use it for every packet. */
export class HeaderLengths {
  readonly outer: Layers = new Layers();
  readonly inner: Layers = new Layers();
  tunnel = 0;
}

function linkType(length: number): number {
  if (length === ethernet.LENGTH) return PacketType.L2_ETHER;
  if (length === 0) return 0;
  return length === ethernet.LENGTH + TAG_LENGTH ? PacketType.L2_ETHER_VLAN : PacketType.L2_ETHER_QINQ;
}

function ipType(length: number): number {
  if (walker.isIpv4) return length === ipv4.LENGTH ? PacketType.L3_IPV4 : PacketType.L3_IPV4_EXT;
  return length === ipv6.LENGTH ? PacketType.L3_IPV6 : PacketType.L3_IPV6_EXT;
}

function transportType(protocol: number): number {
  if (protocol === IpProtocol.UDP) return PacketType.L4_UDP;
  return protocol === IpProtocol.TCP ? PacketType.L4_TCP : PacketType.L4_SCTP;
}

/** For a packet with no whole transport header. */
function otherType(layers: Layers): number {
  if (walker.isFragment) return PacketType.L4_FRAG;
  const isCutShort = !walker.isIpv4 && extensionLength(walker.protocol, walker.l4) !== 0;
  if (isCutShort) return PacketType.L3_IPV6_EXT;
  layers.protocol = walker.protocol;
  return 0;
}

function typeOf(at: number, end: number, etherType: number, layers: Layers): number {
  const isIp = walker.walk(at, end, etherType);
  const { l3, l4, protocol } = walker;
  const l2Length = l3 === 0 ? 0 : (l3 - at) | 0;
  layers.l2 = l2Length;
  if (!isIp) return linkType(l2Length);
  const l3Length = (l4 - l3) | 0;
  const l4Length = walker.isFragment ? 0 : walker.transportLength(end);
  layers.l3 = l3Length;
  layers.l4 = l4Length;
  const type = linkType(l2Length) | ipType(l3Length);
  if (l4Length === 0) return type | otherType(layers);
  layers.protocol = protocol;
  return type | transportType(protocol);
}

/** By the value of the outer layer's four bits, that of the inner layer's. DPDK numbers them differently. */
const INNER_L2 = [0, 1, 0, 0, 0, 0, 2, 3];
const INNER_L3 = [0, 1, 0, 2, 3, 0, 0, 0, 0, 0, 0, 0, 5];

function tunnelType(end: number, lengths: HeaderLengths): number {
  const { protocol, l4 } = walker;
  if (!tunnel.find(protocol, l4, end)) return 0;
  lengths.tunnel = tunnel.payload - l4;
  const gre = tunnel.type === EtherType.TEB ? PacketType.TUNNEL_NVGRE : PacketType.TUNNEL_GRE;
  const type = typeOf(tunnel.payload, end, tunnel.type, lengths.inner);
  const inner = INNER_L2[type & 0xf] | (INNER_L3[(type >> 4) & 0xf] << 4) | (type & PacketType.L4_MASK);
  return (protocol === IpProtocol.GRE ? gre : PacketType.TUNNEL_IP) | (inner << INNER_SHIFT);
}

/**
 * Finds a packet's type in software, from its first segment. Like DPDK's `rte_net_get_ptype`, it looks into GRE and
 * IP tunnels but not into those over UDP, whose ports are a matter of configuration.
 */
export function classify(m: Mbuf, lengths: HeaderLengths): number {
  const { outer, inner } = lengths;
  const end = dataEnd(m);
  outer.clear();
  inner.clear();
  lengths.tunnel = 0;
  const type = typeOf(data(m), end, EtherType.TEB, outer);
  const mayBeTunnel = (type & PacketType.L4_MASK) === 0 && outer.protocol !== NO_PROTOCOL;
  return mayBeTunnel ? type | tunnelType(end, lengths) : type;
}
