import { ipv4, ipv6, type Mbuf, mbuf, offload, TxFlag } from "@burstline/core";
import { describeHeaders } from "@burstline/ethdev/internal";

export const isTcp = (flags: number): boolean => (flags & TxFlag.L4_MASK) === TxFlag.TCP_CKSUM;

/** Of all the headers of a packet that `findTcp` gave these flags for. */
export function headerLength(m: Mbuf, flags: number): number {
  const outer = flags & TxFlag.TUNNEL_MASK ? mbuf.outerL2Length(m) + mbuf.outerL3Length(m) : 0;
  return outer + mbuf.l2Length(m) + mbuf.l3Length(m) + mbuf.l4Length(m);
}

/**
 * Sets the header lengths of a TCP packet that has payload, takes off any padding, and returns the `TxFlag`s that
 * describe it. Zero for any other packet, and for one that is shorter than it claims.
 */
export function findTcp(m: Mbuf, depth: number): number {
  const flags = offload.isPending(m) ? mbuf.txFlags(m) : describeHeaders(m, depth);
  if (!isTcp(flags)) return 0;
  const headers = headerLength(m, flags);
  if (offload.isPending(m)) return headers < mbuf.length(m) ? flags : 0;
  const l3 = headers - mbuf.l4Length(m) - mbuf.l3Length(m);
  const header = mbuf.data(m) + l3;
  const end = l3 + (flags & TxFlag.IPV4 ? ipv4.totalLength(header) : ipv6.LENGTH + ipv6.payloadLength(header));
  if (end <= headers || end > mbuf.length(m)) return 0;
  if (end < mbuf.length(m) && (mbuf.isShared(m) || !mbuf.trim(m, mbuf.length(m) - end))) return 0;
  return flags;
}
