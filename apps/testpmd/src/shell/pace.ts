import { setImmediate } from "node:timers/promises";
import { outputTaken } from "@burstline/core/internal";

/** A script runs no further ahead of the reader of its output than this many bytes. */
const LEAD = 8 << 20;
/** Most commands never reach the event loop, where signals and health checks wait. */
const SLICE_MS = 10;

let sliceBegan = 0;

/** For a script's lines. It waits for a reader that is far behind, until that has taken nothing for `patience` ms. */
export async function betweenCommands(ended: AbortSignal, patience: number): Promise<void> {
  if (performance.now() - sliceBegan < SLICE_MS) return;
  await setImmediate();
  await outputTaken({ leaving: LEAD, patience, signal: ended });
  sliceBegan = performance.now();
}
