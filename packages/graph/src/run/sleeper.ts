import type { RxQueue } from "@burstline/ethdev";
import { PollSet } from "@burstline/linux/kit";

/** A call from the main thread does not interrupt the sleep, so this is also how long one may have to wait. */
const LONGEST_SLEEP_US = 10_000;
/**
 * A CPU that has slept for longer than this takes several times as long to wake: a real one from a deep idle state, a
 * virtual one from its host's scheduler. So for a while after a packet, when another is likely, an lcore only naps.
 */
const NAP_US = 100;
const NAPS = 200;

interface Sleeping {
  poll(): boolean;
  /** Whole microseconds until a timer is due, or `limit` if that is less. */
  timeLeft(limit: number): number;
}

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/** False if no timer is due before the end of the lcore's usual pause. */
function sleepUntilTimer(pauseMs: number, graph: Sleeping): boolean {
  const pause = (1000 * pauseMs) | 0;
  const left = graph.timeLeft(pause);
  if (left === pause) return false;
  Atomics.wait(neverSignalled, 0, 0, left / 1000);
  return true;
}

/** Puts an idle lcore to sleep on its queues' descriptors, so that a packet wakes it at once, and until its next timer. */
export class Sleeper {
  private readonly queues: readonly RxQueue[];
  private readonly descriptors: PollSet | undefined;
  /** Every queue will wake it. */
  private readonly covered: boolean;
  private wokenInVain = false;
  private napsLeft = 0;

  constructor(queues: readonly RxQueue[]) {
    const descriptors = queues.flatMap((queue) => queue.descriptors ?? []).filter((fd) => fd >= 0);
    this.queues = queues;
    this.descriptors = descriptors.length > 0 ? new PollSet(descriptors) : undefined;
    this.covered = queues.every((queue) => queue.descriptors?.every((fd) => fd >= 0));
  }

  /** There has been work since the last sleep. */
  worked(): void {
    this.wokenInVain = false;
    this.napsLeft = NAPS;
  }

  /** False if the lcore should take its usual pause instead. `onlyQueues` says that no other work can turn up. */
  sleep(shortest: number, onlyQueues: boolean, graph: Sleeping): boolean {
    const longest = this.covered && onlyQueues ? LONGEST_SLEEP_US : 1000 * (shortest | 0);
    // A descriptor stays ready while it has an error, or packets for which there is no room. Do not spin on that.
    const pause = this.wokenInVain;
    this.wokenInVain = false;
    if (this.descriptors === undefined || longest === 0 || pause) return sleepUntilTimer(shortest, graph);
    this.napsLeft = Math.max(0, this.napsLeft - 1);
    this.setSleeping(true);
    if (!graph.poll()) this.wokenInVain = this.descriptors.wait(graph.timeLeft(this.napsLeft > 0 ? NAP_US : longest));
    this.setSleeping(false);
    return true;
  }

  private setSleeping(sleeping: boolean): void {
    for (let index = 0; index < this.queues.length; index++) this.queues[index].setSleeping?.(sleeping);
  }
}
