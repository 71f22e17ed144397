import {
  arena,
  type Burst,
  followRecipe,
  type Mbuf,
  mbuf,
  type Recipe,
  registerDynamicField,
  registerDynamicFlag,
} from "@burstline/core";
import { systemClock } from "@burstline/linux/internal";
import { type TxQueue, TxStatus } from "../queues/queue.ts";

const { f64 } = arena;

/** The time before which a queue with `SEND_ON_TIMESTAMP` does not take a packet. Make one, and use it for every packet. */
export class SendTime {
  private readonly field = registerDynamicField("burstline_dynfield_tx_timestamp", 8);
  private readonly flag = registerDynamicFlag("rte_dynflag_tx_timestamp");

  /** In microseconds. It is a stage's clock too. */
  now(): number {
    return systemClock.now();
  }

  set(m: Mbuf, microseconds: number): void {
    f64[(m + this.field) >> 3] = microseconds;
    mbuf.setRxFlags(m, mbuf.rxFlags(m) | this.flag);
  }

  /** Zero for a packet that has none. */
  of(m: Mbuf): number {
    return mbuf.rxFlags(m) & this.flag ? f64[(m + this.field) >> 3] : 0;
  }
}

/** It is full for a packet whose time has not come, and for all behind that. */
class TimedTx implements TxQueue {
  private readonly inner: TxQueue;
  private readonly times = new SendTime();

  constructor(inner: TxQueue) {
    this.inner = inner;
  }

  transmit(burst: Burst): TxStatus {
    const { count } = burst;
    const now = this.times.now();
    let due = 0;
    while (due < count && this.times.of(burst.at(due)) <= now) due++;
    burst.count = due;
    const status = this.inner.transmit(burst);
    for (let index = due; index < count; index++) burst.push(burst.at(index));
    return due < count && status === TxStatus.Sent ? TxStatus.Full : status;
  }

  flush(): void {
    this.inner.flush?.();
  }
}

export async function timedTx(inner: Recipe<TxQueue>): Promise<TxQueue> {
  return new TimedTx(await followRecipe(inner));
}
