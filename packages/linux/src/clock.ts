import { sys } from "./sys.ts";

const CLOCK_MONOTONIC = 1;

/** A `timespec`, as four little-endian words. */
const time = new Int32Array(4);

/** Each of Node's own clocks leaves garbage behind, so they serve only where koffi cannot. */
function chooseReader(): (clock: number, into: Int32Array) => unknown {
  try {
    return sys.clock_gettime;
  } catch {
    return (_, into) => ([into[0], into[2]] = process.hrtime());
  }
}

let read: ReturnType<typeof chooseReader> | undefined;

const microseconds = new Float64Array(1);

function update(): void {
  read ??= chooseReader();
  read(CLOCK_MONOTONIC, time);
  microseconds[0] = time[0] * 1e6 + time[2] / 1e3;
}

/** Microseconds since some moment, the same on every thread. */
export const systemClock = {
  // So short that V8 always inlines it. Otherwise it would box the result.
  now(): number {
    update();
    return microseconds[0];
  },
};
