// What stages that change a packet's bytes have in common.
import { type Burst, type Mbuf, type Mempool, mbuf, offload, RxFlag } from "@burstline/core";

/** What a port found out about checksums. */
export const CHECKSUM_FLAGS =
  RxFlag.IP_CKSUM_GOOD |
  RxFlag.IP_CKSUM_BAD |
  RxFlag.L4_CKSUM_GOOD |
  RxFlag.L4_CKSUM_BAD |
  RxFlag.OUTER_IP_CKSUM_BAD |
  RxFlag.OUTER_L4_CKSUM_GOOD |
  RxFlag.OUTER_L4_CKSUM_BAD;

export function clearRxFlags(m: Mbuf, flags: number): void {
  // Those two still say that the innermost checksum is pending.
  const kept = offload.isPending(m) ? RxFlag.L4_CKSUM_GOOD | RxFlag.L4_CKSUM_BAD : 0;
  mbuf.setRxFlags(m, mbuf.rxFlags(m) & (~flags | kept));
}

/** Puts a copy of the packet, from `offset` on, in its place. Zero, with nothing changed, if the pool is empty. */
export function exchangeForCopy(burst: Burst, index: number, pool: Mempool, offset = 0): Mbuf {
  const original = burst.at(index);
  const copy = pool.copy(original);
  if (copy === 0) return copy;
  if (offset !== 0) {
    mbuf.trim(copy, offset);
    for (let m = copy, at = offset; m !== 0; at += mbuf.dataLength(m), m = mbuf.next(m))
      mbuf.read(original, at, mbuf.dataLength(m), mbuf.data(m));
  }
  burst.replace(index, copy);
  mbuf.free(original);
  return copy;
}

/**
 * The packet, with a first segment of its own that has at least `front` bytes and `headroom` before them. That may
 * take a copy, and gives zero if the pool is empty.
 */
export function editable(burst: Burst, index: number, pool: Mempool, front: number, headroom: number): Mbuf {
  const m = burst.at(index);
  const isReady = !mbuf.isShared(m) && mbuf.dataLength(m) >= front && mbuf.headroom(m) >= headroom;
  return isReady ? m : exchangeForCopy(burst, index, pool);
}
