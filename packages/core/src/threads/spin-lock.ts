// For the data path: a word of the arena, which is 0 while it is free, and is held for a burst at most.
import { claim, publish, sleepOn } from "../arena/ordering.ts";
import { enterPassage, leavePassage } from "./passage.ts";

const SPINS_BEFORE_SLEEP = 1000;
const SLEEP_MILLISECONDS = 0.05;

/** Its holder is not ended before `unlock`, or all who wait for it would hang. */
export function lock(address: number): void {
  enterPassage();
  for (let spins = 0; !claim(address, 0, 1); spins++) {
    if (spins > SPINS_BEFORE_SLEEP) sleepOn(address, 1, SLEEP_MILLISECONDS);
  }
}

export function unlock(address: number): void {
  publish(address, 0);
  leavePassage();
}
