import { arena, IpProtocol, type Mbuf, mbuf, TxFlag } from "@burstline/core";
import { pseudoHeaderSum } from "@burstline/core/kit";

const { u8, view } = arena;

const OUTER = TxFlag.TUNNEL_MASK | TxFlag.OUTER_IP_CKSUM;
const Least = { TCP: 20, SCTP: 12, UDP: 8 } as const;
const Offset = { IPV4_LENGTH: 2, IPV6_LENGTH: 4, TCP_CHECKSUM: 16, UDP_CHECKSUM: 6 } as const;
const IPV6_HEADER = 40;

const hasOuter = (flags: number): boolean => (flags & OUTER) !== 0;
const transport = (flags: number): number => (flags & TxFlag.TCP_SEG ? TxFlag.TCP_CKSUM : flags & TxFlag.L4_MASK);
const outerLength = (m: Mbuf, flags: number): number =>
  flags & OUTER ? mbuf.outerL2Length(m) + mbuf.outerL3Length(m) : 0;

function transportLength(m: Mbuf, flags: number): number {
  if (flags & TxFlag.TCP_SEG) return mbuf.l4Length(m);
  if (transport(flags) === TxFlag.TCP_CKSUM) return Least.TCP;
  if (transport(flags) === TxFlag.SCTP_CKSUM) return Least.SCTP;
  return transport(flags) === TxFlag.UDP_CKSUM ? Least.UDP : 0;
}

function length(m: Mbuf, flags: number): number {
  return outerLength(m, flags) + mbuf.l2Length(m) + mbuf.l3Length(m) + transportLength(m, flags);
}

function flagsOf(m: Mbuf): number {
  const flags = mbuf.txFlags(m);
  if (!(flags & TxFlag.TCP_SEG) || mbuf.length(m) !== length(m, flags)) return flags;
  const ip = flags & TxFlag.IPV6 ? 0 : TxFlag.IP_CKSUM;
  return (flags & ~(TxFlag.TCP_SEG | TxFlag.L4_MASK)) | TxFlag.TCP_CKSUM | ip;
}

function areWritable(m: Mbuf, flags: number): boolean {
  return !mbuf.isShared(m) && mbuf.dataLength(m) >= length(m, flags);
}

function seedChecksum(m: Mbuf, flags: number): number {
  const isTcp = transport(flags) === TxFlag.TCP_CKSUM;
  const l3 = mbuf.data(m) + outerLength(m, flags) + mbuf.l2Length(m);
  const l4 = l3 + mbuf.l3Length(m);
  const isIpv4 = u8[l3] >> 4 === 4;
  const datagram = isIpv4
    ? view.getUint16(l3 + Offset.IPV4_LENGTH)
    : IPV6_HEADER + view.getUint16(l3 + Offset.IPV6_LENGTH);
  const field = l4 + (isTcp ? Offset.TCP_CHECKSUM : Offset.UDP_CHECKSUM);
  view.setUint16(
    field,
    pseudoHeaderSum(l3, l4, isTcp ? IpProtocol.TCP : IpProtocol.UDP, (l3 + datagram - l4) & 0xffff),
  );
  return field - mbuf.data(m);
}

/** What a packet's transmit flags and lengths say about its headers. `flags` is from `flagsOf`. */
export const txHeaders = {
  /** The transmit flags. A packet with no payload has nothing to segment, and cards refuse to try: it gets just checksums. */
  flagsOf,
  /** True if there are outer headers, as in a tunnel. */
  hasOuter,
  /** Which checksum the transport header wants: TCP_CKSUM, UDP_CKSUM, SCTP_CKSUM or 0. */
  transport,
  /** The outer Ethernet and IP headers together. */
  outerLength,
  /** As much of the transport header as the card has to read. */
  transportLength,
  /** All headers together. */
  length,
  /** They lie in the first segment, and no other packet would see a change to them. */
  areWritable,
  /**
   * For a card that only sums bytes: puts the pseudo-header's sum in the TCP or UDP checksum field of a packet that is
   * not to be segmented, and returns the field's offset in the frame. The headers must be writable.
   */
  seedChecksum,
} as const;
