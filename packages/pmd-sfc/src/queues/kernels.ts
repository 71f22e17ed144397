import { createRequire } from "node:module";
import { loadKernels } from "@burstline/core/kit";

/** `first` is the address of a descriptor, and `slots` that of its mbuf's slot. None wraps round the ring. */
interface Kernels {
  /**
   * Follows the events for as long as each buffer holds a whole frame with nothing wrong. It fills in their mbufs, puts
   * them in a table, and returns how many.
   */
  deliver(state: number, slots: number, most: number, table: number): number;
  deliverSuper(state: number, slots: number, most: number, table: number): number;
  /** Points a batch of receive descriptors at their fresh mbufs: each has its mbuf plus `toBuffer`, then `high`. */
  arm(first: number, slots: number, toBuffer: number, high: number): void;
  /** Writes a transmit descriptor for each plain packet, four at a time, and returns how many. */
  describe(state: number, table: number, most: number, first: number, slots: number, pool: number): number;
  /** Passes a run of transmit events, and returns the descriptor that the last of them names, or -1. */
  lastSent(state: number): number;
  /** Writes a descriptor and the write pointer to TX_DESC_UPD, in one store of 128 bits. */
  push(register: number, descriptor: number, pointer: number): void;
}

/** Missing only where `usesSimd` is false, and then no queue asks for them. */
export const kernels = { ...loadKernels<Kernels>(createRequire(import.meta.url).resolve("#kernels.wasm")) } as Kernels;
