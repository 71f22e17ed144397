import { type Mbuf, mbuf, TxFlag } from "@burstline/core";

const OUTER = TxFlag.TUNNEL_MASK | TxFlag.OUTER_IP_CKSUM;
const Least = { TCP: 20, SCTP: 12, UDP: 8 } as const;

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
} as const;
