import { createRequire } from "node:module";
import { loadKernels } from "@burstline/core/kit";

/** `first` is the address of a descriptor, and `slots` that of its mbuf's slot. None wraps round the ring. */
interface Kernels {
  /** How many receive descriptors in a row each hold a whole, good frame. */
  countWhole(first: number, stride: number, most: number, bufferSize: number): number;
  /** Fills in the mbufs of such descriptors, puts them in a table, and returns their total length. */
  deliver(first: number, stride: number, count: number, slots: number, table: number, state: number): number;
  /** Points a block of receive descriptors at their fresh mbufs. */
  arm(first: number, stride: number, slots: number, busLow: number, busHigh: number): void;
  /** Writes a transmit descriptor for each plain packet with none of `offloads`, four at a time. Returns how many. */
  describe(
    state: number,
    table: number,
    most: number,
    first: number,
    slots: number,
    pool: number,
    offloads: number,
  ): number;
}

/** Missing only where `usesSimd` is false, and then no queue asks for them. */
export const kernels = { ...loadKernels<Kernels>(createRequire(import.meta.url).resolve("#kernels.wasm")) } as Kernels;
