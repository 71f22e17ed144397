import { u8 } from "../arena/memory.ts";
import { data, dataEnd, type Mbuf } from "../mbuf/fields.ts";
import { EtherType, ethernet } from "./ethernet.ts";
import { extensionLength, IPV6_FRAGMENT, IpProtocol, ipv4, ipv6 } from "./ip.ts";
import { PacketType } from "./packet-type.ts";
import { tcp, udp } from "./transport.ts";
import { gre } from "./tunnels.ts";
import { fits } from "./view.ts";

const SCTP_LENGTH = 12;
const INNER_SHIFT = 16;
const NO_PROTOCOL = -1;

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

function transport(at: number, end: number, protocol: number, layers: Layers): number {
  layers.protocol = protocol;
  if (protocol === IpProtocol.TCP && tcp.at(at, end) !== 0) {
    layers.l4 = tcp.headerLength(at);
    return PacketType.L4_TCP;
  }
  if (protocol === IpProtocol.UDP && udp.at(at, end) !== 0) {
    layers.l4 = udp.LENGTH;
    return PacketType.L4_UDP;
  }
  if (protocol !== IpProtocol.SCTP || fits(at, SCTP_LENGTH, end) === 0) return 0;
  layers.l4 = SCTP_LENGTH;
  return PacketType.L4_SCTP;
}

function overIpv6(header: number, end: number, layers: Layers): number {
  let protocol = ipv6.nextHeader(header);
  let type: number = PacketType.L3_IPV6;
  layers.l3 = ipv6.LENGTH;
  for (let at = ipv6.payload(header); ; at = header + layers.l3) {
    const size = extensionLength(protocol, at);
    if (size === 0) return type | transport(at, end, protocol, layers);
    type = PacketType.L3_IPV6_EXT;
    if (at + size > end) return type;
    layers.l3 += size;
    if (protocol === IPV6_FRAGMENT) return type | PacketType.L4_FRAG;
    protocol = u8[at];
  }
}

function network(at: number, end: number, etherType: number, layers: Layers): number {
  if (etherType === EtherType.IPV6) return ipv6.at(at, end) === 0 ? 0 : overIpv6(at, end, layers);
  if (etherType !== EtherType.IPV4 || ipv4.at(at, end) === 0) return 0;
  layers.l3 = ipv4.headerLength(at);
  const type = layers.l3 === ipv4.LENGTH ? PacketType.L3_IPV4 : PacketType.L3_IPV4_EXT;
  return type | (ipv4.isFragment(at) ? PacketType.L4_FRAG : transport(at + layers.l3, end, ipv4.protocol(at), layers));
}

function frame(at: number, end: number, layers: Layers): number {
  const payload = ethernet.payload(at, end);
  if (payload === 0) return 0;
  layers.l2 = payload - at;
  const tagged = layers.l2 === ethernet.LENGTH + 4 ? PacketType.L2_ETHER_VLAN : PacketType.L2_ETHER_QINQ;
  const type = layers.l2 === ethernet.LENGTH ? PacketType.L2_ETHER : tagged;
  return type | network(payload, end, ethernet.payloadType(payload), layers);
}

/** By the value of the outer layer's four bits, that of the inner layer's. DPDK numbers them differently. */
const INNER_L2 = [0, 1, 0, 0, 0, 0, 2, 3];
const INNER_L3 = [0, 1, 0, 2, 3, 0, 0, 0, 0, 0, 0, 0, 5];

function tunnelled(at: number, end: number, etherType: number, inner: Layers): number {
  const type = etherType === EtherType.TEB ? frame(at, end, inner) : network(at, end, etherType, inner);
  return (INNER_L2[type & 0xf] | (INNER_L3[(type >> 4) & 0xf] << 4) | (type & PacketType.L4_MASK)) << INNER_SHIFT;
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
  const type = frame(data(m), end, outer);
  const at = data(m) + outer.l2 + outer.l3;
  if (outer.protocol === IpProtocol.IPIP)
    return type | PacketType.TUNNEL_IP | tunnelled(at, end, EtherType.IPV4, inner);
  if (outer.protocol === IpProtocol.IPV6)
    return type | PacketType.TUNNEL_IP | tunnelled(at, end, EtherType.IPV6, inner);
  if (outer.protocol !== IpProtocol.GRE || gre.at(at, end) === 0) return type;
  lengths.tunnel = gre.payload(at) - at;
  const tunnel = gre.payloadType(at) === EtherType.TEB ? PacketType.TUNNEL_NVGRE : PacketType.TUNNEL_GRE;
  return type | tunnel | tunnelled(gre.payload(at), end, gre.payloadType(at), inner);
}
