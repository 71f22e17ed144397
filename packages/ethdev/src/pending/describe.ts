// Finds the headers that a checksum or segmentation offload is about, and notes their lengths in the mbuf.
import { arena, EtherType, geneve, IpProtocol, ipv4, ipv6, type Mbuf, mbuf, TxFlag, udp, vxlan } from "@burstline/core";
import { HeaderWalker, TunnelFinder } from "@burstline/core/internal";

const { u8 } = arena;

/** The flag in a VXLAN header that says that it has a network's id. In GENEVE, that bit is of the options' length. */
const VXLAN_HAS_ID = 0x08;

/** Where the transport header has to be, when the caller does not know. */
export const Depth = {
  /** The first that there is, even if it is a tunnel's. */
  OUTERMOST: -1,
  /** Inside a tunnel, if there is one of a known kind on its usual port. */
  INNERMOST: -2,
} as const;

const outer = new HeaderWalker();
const inner = new HeaderWalker();
const tunnel = new TunnelFinder();

/** The length of the TCP or UDP header that a walker has found, or 0. */
const transportLength = (ip: HeaderWalker, end: number): number =>
  ip.protocol === IpProtocol.SCTP ? 0 : ip.transportLength(end);

const flagsOf = (ip: HeaderWalker): number =>
  (ip.protocol === IpProtocol.TCP ? TxFlag.TCP_CKSUM : TxFlag.UDP_CKSUM) | (ip.isIpv4 ? TxFlag.IPV4 : TxFlag.IPV6);

/** Walks what `tunnel` has found. `wanted` is the address of the inner transport header, or 0 for any. */
function carries(end: number, wanted: number): boolean {
  if (!inner.walk(tunnel.payload, end, tunnel.type) || inner.isFragment) return false;
  return transportLength(inner, end) !== 0 && (wanted === 0 || inner.l4 === wanted);
}

/** Tunnels use any port that their owner likes, so one whose inner header is where the sender says is believed. */
function tunnelOverUdp(end: number, wanted: number): number {
  if (udp.at(outer.l4, end) === 0) return 0;
  const header = udp.payload(outer.l4);
  const port = udp.destinationPort(outer.l4);
  const summed = udp.checksum(outer.l4) === 0 ? 0 : TxFlag.OUTER_UDP_CKSUM;
  const mayBeVxlan = port === vxlan.PORT || port === vxlan.GPE_PORT || (wanted !== 0 && port !== geneve.PORT);
  const isVxlan = mayBeVxlan && tunnel.open(TxFlag.TUNNEL_VXLAN_GPE, header, end) && u8[header] & VXLAN_HAS_ID;
  if (isVxlan && carries(end, wanted))
    return summed | (tunnel.type === EtherType.TEB ? TxFlag.TUNNEL_VXLAN : TxFlag.TUNNEL_VXLAN_GPE);
  const isGeneve = (port === geneve.PORT || wanted !== 0) && tunnel.open(TxFlag.TUNNEL_GENEVE, header, end);
  return isGeneve && carries(end, wanted) ? summed | TxFlag.TUNNEL_GENEVE : 0;
}

/** The flags of the tunnel in `outer`, with `inner` walked. Zero if there is none. */
function tunnelFlags(end: number, wanted: number): number {
  if (outer.protocol === IpProtocol.UDP) return tunnelOverUdp(end, wanted);
  return tunnel.find(outer.protocol, outer.l4, end) && carries(end, wanted) ? tunnel.kind : 0;
}

/**
 * Sets the packet's header lengths for the TCP or UDP header at the offset `transport`, or at a `Depth`. Returns the
 * `TxFlag`s that name its headers and ask for its transport checksums, or 0 if its first segment has no such header.
 */
export function describeHeaders(m: Mbuf, transport: number): number {
  const frame = mbuf.data(m);
  const end = mbuf.dataEnd(m);
  const wanted = transport < 0 ? 0 : frame + transport;
  if (!outer.walk(frame, end, EtherType.TEB) || outer.isFragment) return 0;
  const around = transport === Depth.OUTERMOST || wanted === outer.l4 ? 0 : tunnelFlags(end, wanted);
  if (around !== 0) {
    mbuf.setOuterHeaderLengths(m, outer.l3 - frame, outer.l4 - outer.l3);
    mbuf.setHeaderLengths(m, inner.l3 - outer.l4, inner.l4 - inner.l3, transportLength(inner, end));
    return around | flagsOf(inner) | (outer.isIpv4 ? TxFlag.OUTER_IPV4 : TxFlag.OUTER_IPV6);
  }
  const l4Length = transportLength(outer, end);
  if (l4Length === 0 || (wanted !== 0 && wanted !== outer.l4)) return 0;
  mbuf.setHeaderLengths(m, outer.l3 - frame, outer.l4 - outer.l3, l4Length);
  return flagsOf(outer);
}

/** Its IP header has no options or extensions and tells the frame's true length, so that any port could do the sum. */
export function isOrdinary(m: Mbuf, flags: number): boolean {
  const l3 = mbuf.data(m) + mbuf.l2Length(m);
  const size = mbuf.length(m) - mbuf.l2Length(m);
  if (flags & TxFlag.TUNNEL_MASK) return false;
  if (flags & TxFlag.IPV4) return mbuf.l3Length(m) === ipv4.LENGTH && ipv4.totalLength(l3) === size;
  return mbuf.l3Length(m) === ipv6.LENGTH && ipv6.LENGTH + ipv6.payloadLength(l3) === size;
}
