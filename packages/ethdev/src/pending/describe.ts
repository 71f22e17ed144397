// Finds the headers that a checksum or segmentation offload is about, and notes their lengths in the mbuf.
import {
  arena,
  EtherType,
  ethernet,
  geneve,
  gre,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  mbuf,
  TxFlag,
  tcp,
  udp,
  vxlan,
} from "@burstline/core";

const { u8 } = arena;

const IPV6_FRAGMENT = 44;
/** The flag in a VXLAN header that says that it has a network's id. In GENEVE, that bit is of the options' length. */
const VXLAN_HAS_ID = 0x08;

/** Where the transport header has to be, when the caller does not know. */
export const Depth = {
  /** The first that there is, even if it is a tunnel's. */
  OUTERMOST: -1,
  /** Inside a tunnel, if there is one of a known kind on its usual port. */
  INNERMOST: -2,
} as const;

/** One IP header, and what it carries. */
class IpLayer {
  l3 = 0;
  l4 = 0;
  protocol = 0;
  isIpv4 = false;

  /** False for what is not IP, is cut short, or is a fragment. */
  read(at: number, type: number, end: number): boolean {
    const l3 = type === EtherType.TEB ? ethernet.payload(at, end) : at;
    if (l3 === 0) return false;
    const carried = type === EtherType.TEB ? ethernet.payloadType(l3) : type;
    this.l3 = l3;
    this.isIpv4 = carried === EtherType.IPV4;
    if (!this.isIpv4) return carried === EtherType.IPV6 && ipv6.at(l3, end) !== 0 && this.skipExtensions(end);
    if (ipv4.at(l3, end) === 0 || ipv4.isFragment(l3)) return false;
    this.l4 = ipv4.payload(l3);
    this.protocol = ipv4.protocol(l3);
    return true;
  }

  /** The length of its TCP or UDP header, or 0. */
  transportLength(end: number): number {
    if (this.protocol === IpProtocol.TCP) return tcp.at(this.l4, end) === 0 ? 0 : tcp.headerLength(this.l4);
    return this.protocol === IpProtocol.UDP && udp.at(this.l4, end) !== 0 ? udp.LENGTH : 0;
  }

  get flags(): number {
    const checksum = this.protocol === IpProtocol.TCP ? TxFlag.TCP_CKSUM : TxFlag.UDP_CKSUM;
    return checksum | (this.isIpv4 ? TxFlag.IPV4 : TxFlag.IPV6);
  }

  private skipExtensions(end: number): boolean {
    this.protocol = ipv6.nextHeader(this.l3);
    this.l4 = ipv6.payload(this.l3);
    while (this.l4 + 8 <= end && this.protocol !== IPV6_FRAGMENT) {
      const size = ipv6.extensionLength(this.protocol, this.l4);
      if (size === 0) return true;
      this.protocol = u8[this.l4];
      this.l4 += size;
    }
    return false;
  }
}

const outer = new IpLayer();
const inner = new IpLayer();

/** `wanted` is the address of the inner transport header, or 0 for any. */
function carries(at: number, type: number, end: number, wanted: number): boolean {
  return inner.read(at, type, end) && inner.transportLength(end) !== 0 && (wanted === 0 || inner.l4 === wanted);
}

/** Tunnels use any port that their owner likes, so one whose inner header is where the sender says is believed. */
function tunnelOverUdp(end: number, wanted: number): number {
  if (udp.at(outer.l4, end) === 0) return 0;
  const header = udp.payload(outer.l4);
  const port = udp.destinationPort(outer.l4);
  const summed = udp.checksum(outer.l4) === 0 ? 0 : TxFlag.OUTER_UDP_CKSUM;
  const mayBeVxlan = port === vxlan.PORT || port === vxlan.GPE_PORT || (wanted !== 0 && port !== geneve.PORT);
  if (mayBeVxlan && vxlan.at(header, end) !== 0 && u8[header] & VXLAN_HAS_ID) {
    const type = vxlan.payloadType(header);
    if (carries(vxlan.payload(header), type, end, wanted))
      return summed | (type === EtherType.TEB ? TxFlag.TUNNEL_VXLAN : TxFlag.TUNNEL_VXLAN_GPE);
  }
  if ((port !== geneve.PORT && wanted === 0) || geneve.at(header, end) === 0) return 0;
  return carries(geneve.payload(header), geneve.payloadType(header), end, wanted) ? summed | TxFlag.TUNNEL_GENEVE : 0;
}

/** The flags of the tunnel in `outer`, with `inner` read. Zero if there is none. */
function tunnel(end: number, wanted: number): number {
  const { protocol, l4 } = outer;
  if (protocol === IpProtocol.UDP) return tunnelOverUdp(end, wanted);
  if (protocol === IpProtocol.GRE)
    return gre.at(l4, end) !== 0 && carries(gre.payload(l4), gre.payloadType(l4), end, wanted) ? TxFlag.TUNNEL_GRE : 0;
  if (protocol !== IpProtocol.IPIP && protocol !== IpProtocol.IPV6) return 0;
  const type = protocol === IpProtocol.IPIP ? EtherType.IPV4 : EtherType.IPV6;
  return carries(l4, type, end, wanted) ? TxFlag.TUNNEL_IPIP : 0;
}

/**
 * Sets the packet's header lengths for the TCP or UDP header at the offset `transport`, or at a `Depth`. Returns the
 * `TxFlag`s that name its headers and ask for its transport checksums, or 0 if its first segment has no such header.
 */
export function describeHeaders(m: Mbuf, transport: number): number {
  const frame = mbuf.data(m);
  const end = mbuf.dataEnd(m);
  const wanted = transport < 0 ? 0 : frame + transport;
  if (!outer.read(frame, EtherType.TEB, end)) return 0;
  const around = transport === Depth.OUTERMOST || wanted === outer.l4 ? 0 : tunnel(end, wanted);
  if (around !== 0) {
    mbuf.setOuterHeaderLengths(m, outer.l3 - frame, outer.l4 - outer.l3);
    mbuf.setHeaderLengths(m, inner.l3 - outer.l4, inner.l4 - inner.l3, inner.transportLength(end));
    return around | inner.flags | (outer.isIpv4 ? TxFlag.OUTER_IPV4 : TxFlag.OUTER_IPV6);
  }
  if (outer.transportLength(end) === 0 || (wanted !== 0 && wanted !== outer.l4)) return 0;
  mbuf.setHeaderLengths(m, outer.l3 - frame, outer.l4 - outer.l3, outer.transportLength(end));
  return outer.flags;
}

/** Its IP header has no options or extensions and tells the frame's true length, so that any port could do the sum. */
export function isOrdinary(m: Mbuf, flags: number): boolean {
  const l3 = mbuf.data(m) + mbuf.l2Length(m);
  const size = mbuf.length(m) - mbuf.l2Length(m);
  if (flags & TxFlag.TUNNEL_MASK) return false;
  if (flags & TxFlag.IPV4) return mbuf.l3Length(m) === ipv4.LENGTH && ipv4.totalLength(l3) === size;
  return mbuf.l3Length(m) === ipv6.LENGTH && ipv6.LENGTH + ipv6.payloadLength(l3) === size;
}
