import { arena } from "@burstline/core";
import { systemClock } from "@burstline/linux/internal";

const { f64 } = arena;

const CLOSE_US = 16;
const MAX_BURSTS_PER_READING = 32;

const reading = new Float64Array(1);
let burstsPerReading = 1;
let burstsLeft = 0;

function read(): void {
  const before = reading[0];
  reading[0] = systemClock.now();
  burstsPerReading = reading[0] - before < CLOSE_US ? Math.min(2 * burstsPerReading, MAX_BURSTS_PER_READING) : 1;
  burstsLeft = burstsPerReading;
}

/** Reading the clock costs as much as a burst, so while a thread's bursts come close together, several share a reading. */
export const burstClock = {
  /** Writes the time, in microseconds, to this place in `f64`. */
  tell(place: number): void {
    if (--burstsLeft <= 0) read();
    f64[place] = reading[0];
  },
  /** The thread may have been idle. */
  expire(): void {
    burstsLeft = 0;
  },
};
