import { arena, type Burst, followRecipe, type Recipe } from "@burstline/core";
import { lock, unlock } from "@burstline/core/internal";
import type { QueueSetup } from "../../config/configuration.ts";
import { QueueCounters } from "../../queues/counters.ts";
import { type TxQueue, TxStatus } from "../../queues/queue.ts";
import { burstClock } from "./clock.ts";
import { schedulerKernels } from "./kernels.ts";
import { Lane } from "./lane.ts";

const { i32, f64 } = arena;

/** A device that has no room gives no sign when it has again. */
const RETRY_US = 50;
/** Other work gets a turn after this many bursts. */
const MAX_BURSTS_PER_RELEASE = 16;

interface ShapedTxArgs {
  readonly inner: Recipe<TxQueue>;
  readonly queue: QueueSetup;
  readonly scheduler: number;
  /** Its user offers again what is refused, so that is no drop. */
  readonly lossless: boolean;
}

/** Passes packets through the port's scheduler, which all of its queues share, and sends those that come out. */
class ShapedTx implements TxQueue {
  private readonly inner: TxQueue;
  private readonly scheduler: number;
  private readonly lane: Lane;
  private readonly lossless: number;
  private readonly counters: QueueCounters;
  private readonly kernels = { ...schedulerKernels() };

  constructor(inner: TxQueue, { queue, scheduler, lossless }: ShapedTxArgs) {
    this.inner = inner;
    this.scheduler = scheduler;
    this.lane = new Lane(scheduler, queue.id);
    this.lossless = Number(lossless);
    this.counters = new QueueCounters(queue.counters);
    burstClock.expire();
  }

  transmit(burst: Burst): TxStatus {
    const { lane, scheduler } = this;
    if (i32[lane.shaped] === 0) return this.transmitUnshaped(burst);
    burstClock.tell(lane.clock);
    const hasRoom = this.sendReady();
    lock(scheduler);
    const refused = this.kernels.exchange(scheduler, lane.address, burst.table, burst.count, this.lossless);
    unlock(scheduler);
    f64[lane.wakeAt] = 0;
    if (refused < 0) return this.sendPassed(burst);
    burst.count = refused;
    if (hasRoom) this.sendReady();
    if (refused === 0) return TxStatus.Sent;
    // Its limits may have ended just before it had the lock.
    return i32[lane.shaped] === 0 ? this.transmitUnshaped(burst) : TxStatus.Full;
  }

  release(limit: number): number {
    const { lane } = this;
    burstClock.expire();
    if (lane.packets === 0) return limit;
    burstClock.tell(lane.clock);
    if (f64[lane.wakeAt] <= f64[lane.clock]) this.sendDue();
    if (lane.packets === 0) return limit;
    return Math.max(0, Math.min(limit, Math.ceil(f64[lane.wakeAt] - f64[lane.clock]))) | 0;
  }

  flush(): void {
    this.release(0);
    this.inner.flush?.();
  }

  /** Its limits have ended, and what it took before that goes first. */
  private transmitUnshaped(burst: Burst): TxStatus {
    if (this.lane.packets !== 0) this.release(0);
    return this.lane.packets === 0 || burst.count === 0 ? this.inner.transmit(burst) : TxStatus.Full;
  }

  /** Straight from the caller's burst. They have been charged for, so those that the device leaves are kept. */
  private sendPassed(burst: Burst): TxStatus {
    const { lane } = this;
    const status = this.inner.transmit(burst);
    if (status === TxStatus.Gone || burst.count === 0) {
      i32[lane.ready] = 0;
      return status;
    }
    lane.burst.count = 0;
    burst.moveTo(lane.burst);
    i32[lane.ready] = lane.burst.count;
    return TxStatus.Sent;
  }

  private sendDue(): void {
    const { lane, scheduler, kernels } = this;
    let hasRoom = this.sendReady();
    for (let bursts = 0; hasRoom && bursts < MAX_BURSTS_PER_RELEASE && f64[lane.wakeAt] <= f64[lane.clock]; bursts++) {
      lock(scheduler);
      kernels.exchange(scheduler, lane.address, 0, 0, 0);
      kernels.planWake(scheduler, lane.address);
      unlock(scheduler);
      hasRoom = this.sendReady();
    }
    if (!hasRoom) f64[lane.wakeAt] = f64[lane.clock] + RETRY_US;
    this.inner.flush?.();
  }

  /** False if the device has left some. */
  private sendReady(): boolean {
    const { lane } = this;
    const { burst } = lane;
    const ready = i32[lane.ready];
    if (ready === 0) return true;
    if (ready > 0) {
      burst.count = ready;
      i32[lane.ready] = -ready;
      const status = this.inner.transmit(burst);
      i32[lane.ready] = burst.count;
      if (status !== TxStatus.Gone) return burst.count === 0;
    }
    this.counters.addErrors(lane.dropReady());
    return true;
  }
}

export async function shapedTx(args: ShapedTxArgs): Promise<TxQueue> {
  return new ShapedTx(await followRecipe(args.inner), args);
}
