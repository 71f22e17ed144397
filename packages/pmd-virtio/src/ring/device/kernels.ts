import { createRequire } from "node:module";
import { usesSimd } from "@burstline/core";
import { loadKernels } from "@burstline/core/kit";

/**
 * The usual case: a run of frames, each in one descriptor and one mbuf, with no offloads, in memory that lies in the
 * arena. They stop before anything else and leave it to `DeviceRing`, which can do it all and so is their plain twin.
 * `state` is the address of a `DeviceState`, and `table` that of a burst's mbufs.
 */
export interface DeviceKernels {
  /** Says how many such frames wait, and remembers them. */
  findFrames(state: number, most: number, longest: number): number;
  /** Copies those into fresh mbufs, and returns their buffers to the driver. Gives their total length. */
  takeFrames(state: number, table: number, count: number): number;
  /** Copies packets to the driver's buffers, and says how many. */
  giveFrames(state: number, table: number, most: number, pendingFlag: number): number;
}

let compiled: DeviceKernels | undefined;

export function deviceKernels(): DeviceKernels | undefined {
  if (!usesSimd()) return undefined;
  compiled ??= loadKernels<DeviceKernels>(createRequire(import.meta.url).resolve("#kernels.wasm"));
  return compiled;
}
