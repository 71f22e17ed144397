import type { Clock } from "@burstline/graph";

/** ARP and reassembly count time in ticks, which stay small integers for years. */
export const TICKS_PER_SECOND = 10;
export const ticksOf = (clock: Clock): number => (clock.now() / (1e6 / TICKS_PER_SECOND)) | 0;
