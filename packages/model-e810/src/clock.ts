import { Register } from "@burstline/ice-registers";
import type { Bar } from "@burstline/model-kit";

const WORD = 2 ** 32;

/** The PTP hardware clock. It counts nanoseconds from the last core reset, and cannot be set or tuned. */
export class Clock {
  /** The low 32 bits of the time at the last `tick`. */
  low = 0;
  private readonly bar: Bar;
  private start = performance.now();

  constructor(bar: Bar) {
    this.bar = bar;
  }

  get nanoseconds(): number {
    return Math.floor((performance.now() - this.start) * 1e6);
  }

  /**
   * Brings the registers up to date, since the model does not see them being read. The low word goes first: a driver
   * that reads it on both sides of the high one then notices a carry.
   */
  tick(): void {
    const { nanoseconds } = this;
    this.low = nanoseconds | 0;
    this.bar.write(Register.GLTSYN_TIME_L(0), this.low);
    this.bar.write(Register.GLTSYN_TIME_H(0), (nanoseconds / WORD) | 0);
  }

  reset(): void {
    this.start = performance.now();
    this.tick();
  }
}
