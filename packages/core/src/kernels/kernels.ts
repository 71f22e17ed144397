import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { Root } from "../arena/layout.ts";
import { DEBUG, i32, memory } from "../arena/memory.ts";
import { OWN_PASSAGE } from "../threads/passage.ts";
import type { Kernels } from "./contract.ts";
import { withPoolChecks } from "./debug-pools.ts";
import * as plainBurst from "./plain-burst.ts";
import * as plainBytes from "./plain-bytes.ts";
import * as plainHeaders from "./plain-headers.ts";
import * as plainMempool from "./plain-mempool.ts";
import * as plainRing from "./plain-ring.ts";

const VECTOR_BITS = 128;

export const plainKernels: Kernels = { ...plainBurst, ...plainBytes, ...plainHeaders, ...plainMempool, ...plainRing };

/** A package's compiled kernels, working on the arena. Undefined on a CPU where V8 has no SIMD. */
export function loadKernels<Exports>(file: string | URL): Exports | undefined {
  const binary = readFileSync(file);
  if (!WebAssembly.validate(binary)) return undefined;
  return new WebAssembly.Instance(new WebAssembly.Module(binary), { env: { memory } }).exports as Exports;
}

export function loadSimdKernels(): Kernels | undefined {
  type Exports = Kernels & { setPassage(address: number): void };
  const loaded = loadKernels<Exports>(createRequire(import.meta.url).resolve("#kernels.wasm"));
  loaded?.setPassage(OWN_PASSAGE);
  return loaded;
}

const simdKernels = loadSimdKernels();

export function usesSimd(): boolean {
  return simdKernels !== undefined && i32[Root.PlainKernels >> 2] === 0;
}

function choose(): Kernels {
  const chosen = usesSimd() ? (simdKernels as Kernels) : plainKernels;
  return DEBUG ? withPoolChecks(chosen) : chosen;
}

/** One object for good, so that V8 compiles a call through it to a direct call. */
export const kernels: Kernels = { ...choose() };

/** Below 128 bits, this thread and the threads that start after it use the kernels' plain twins. */
export function setMaxSimdBitwidth(bits: number): void {
  i32[Root.PlainKernels >> 2] = Number(bits < VECTOR_BITS);
  Object.assign(kernels, choose());
}
