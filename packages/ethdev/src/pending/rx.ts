import { arena, Burst, followRecipe, MAX_BURST, Mempool, offload, type Recipe } from "@burstline/core";
import type { QueueSetup } from "../config/configuration.ts";
import { QueueCounters } from "../queues/counters.ts";
import type { RxQueue } from "../queues/queue.ts";
import { OffloadFallback } from "./fallback.ts";
import { Stash } from "./stashes.ts";

const { i32 } = arena;

interface PendingRxArgs {
  readonly inner: Recipe<RxQueue>;
  readonly queue: QueueSetup;
  /** The address of its `Stash`. */
  readonly stash: number;
  /** Its user takes packets as they are. */
  readonly keepsPending: boolean;
}

/** Stands before a queue that may deliver pending packets. A long one makes more segments than a burst holds. */
class PendingRx implements RxQueue {
  readonly descriptors: readonly number[] | undefined;
  private readonly inner: RxQueue;
  private readonly keepsPending: boolean;
  private readonly counters: QueueCounters;
  private readonly fallback: OffloadFallback;
  private readonly held: Burst;
  private readonly heldCount: number;

  constructor(inner: RxQueue, { queue, stash, keepsPending }: PendingRxArgs) {
    this.descriptors = inner.descriptors;
    this.inner = inner;
    this.keepsPending = keepsPending;
    this.counters = new QueueCounters(queue.counters);
    this.fallback = new OffloadFallback(Mempool.at(queue.pool));
    this.held = new Burst(MAX_BURST, stash + Stash.Table);
    this.heldCount = (stash + Stash.Count) >> 2;
  }

  setSleeping(sleeping: boolean): void {
    this.inner.setSleeping?.(sleeping);
  }

  receive(burst: Burst): unknown {
    if (i32[this.heldCount] !== 0) return this.release(burst);
    const first = burst.count;
    const busy = this.inner.receive(burst);
    for (let index = first; index < burst.count; index++) {
      const m = burst.at(index);
      if (!offload.isPending(m)) continue;
      if (!this.keepsPending) return this.hold(burst, index);
      if (offload.isSegmented(m)) this.counters.addSegmented(1, offload.segments(m));
    }
    return busy;
  }

  private hold(burst: Burst, first: number): boolean {
    for (let index = first; index < burst.count; index++) this.held.replace(index - first, burst.at(index));
    i32[this.heldCount] = burst.count - first;
    burst.count = first;
    return this.release(burst);
  }

  private release(burst: Burst): boolean {
    const { held, fallback, counters } = this;
    held.count = i32[this.heldCount];
    const hadMbufs = fallback.move(held, burst);
    i32[this.heldCount] = held.count;
    // The driver counted each long frame once, and its user sees the segments.
    counters.add(fallback.extraPackets, fallback.extraBytes);
    counters.addErrors(fallback.failed);
    if (!hadMbufs) counters.addNoMbuf(1);
    return hadMbufs;
  }
}

export async function pendingRx(args: PendingRxArgs): Promise<RxQueue> {
  return new PendingRx(await followRecipe(args.inner), args);
}
