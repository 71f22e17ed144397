// What a packet's transmit flags and lengths say about its headers.
import { type Mbuf, mbuf, TxFlag } from "@burstline/core";

const OUTER = TxFlag.TUNNEL_MASK | TxFlag.OUTER_IP_CKSUM;
const Least = { TCP: 20, SCTP: 12, UDP: 8 } as const;

const hasOuter = (flags: number): boolean => (flags & OUTER) !== 0;
/** TCP_CKSUM, UDP_CKSUM, SCTP_CKSUM or 0. */
const transport = (flags: number): number => (flags & TxFlag.TCP_SEG ? TxFlag.TCP_CKSUM : flags & TxFlag.L4_MASK);
const outerLength = (m: Mbuf, flags: number): number =>
  flags & OUTER ? mbuf.outerL2Length(m) + mbuf.outerL3Length(m) : 0;

/** As much of the transport header as the card has to read. */
function transportLength(m: Mbuf, flags: number): number {
  if (flags & TxFlag.TCP_SEG) return mbuf.l4Length(m);
  if (transport(flags) === TxFlag.TCP_CKSUM) return Least.TCP;
  if (transport(flags) === TxFlag.SCTP_CKSUM) return Least.SCTP;
  return transport(flags) === TxFlag.UDP_CKSUM ? Least.UDP : 0;
}

function length(m: Mbuf, flags: number): number {
  return outerLength(m, flags) + mbuf.l2Length(m) + mbuf.l3Length(m) + transportLength(m, flags);
}

/** A packet with no payload has nothing to segment, and cards refuse to try. It gets just its checksums. */
function flagsOf(m: Mbuf): number {
  const flags = mbuf.txFlags(m);
  if (!(flags & TxFlag.TCP_SEG) || mbuf.length(m) !== length(m, flags)) return flags;
  const ip = flags & TxFlag.IPV6 ? 0 : TxFlag.IP_CKSUM;
  return (flags & ~(TxFlag.TCP_SEG | TxFlag.L4_MASK)) | TxFlag.TCP_CKSUM | ip;
}

/** They lie in the first segment, and no other packet would see a change to them. */
function areWritable(m: Mbuf, flags: number): boolean {
  return !mbuf.isShared(m) && mbuf.dataLength(m) >= length(m, flags);
}

export const txHeaders = { hasOuter, transport, outerLength, transportLength, length, flagsOf, areWritable } as const;
