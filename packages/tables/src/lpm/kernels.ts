import { createRequire } from "node:module";
import { usesSimd } from "@burstline/core";
import { loadKernels } from "@burstline/core/kit";

/** A short cut. The caller's own code can do any packet, and so is its twin. */
interface LpmKernels {
  /** Writes an `Lpm`'s value for each packet. Zero if the caller has to do them all again. */
  lookUpRoutes(lpm: number, table: number, count: number, values: number): number;
}

const none: LpmKernels = { lookUpRoutes: () => 0 };

let compiled: LpmKernels | undefined;

export function lpmKernels(): LpmKernels {
  if (!usesSimd()) return none;
  compiled ??= { ...(loadKernels(createRequire(import.meta.url).resolve("#kernels.wasm")) as LpmKernels) };
  return compiled;
}
