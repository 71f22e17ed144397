import { arena, type Burst, followRecipe, type Recipe } from "@burstline/core";
import { lock, unlock } from "@burstline/core/internal";
import { systemClock } from "@burstline/linux/internal";
import type { QueueSetup } from "../../config/configuration.ts";
import { QueueCounters } from "../../queues/counters.ts";
import { type TxQueue, TxStatus } from "../../queues/queue.ts";
import { schedulerKernels } from "./kernels.ts";
import { Lane } from "./lane.ts";

const { i32, f64 } = arena;

/** The clock costs as much as a burst. So while bursts come this close together, several share one reading. */
const CLOSE_US = 16;
const MAX_BURSTS_PER_READING = 16;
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
  private burstsPerReading = 1;
  private burstsToReading = 0;

  constructor(inner: TxQueue, { queue, scheduler, lossless }: ShapedTxArgs) {
    this.inner = inner;
    this.scheduler = scheduler;
    this.lane = new Lane(scheduler, queue.id);
    this.lossless = Number(lossless);
    this.counters = new QueueCounters(queue.counters);
  }

  transmit(burst: Burst): TxStatus {
    const { lane, scheduler } = this;
    if (i32[lane.shaped] === 0) return this.transmitUnshaped(burst);
    if (--this.burstsToReading <= 0) this.readClock();
    const hasRoom = this.sendReady();
    lock(scheduler);
    burst.count = this.kernels.exchange(scheduler, lane.address, burst.table, burst.count, this.lossless);
    unlock(scheduler);
    f64[lane.wakeAt] = 0;
    if (hasRoom) this.sendReady();
    return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
  }

  release(limit: number): number {
    const { lane } = this;
    this.burstsToReading = 0;
    if (lane.packets === 0) return limit;
    this.readClock();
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

  private readClock(): void {
    const { clock } = this.lane;
    const before = f64[clock];
    f64[clock] = systemClock.now();
    const isClose = f64[clock] - before < CLOSE_US;
    this.burstsPerReading = isClose ? Math.min(2 * this.burstsPerReading, MAX_BURSTS_PER_READING) : 1;
    this.burstsToReading = this.burstsPerReading;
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
