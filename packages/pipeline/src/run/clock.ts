import { isLinux, sys } from "@burstline/linux";
import type { Clock } from "../stage/stage.ts";

const CLOCK_MONOTONIC = 1;

/** A `timespec`, as four little-endian words. */
const time = new Int32Array(4);

// Each of Node's own clocks leaves garbage behind.
const read: () => void = isLinux
  ? () => void sys.clock_gettime(CLOCK_MONOTONIC, time)
  : () => {
      [time[0], time[2]] = process.hrtime();
    };

export const systemClock: Clock = {
  now() {
    read();
    return time[0] * 1e6 + time[2] / 1e3;
  },
};
