import { Burst, followRecipe, type Mbuf, Mempool, mbuf, offload, type Recipe, TxFlag } from "@burstline/core";
import type { QueueSetup } from "../config/configuration.ts";
import { QueueCounters } from "../queues/counters.ts";
import { type TxQueue, TxStatus } from "../queues/queue.ts";
import { completeChecksums } from "./fallback.ts";
import { admits, cardCuts, type PendingLimits } from "./limits.ts";
import { SEGMENTATION, unshared } from "./marking.ts";
import { canCut, cutSegment, dropSegments } from "./segmentation.ts";
import { Stash } from "./stashes.ts";

/** More than the segments of 64 kB at the usual MTU, and few enough to stay in the cache. */
const SEGMENTS_AT_ONCE = 64;

interface PendingTxArgs {
  readonly inner: Recipe<TxQueue>;
  readonly queue: QueueSetup;
  /** The address of its `Stash`. */
  readonly stash: number;
  readonly limits: PendingLimits;
  /** It also cuts the packets that a program has asked the port to cut. */
  readonly cutsOnRequest: boolean;
  /** The offloads of a card that cuts those itself where it can, or 0. */
  readonly cardOffloads: number;
}

/** Does whatever work is pending on a packet and is beyond the device. */
class PendingTx implements TxQueue {
  private readonly inner: TxQueue;
  private readonly limits: PendingLimits;
  /** The flags of packets that need a look. */
  private readonly concerns: number;
  private readonly cardOffloads: number;
  private readonly pool: Mempool;
  private readonly counters: QueueCounters;
  private readonly segments: Burst;
  /** Among the packets that `prepare` last passed, those that the device is to cut, and their segments. */
  private longFrames = 0;
  private theirSegments = 0;

  constructor(inner: TxQueue, { queue, stash, limits, cutsOnRequest, cardOffloads }: PendingTxArgs) {
    this.inner = inner;
    this.limits = limits;
    this.cardOffloads = cardOffloads;
    this.concerns = TxFlag.PENDING | (cutsOnRequest ? SEGMENTATION : 0);
    this.pool = Mempool.at(queue.pool);
    this.counters = new QueueCounters(queue.counters);
    this.segments = new Burst(SEGMENTS_AT_ONCE, stash + Stash.Table);
  }

  transmit(burst: Burst): TxStatus {
    for (;;) {
      const ready = this.prepare(burst);
      const status = ready > 0 || burst.count === 0 ? this.handOn(burst, ready) : this.cutFirst(burst);
      if (status !== TxStatus.Sent || burst.count === 0) return status;
    }
  }

  flush(): void {
    this.inner.flush?.();
  }

  /** Returns how many packets at the front of the burst can now go as they are. The one after them has to be cut. */
  private prepare(burst: Burst): number {
    this.longFrames = this.theirSegments = 0;
    for (let index = 0; index < burst.count; index++) {
      const m = burst.at(index);
      if (!(mbuf.txFlags(m) & this.concerns)) continue;
      if (this.cardOffloads !== 0 && !offload.isPending(m) && cardCuts(this.cardOffloads, m)) continue;
      if (offload.isPending(m) && admits(this.limits, m)) this.tally(m, 1);
      else if (offload.isSegmented(m)) return index;
      else if (!this.finish(burst, index)) index--;
    }
    return burst.count;
  }

  /** False if the packet is lost, and the later ones have moved up. */
  private finish(burst: Burst, index: number): boolean {
    const m = completeChecksums(burst.at(index), this.pool);
    burst.replace(index, m);
    if (m !== 0) return true;
    this.counters.addErrors(1);
    closeGap(burst, index, index + 1, burst.count);
    return false;
  }

  private tally(m: Mbuf, sign: number): void {
    if (!offload.isPending(m) || !offload.isSegmented(m)) return;
    this.longFrames += sign;
    this.theirSegments += sign * offload.segments(m);
  }

  private handOn(burst: Burst, count: number): TxStatus {
    const all = burst.count;
    burst.count = count;
    const status = this.inner.transmit(burst);
    if (this.longFrames > 0) {
      for (let index = 0; index < burst.count; index++) this.tally(burst.at(index), -1);
      this.counters.addSegmented(this.longFrames, this.theirSegments);
    }
    closeGap(burst, burst.count, count, all);
    return status;
  }

  /** If the queue fills up, what is left of the packet stays in the burst. */
  private cutFirst(burst: Burst): TxStatus {
    const { segments, pool } = this;
    const m = burst.at(0);
    const count = canCut(m, pool) ? offload.segments(m) : 0;
    let status: TxStatus = TxStatus.Sent;
    let sent = 0;
    while (sent < count && status === TxStatus.Sent) {
      const cut = this.cutSome(m, sent, count);
      status = cut === 0 ? TxStatus.Full : this.inner.transmit(segments);
      sent += cut - segments.count;
      segments.free();
    }
    if (count === 0) this.counters.addErrors(1);
    if (sent === count) burst.freeFront(1);
    else if (sent > 0) this.keepRest(burst, sent);
    return sent === count ? TxStatus.Sent : status;
  }

  private cutSome(m: Mbuf, first: number, count: number): number {
    const { segments } = this;
    while (segments.room > 0 && first + segments.count < count) {
      const segment = cutSegment(m, first + segments.count, this.pool);
      if (segment === 0) break;
      segments.push(segment);
    }
    return segments.count;
  }

  private keepRest(burst: Burst, sent: number): void {
    const rest = unshared(burst.at(0), this.pool);
    burst.replace(0, rest);
    if (rest !== 0) {
      dropSegments(rest, sent);
    } else {
      this.counters.addErrors(1);
      burst.shift(1);
    }
  }
}

/** Moves the packets from `from` up to `end` down to `to`, and ends the burst after them. */
function closeGap(burst: Burst, to: number, from: number, end: number): void {
  for (let index = from; index < end; index++) burst.replace(to + index - from, burst.at(index));
  burst.count = to + end - from;
}

export async function pendingTx(args: PendingTxArgs): Promise<TxQueue> {
  return new PendingTx(await followRecipe(args.inner), args);
}
