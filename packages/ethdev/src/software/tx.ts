import { type Burst, followRecipe, type Mbuf, Mempool, mbuf, type Recipe, TxFlag, vlan } from "@burstline/core";
import type { QueueSetup } from "../config/configuration.ts";
import { fillChecksums, fillOuter } from "../pending/checksums.ts";
import { SEGMENTATION, unshared } from "../pending/marking.ts";
import { QueueCounters } from "../queues/counters.ts";
import type { TxQueue, TxStatus } from "../queues/queue.ts";
import { SOFTWARE_TSO } from "./offloads.ts";

const INNER_CHECKSUMS = TxFlag.IP_CKSUM | TxFlag.L4_MASK;
const CHECKSUMS = INNER_CHECKSUMS | TxFlag.OUTER_IP_CKSUM | TxFlag.OUTER_UDP_CKSUM;

interface SoftwareTxArgs {
  readonly inner: Recipe<TxQueue>;
  readonly queue: QueueSetup;
}

/** A program may also give the whole way to the inner IP header as `l2Length`, and no outer lengths. */
function fillRequested(m: Mbuf, flags: number): boolean {
  if (!(flags & INNER_CHECKSUMS)) return fillOuter(m, flags);
  return (
    fillChecksums(m, flags) || ((flags & TxFlag.TUNNEL_MASK) !== 0 && fillChecksums(m, flags & ~TxFlag.TUNNEL_MASK))
  );
}

/** Does what each packet's flags ask of a card. A packet for which that is impossible counts as an error. */
class SoftwareTx implements TxQueue {
  private readonly inner: TxQueue;
  private readonly pool: Mempool;
  private readonly counters: QueueCounters;
  /** The checksums of a packet with one of these flags are left to the queue inside this one. */
  private readonly deferred: number;

  constructor(inner: TxQueue, queue: QueueSetup) {
    this.inner = inner;
    this.pool = Mempool.at(queue.pool);
    this.counters = new QueueCounters(queue.counters);
    this.deferred = TxFlag.PENDING | (queue.offloads & SOFTWARE_TSO ? SEGMENTATION : 0);
  }

  transmit(burst: Burst): TxStatus {
    let kept = 0;
    for (let index = 0; index < burst.count; index++) {
      const m = this.requestsIn(mbuf.txFlags(burst.at(index))) ? this.finish(burst.at(index)) : burst.at(index);
      if (m === 0) this.counters.addErrors(1);
      else burst.replace(kept++, m);
    }
    burst.count = kept;
    return this.inner.transmit(burst);
  }

  flush(): void {
    this.inner.flush?.();
  }

  private requestsIn(flags: number): number {
    return flags & (flags & this.deferred ? TxFlag.VLAN : TxFlag.VLAN | CHECKSUMS);
  }

  private finish(original: Mbuf): Mbuf {
    // A card leaves the buffer as it was, so other holders of these bytes must not see the change.
    const m = unshared(original, this.pool);
    if (m === 0) return m;
    const flags = mbuf.txFlags(m);
    const requests = this.requestsIn(flags);
    // The packet may come back to `transmit` if the queue is full.
    mbuf.setTxFlags(m, flags & ~requests);
    const isSummed = !(requests & CHECKSUMS) || fillRequested(m, flags);
    if (isSummed && (!(requests & TxFlag.VLAN) || vlan.insert(m, mbuf.vlanTci(m)))) return m;
    mbuf.free(m);
    return 0 as Mbuf;
  }
}

export async function softwareTx({ inner, queue }: SoftwareTxArgs): Promise<TxQueue> {
  return new SoftwareTx(await followRecipe(inner), queue);
}
