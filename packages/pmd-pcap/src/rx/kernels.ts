import { createRequire } from "node:module";
import { usesSimd } from "@burstline/core";
import { loadKernels } from "@burstline/core/kit";

/** A short cut for the usual frames. The queue's own loop can do any entry, and so is its twin. */
export interface CaptureKernels {
  /**
   * Fills up to `count` fresh mbufs from the entries at `first`, and gives them `flags` and their timestamps. It stops
   * at `end`, and at an entry that is no frame of up to `room` bytes. Returns how many it has filled, and leaves the
   * address of the next entry in the word at `after`.
   */
  fillFromEntries(
    table: number,
    count: number,
    first: number,
    end: number,
    room: number,
    flags: number,
    after: number,
  ): number;
}

let compiled: CaptureKernels | undefined;

export function captureKernels(): CaptureKernels | undefined {
  if (!usesSimd()) return undefined;
  compiled ??= loadKernels(createRequire(import.meta.url).resolve("#kernels.wasm"));
  return compiled;
}
