import { createRequire } from "node:module";
import { loadKernels } from "@burstline/core";

/** `first` is the address of a descriptor, and `slots` that of its mbuf's slot. None wraps round the ring. */
interface Kernels {
  /** How many receive descriptors in a row each hold a whole, good frame. */
  countWhole(first: number, stride: number, most: number, bufferSize: number): number;
  /** Fills in the mbufs of such descriptors, puts them in a table, and returns their total length. */
  deliver(first: number, stride: number, count: number, slots: number, table: number, state: number): number;
  /** Points a block of receive descriptors at their fresh mbufs. */
  arm(first: number, stride: number, slots: number): void;
  /**
   * Writes a transmit descriptor for each packet, four at a time, and returns how many. It stops at a chain, a bad
   * length, a flag among `offloads`, or data that is not from `start` to `end`.
   */
  describe(
    table: number,
    most: number,
    first: number,
    slots: number,
    start: number,
    end: number,
    offloads: number,
  ): number;
  /** The bytes in the descriptors that `describe` has just written. */
  sumSizes(first: number, count: number): number;
}

/** Missing only where `usesSimd` is false, and then no queue asks for them. */
export const kernels = { ...loadKernels<Kernels>(createRequire(import.meta.url).resolve("#kernels.wasm")) } as Kernels;
