// What a capture file and a capture stream have in common.
import { systemClock } from "@burstline/linux/internal";
import { integer } from "../options.ts";
import { MAX_SNAP_LENGTH } from "./pcapng.ts";

export const MEGABYTE = 1 << 20;
export const DEFAULT_BUFFER_SIZE = 16 * MEGABYTE;
export const MIN_BUFFER_SIZE = MEGABYTE / 2;

export const checkSnapLength = (snapLength = MAX_SNAP_LENGTH): number =>
  integer("snapLength", snapLength, 1, MAX_SNAP_LENGTH);

/** That of a spool which holds this many bytes. */
export const capacityFor = (bufferSize = DEFAULT_BUFFER_SIZE): number =>
  2 ** Math.ceil(Math.log2(integer("bufferSize", bufferSize, MIN_BUFFER_SIZE, 1024 * MEGABYTE)));

/** The microseconds from 1970 to when the monotonic clock read zero. */
export function measureEpoch(): number {
  // The first is finer, but does not follow the clock if that is set while the program runs.
  const [fine, coarse] = [performance.timeOrigin + performance.now(), Date.now()];
  return 1000 * (Math.abs(fine - coarse) < 2 ? fine : coarse) - systemClock.now();
}
