import {
  arena,
  type Burst,
  EtherType,
  ethernet,
  followRecipe,
  IpProtocol,
  ipv4,
  ipv6,
  type Mbuf,
  Mempool,
  mbuf,
  type Recipe,
  TxFlag,
  tcp,
  transportChecksum,
  udp,
  vlan,
} from "@burstline/core";
import type { QueueSetup } from "../port/configuration.ts";
import { QueueCounters } from "../queues/counters.ts";
import type { TxQueue, TxStatus } from "../queues/queue.ts";

const { u8 } = arena;

const CHECKSUMS = TxFlag.IP_CKSUM | TxFlag.L4_MASK;
const REQUESTS = CHECKSUMS | TxFlag.VLAN;

interface SoftwareTxArgs {
  readonly inner: Recipe<TxQueue>;
  readonly queue: QueueSetup;
}

function fillChecksums(m: Mbuf, flags: number): boolean {
  const end = mbuf.dataEnd(m);
  const at = mbuf.data(m) + mbuf.l2Length(m);
  const l3 = flags & TxFlag.IPV6 ? ipv6.at(at, end) : ipv4.at(at, end);
  if (l3 === 0) return false;
  if (flags & TxFlag.IP_CKSUM && !(flags & TxFlag.IPV6)) ipv4.updateChecksum(l3);
  const l4 = l3 + mbuf.l3Length(m);
  switch (flags & TxFlag.L4_MASK) {
    case TxFlag.TCP_CKSUM:
      return tcp.at(l4, end) !== 0 && transportChecksum.update(m, l3, l4, IpProtocol.TCP);
    case TxFlag.UDP_CKSUM:
      return udp.at(l4, end) !== 0 && transportChecksum.update(m, l3, l4, IpProtocol.UDP);
    default:
      return (flags & TxFlag.L4_MASK) === 0;
  }
}

function insertTag(m: Mbuf): boolean {
  if (ethernet.of(m) === 0) return false;
  const header = mbuf.prepend(m, vlan.LENGTH);
  if (header === 0) return false;
  u8.copyWithin(header, header + vlan.LENGTH, header + vlan.LENGTH + 12);
  ethernet.setType(header, EtherType.VLAN);
  vlan.setTci(header + ethernet.LENGTH, mbuf.vlanTci(m));
  return true;
}

/** Does what each packet's flags ask of a card. A packet for which that is impossible counts as an error. */
class SoftwareTx implements TxQueue {
  private readonly inner: TxQueue;
  private readonly pool: Mempool;
  private readonly counters: QueueCounters;

  constructor(inner: TxQueue, queue: QueueSetup) {
    this.inner = inner;
    this.pool = Mempool.at(queue.pool);
    this.counters = new QueueCounters(queue.counters);
  }

  transmit(burst: Burst): TxStatus {
    let kept = 0;
    for (let index = 0; index < burst.count; index++) {
      const m = mbuf.txFlags(burst.at(index)) & REQUESTS ? this.finish(burst.at(index)) : burst.at(index);
      if (m === 0) this.counters.addErrors(1);
      else burst.replace(kept++, m);
    }
    burst.count = kept;
    return this.inner.transmit(burst);
  }

  flush(): void {
    this.inner.flush?.();
  }

  private finish(original: Mbuf): Mbuf {
    // A card leaves the buffer as it was, so other holders of these bytes must not see the change.
    const m = mbuf.isShared(original) ? this.pool.copy(original) : original;
    if (m !== original) mbuf.free(original);
    if (m === 0) return m;
    const flags = mbuf.txFlags(m);
    // The packet may come back to `transmit` if the queue is full.
    mbuf.setTxFlags(m, flags & ~REQUESTS);
    if ((!(flags & CHECKSUMS) || fillChecksums(m, flags)) && (!(flags & TxFlag.VLAN) || insertTag(m))) return m;
    mbuf.free(m);
    return 0 as Mbuf;
  }
}

export async function softwareTx({ inner, queue }: SoftwareTxArgs): Promise<TxQueue> {
  return new SoftwareTx(await followRecipe(inner), queue);
}
