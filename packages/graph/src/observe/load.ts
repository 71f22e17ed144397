// How long an lcore has been busy. It reads the clock only while idle and when that changes, so under load it is free.
import { arena } from "@burstline/core";
import type { Clock } from "../stage/stage.ts";

const { f64 } = arena;

// One number says it all, so that no reader sees half a change. While the lcore is idle it is the busy microseconds so
// far. While it is busy it is those less the time at which that began, which is negative.

export function busyMicroseconds(address: number, clock: Clock): number {
  const value = f64[address >> 3];
  return value < 0 ? value + clock.now() : value;
}

export class LoadGauge {
  idle = true;
  private readonly slot: number;
  private readonly clock: Clock;
  private readonly pollBegan = new Float64Array(1);

  constructor(address: number, clock: Clock) {
    this.slot = address >> 3;
    this.clock = clock;
  }

  /** Before each poll of an idle lcore. */
  mayBegin(): void {
    this.pollBegan[0] = this.clock.now();
  }

  /** After a poll that has found work while idle, or none while busy. */
  toggle(): void {
    f64[this.slot] += this.idle ? -this.pollBegan[0] : this.clock.now();
    this.idle = !this.idle;
  }
}
