import { createRequire } from "node:module";
import { usesSimd } from "@burstline/core";
import { loadKernels } from "@burstline/core/kit";
import { plainKernels, type SpreadKernels } from "./plain-kernels.ts";

let compiled: SpreadKernels | undefined;

export function spreadKernels(): SpreadKernels {
  if (!usesSimd()) return plainKernels;
  compiled ??= loadKernels(createRequire(import.meta.url).resolve("#kernels.wasm")) as SpreadKernels;
  return compiled;
}
