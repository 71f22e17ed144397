// How an mbuf says that work on it is pending, and that it no longer is.
import { type Mbuf, type Mempool, mbuf, RxFlag, TxFlag } from "@burstline/core";

export const SEGMENTATION = TxFlag.TCP_SEG | TxFlag.UDP_SEG;
const OUTER =
  TxFlag.TUNNEL_MASK | TxFlag.OUTER_IPV4 | TxFlag.OUTER_IPV6 | TxFlag.OUTER_IP_CKSUM | TxFlag.OUTER_UDP_CKSUM;
const WORK = TxFlag.PENDING | SEGMENTATION | TxFlag.L4_MASK | TxFlag.IP_CKSUM | TxFlag.IPV4 | TxFlag.IPV6 | OUTER;
/** Both at once are DPDK's L4_CKSUM_NONE: the data is sound, and the field does not show it. */
const L4_CKSUM_NONE = RxFlag.L4_CKSUM_GOOD | RxFlag.L4_CKSUM_BAD;

export const isTcp = (flags: number): boolean =>
  (flags & TxFlag.TCP_SEG) !== 0 || (flags & (TxFlag.UDP_SEG | TxFlag.L4_MASK)) === TxFlag.TCP_CKSUM;

/** What it takes to cut a packet whose headers `describeHeaders` gave these flags for. */
function segmentationFlags(described: number): number {
  const ip =
    (described & TxFlag.IPV4 ? TxFlag.IP_CKSUM : 0) | (described & TxFlag.OUTER_IPV4 ? TxFlag.OUTER_IP_CKSUM : 0);
  return described | ip | (isTcp(described) ? TxFlag.TCP_SEG : TxFlag.UDP_SEG);
}

/** `described` is from `describeHeaders`. With a `segmentSize` of 0, only the checksum is pending. */
export function markPending(m: Mbuf, described: number, segmentSize: number): void {
  const work = segmentSize === 0 ? described : segmentationFlags(described);
  mbuf.setTsoSegmentSize(m, segmentSize);
  mbuf.setTxFlags(m, (mbuf.txFlags(m) & ~WORK) | TxFlag.PENDING | work);
  mbuf.setRxFlags(m, mbuf.rxFlags(m) | L4_CKSUM_NONE | (segmentSize === 0 ? 0 : RxFlag.LRO));
}

export function markDone(m: Mbuf): void {
  if (mbuf.txFlags(m) & TxFlag.PENDING) mbuf.setRxFlags(m, mbuf.rxFlags(m) & ~(RxFlag.L4_CKSUM_BAD | RxFlag.LRO));
  mbuf.setTxFlags(m, mbuf.txFlags(m) & ~WORK);
}

/** The packet, or in its place a copy if others hold its bytes. Zero, with the packet freed, if the pool is empty. */
export function unshared(m: Mbuf, pool: Mempool): Mbuf {
  if (!mbuf.isShared(m)) return m;
  const copy = pool.copy(m);
  mbuf.free(m);
  return copy;
}
