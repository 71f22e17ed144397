import { type Burst, type Mbuf, Mempool, mbuf } from "@burstline/core";
import type { QueueSetup, RxQueue } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { SharedEvent } from "@burstline/linux/kit";
import { Access } from "../guest-memory/iotlb.ts";
import { FrameLength } from "../ring/device/layout.ts";
import { Outcome } from "../ring/device/ring.ts";
import { hasFeature } from "../ring/features.ts";
import { VhostQueue } from "./queue.ts";
import type { LiveRing, QueueArgs } from "./ring-state.ts";

/** Among descriptors, it has the lcore wake up and look. */
const NO_SIGNAL = -1;

/** Takes what the guest has sent. */
class VhostRx extends VhostQueue implements RxQueue {
  readonly descriptors: readonly number[];
  private readonly kick: SharedEvent | undefined;
  private readonly port: number;
  private readonly pool: Mempool;
  private readonly readsHeaders: boolean;
  /** A longer frame could leave no mbufs for its own segments. */
  private readonly longest: number;

  constructor(queue: QueueSetup, live: LiveRing) {
    super(queue, live, Access.Read);
    this.descriptors = [live.kick ?? NO_SIGNAL];
    this.kick = live.kick === undefined ? undefined : new SharedEvent(live.kick);
    this.port = queue.port;
    this.pool = Mempool.at(queue.pool);
    this.readsHeaders = hasFeature(live.features, "CSUM");
    this.longest = Math.min(FrameLength.Max, Math.max(1, this.pool.count >> 1) * this.pool.dataRoom);
  }

  /** True if anything was used up, be it only a bad frame. */
  receive(burst: Burst): boolean {
    if (!this.isCurrent() || this.ring.isEmpty() || !this.beginBurst()) return false;
    for (let tries = burst.room; tries > 0 && burst.room > 0; tries--) {
      if (!(this.takeRun(burst) || this.takeOne(burst)) || this.ring.isEmpty()) break;
    }
    this.endBurst();
    return this.used > 0;
  }

  setSleeping(sleeping: boolean): void {
    if (!this.isCurrent()) return;
    if (sleeping) this.kick?.clear();
    this.ring.askForNotifications(sleeping && this.kick !== undefined);
  }

  private takeRun(burst: Burst): boolean {
    const { kernels, pool, state } = this;
    if (kernels === undefined) return false;
    const table = burst.table + 4 * burst.count;
    const count = kernels.findFrames(state, burst.room, pool.dataRoom);
    if (count === 0 || !pool.allocateBulk(burst, count, 0, this.port)) return false;
    this.countRun(count, kernels.takeFrames(state, table, count));
    return true;
  }

  /** Any one frame. False if it has to stay in the ring. */
  private takeOne(burst: Burst): boolean {
    const { ring } = this;
    ring.begin();
    let outcome = ring.gather();
    if (outcome !== Outcome.Done) return this.giveUp(outcome);
    const length = ring.bytes - this.headerSize;
    if (length < FrameLength.Min || length > this.longest) return this.discard(0 as Mbuf);
    const packet = this.pool.allocate(length);
    if (packet === 0) {
      this.counters.addNoMbuf(1);
      return false;
    }
    outcome = ring.copy(this.header, this.headerSize);
    for (let m = packet; m !== 0 && outcome === Outcome.Done; m = mbuf.next(m))
      outcome = ring.copy(mbuf.data(m), mbuf.dataLength(m));
    if (outcome === Outcome.Done) return this.deliver(packet, burst);
    mbuf.free(packet);
    return this.giveUp(outcome);
  }

  private deliver(packet: Mbuf, burst: Burst): boolean {
    const { header } = this;
    if (this.readsHeaders && virtioNetHeader.asksForWork(header) && !virtioNetHeader.read(header, packet))
      return this.discard(packet);
    this.finish(0);
    mbuf.setPort(packet, this.port);
    this.tally(packet);
    return burst.push(packet);
  }

  private discard(packet: Mbuf): true {
    if (packet !== 0) mbuf.free(packet);
    this.counters.addErrors(1);
    this.finish(0);
    return true;
  }
}

export function vhostRx({ queue, ring }: QueueArgs): RxQueue {
  return ring ? new VhostRx(queue, ring) : { receive: () => {}, descriptors: [] };
}
