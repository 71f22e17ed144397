import { createRequire } from "node:module";
import { usesSimd } from "@burstline/core";
import { loadKernels } from "@burstline/core/kit";

/** A short cut. The caller's own code can do any packet, and so is its twin. */
interface GraphKernels {
  /** Moves packets of any kind, up to the first drop, to where `ends` says for their outputs, and unmarks them. */
  sortBurst(table: number, verdicts: number, count: number, ends: number): number;
}

const none: GraphKernels = { sortBurst: () => 0 };

let compiled: GraphKernels | undefined;

export function graphKernels(): GraphKernels {
  if (!usesSimd()) return none;
  compiled ??= { ...(loadKernels(createRequire(import.meta.url).resolve("#kernels.wasm")) as GraphKernels) };
  return compiled;
}
