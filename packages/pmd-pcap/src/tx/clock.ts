import { NANOSECONDS } from "../format/frame.ts";

/** The time of day at which the monotonic clock, which all threads share, read zero. */
export interface Epoch {
  readonly seconds: number;
  readonly nanoseconds: number;
}

export function measureEpoch(): Epoch {
  const epoch = BigInt(Date.now()) * 1_000_000n - process.hrtime.bigint();
  const second = BigInt(NANOSECONDS);
  return { seconds: Number(epoch / second) | 0, nanoseconds: Number(epoch % second) | 0 };
}

/** The time of day in two small integers. `Date.now()` would allocate its result, and has only milliseconds. */
export class Clock {
  seconds = 0;
  nanoseconds = 0;
  private readonly epoch: Epoch;

  constructor(epoch: Epoch) {
    this.epoch = epoch;
  }

  read(): void {
    // V8 inlines the call, and then makes no array.
    const elapsed = process.hrtime();
    const nanoseconds = this.epoch.nanoseconds + elapsed[1];
    const carry = nanoseconds >= NANOSECONDS ? 1 : 0;
    this.seconds = (this.epoch.seconds + elapsed[0] + carry) | 0;
    this.nanoseconds = (nanoseconds - carry * NANOSECONDS) | 0;
  }
}
