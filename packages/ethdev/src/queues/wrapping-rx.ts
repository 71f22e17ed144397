import type { Burst } from "@burstline/core";
import type { RxQueue } from "./queue.ts";

/** A queue that works on what another has received. An lcore sleeps on it as it would on that one. */
export abstract class WrappingRx implements RxQueue {
  protected readonly inner: RxQueue;

  constructor(inner: RxQueue) {
    this.inner = inner;
  }

  get descriptors(): readonly number[] | undefined {
    return this.inner.descriptors;
  }

  setSleeping(sleeping: boolean): void {
    this.inner.setSleeping?.(sleeping);
  }

  abstract receive(burst: Burst): unknown;
}
