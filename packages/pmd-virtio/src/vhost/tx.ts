import { isMainThread } from "node:worker_threads";
import { arena, type Burst, type Mbuf, Mempool, mbuf, offload, TxFlag } from "@burstline/core";
import { headerOffsets } from "@burstline/core/kit";
import { type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { Access } from "../guest-memory/iotlb.ts";
import { FrameLength } from "../ring/device/layout.ts";
import { Outcome } from "../ring/device/ring.ts";
import { hasFeature } from "../ring/features.ts";
import { NetHeader } from "../ring/layout.ts";
import { Backlog } from "./backlog.ts";
import { VhostQueue } from "./queue.ts";
import { type LiveRing, MAX_BACKLOG, MAX_COPIED_HEADERS, type QueueArgs } from "./ring-state.ts";

const { u8, u16 } = arena;

const GSO_TYPE = 1;
const GSO_ECN = 0x80;
/**
 * A frame waits for the IOTLB before it goes into the backlog. A busy lcore comes back to that only with the queue's next
 * frame, and by then Linux has invalidated the answer. An idle one, which flushes it, loses nothing by waiting.
 */
const LONGEST_WAIT_MS = 5;
const WAITING_SHARE = 1 / 8;
const BACKLOG_SHARE_OF_POOL = 1 / 16;

/** For all queues of this lcore. By `performance.now`, their waiting so far has been earned back at `paidUntil`. */
const waiting = { paidUntil: 0.5 };

const statusOf = (burst: Burst): TxStatus => (burst.count === 0 ? TxStatus.Sent : TxStatus.Full);

/** Fills the buffers that the guest has offered. */
class VhostTx extends VhostQueue implements TxQueue {
  private readonly merges: boolean;
  private readonly gsoMask: number;
  private readonly backlog: Backlog;
  private readonly mostHeld: number;
  private readonly countersAddress: number;
  /** The `Round` of the last wait. A queue that gets no answers must leave the lcore's time to those that do. */
  private waitedIn = -1;

  constructor(queue: QueueSetup, live: LiveRing) {
    super(queue, live, Access.Write);
    this.merges = hasFeature(live.features, "MRG_RXBUF");
    this.gsoMask = hasFeature(live.features, "GUEST_ECN") ? 0xff : ~GSO_ECN;
    this.backlog = new Backlog(live.state);
    this.mostHeld = Math.min(MAX_BACKLOG, Mempool.at(queue.pool).count * BACKLOG_SHARE_OF_POOL) | 0;
    this.countersAddress = queue.counters;
  }

  transmit(burst: Burst): TxStatus {
    if (this.hasIotlb) this.transmitByIotlb(burst);
    else this.give(burst);
    return statusOf(burst);
  }

  flush(): void {
    if (!this.isCurrent() || this.backlog.count === 0) return;
    this.give(this.backlog.load());
    this.backlog.save();
  }

  private transmitByIotlb(burst: Burst): void {
    const { backlog } = this;
    do {
      this.flush();
      if (!this.isCurrent()) return;
      if (backlog.count === 0) this.give(burst);
    } while (burst.count > 0 && this.waitForAnswer());
    // Answers come by way of the main thread, so a program there has to come back anyway.
    if (burst.count > 0 && !isMainThread && this.isCurrent() && !this.ring.isEmpty())
      backlog.hold(burst, this.mostHeld, this.countersAddress);
  }

  private give(burst: Burst): void {
    if (!this.isCurrent() || !this.beginBurst()) return;
    while (burst.count > 0 && (this.giveRun(burst) || this.giveOne(burst)));
    this.endBurst();
  }

  /** False if there is no point in trying again now. */
  private waitForAnswer(): boolean {
    if (isMainThread || !this.awaitsAnswer() || this.waitedIn === this.missedIn) return false;
    const began = performance.now();
    waiting.paidUntil = Math.max(waiting.paidUntil, began - LONGEST_WAIT_MS / WAITING_SHARE);
    if (waiting.paidUntil >= began) return false;
    this.waitedIn = this.missedIn;
    this.sleepForAnswer((began - waiting.paidUntil) * WAITING_SHARE);
    waiting.paidUntil += (performance.now() - began) / WAITING_SHARE;
    return !this.awaitsAnswer();
  }

  private giveRun(burst: Burst): boolean {
    const { kernels } = this;
    const count = kernels === undefined ? 0 : kernels.giveFrames(this.state, burst.table, burst.count, TxFlag.PENDING);
    if (count === 0) return false;
    this.countRun(count, burst.freeFront(count));
    return true;
  }

  /** Any one frame. False if it has to wait. */
  private giveOne(burst: Burst): boolean {
    const { ring } = this;
    const packet = burst.at(0);
    const length = mbuf.length(packet);
    const copied = offload.isPending(packet) ? headerOffsets.payload(packet) : 0;
    if (length < FrameLength.Min || length > FrameLength.Max || copied > MAX_COPIED_HEADERS) return this.reject(burst);
    const total = this.headerSize + length;
    for (ring.begin(); ring.bytes < total; ) {
      if (ring.buffers > 0 && (!this.merges || ring.slots === ring.entries)) return this.reject(burst);
      const outcome = ring.gather();
      if (outcome !== Outcome.Done) return this.giveUp(outcome);
    }
    // If a buffer went back with a question about it still open, the guest's IOMMU would report a fault.
    if (this.hasIotlb && ring.seekUntranslated()) return this.giveUp(Outcome.Missed);
    ring.rewind();
    const outcome = this.write(packet, copied);
    if (outcome !== Outcome.Done) return this.giveUp(outcome);
    this.finish(total);
    this.tally(packet);
    burst.freeFront(1);
    return true;
  }

  /** Pending work changes the frame's first bytes, which other packets may share, so those go by way of a copy. */
  private write(packet: Mbuf, copied: number): Outcome {
    const { ring, header, headerSize } = this;
    mbuf.read(packet, 0, copied, header + headerSize);
    virtioNetHeader.write(header, headerSize, packet, header + headerSize, 0);
    u8[header + GSO_TYPE] &= this.gsoMask;
    if (headerSize === NetHeader.Size) u16[(header + NetHeader.BufferCount) >> 1] = ring.buffers;
    let outcome = ring.copy(header, headerSize + copied);
    for (let m = packet, skip = copied; m !== 0 && outcome === Outcome.Done; m = mbuf.next(m), skip = 0)
      outcome = ring.copy(mbuf.data(m) + skip, mbuf.dataLength(m) - skip);
    return outcome;
  }

  private reject(burst: Burst): true {
    burst.freeFront(1);
    this.counters.addErrors(1);
    return true;
  }
}

export function vhostTx({ queue, ring }: QueueArgs): TxQueue {
  return ring ? new VhostTx(queue, ring) : { transmit: statusOf };
}
