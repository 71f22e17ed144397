import { arena, Burst, MAX_BURST } from "@burstline/core";
import { schedulerKernels } from "./kernels.ts";

const { i32 } = arena;

/** A transmit queue's part of a scheduler: the places of its words in `i32`, and of its times in `f64`. */
export class Lane {
  readonly address: number;
  readonly clock: number;
  readonly wakeAt: number;
  /** How many packets are ready for the device. It is negative while the driver has them. */
  readonly ready: number;
  /** How many more the scheduler holds for this queue. */
  readonly held: number;
  readonly shaped: number;
  /** A view of those that are ready, whose count its user sets. */
  readonly burst: Burst;

  constructor(scheduler: number, id: number) {
    const { laneOf, CLOCK, WAKE_AT, READY, HELD, SHAPED, TABLE } = schedulerKernels();
    const address = laneOf(scheduler, id);
    this.address = address;
    this.clock = (address + CLOCK.value) >> 3;
    this.wakeAt = (address + WAKE_AT.value) >> 3;
    this.ready = (address + READY.value) >> 2;
    this.held = (address + HELD.value) >> 2;
    this.shaped = (address + SHAPED.value) >> 2;
    this.burst = new Burst(MAX_BURST, i32[(address + TABLE.value) >> 2]);
  }

  /** All that it has taken and not yet given to its device. */
  get packets(): number {
    return i32[this.held] + Math.abs(i32[this.ready]);
  }

  /**
   * Frees those that are ready, and returns how many they were. If a thread died in the driver, nobody knows which that
   * had taken, and to lose them is better than to free one twice.
   */
  dropReady(): number {
    const ready = i32[this.ready];
    i32[this.ready] = 0;
    this.burst.count = Math.max(ready, 0);
    this.burst.free();
    return Math.abs(ready);
  }
}
