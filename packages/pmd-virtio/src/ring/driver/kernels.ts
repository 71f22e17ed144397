import { createRequire } from "node:module";
import { loadKernels } from "@burstline/core/kit";

/** Each takes a ring's state, does the usual case, and leaves anything else, faults too, to its plain twin. */
interface Kernels {
  /**
   * Lists used buffers that each hold a whole frame of up to `longest` bytes, and whose header has none of the bits of
   * `unusual` in its first two bytes. Returns how many, and changes nothing in the ring.
   */
  driverFind(
    state: number,
    packed: number,
    most: number,
    lead: number,
    longest: number,
    unusual: number,
    merges: number,
  ): number;
  /** Copies the frames that were found into fresh mbufs, offers their buffers again, and returns their total length. */
  driverDeliver(state: number, packed: number, table: number, count: number, lead: number, tallies: number): number;
  /** Copies and offers packets that have one short segment and none of the transmit flags `unusual`. Returns how many. */
  driverSend(
    state: number,
    packed: number,
    table: number,
    most: number,
    lead: number,
    unusual: number,
    tallies: number,
  ): number;
  /** As `OutRing.reclaim`. It returns 0 if it has stopped at a fault. */
  driverReclaim(state: number, packed: number): number;
}

/** Missing only where `usesSimd` is false, and then no queue asks for them. */
export const kernels = { ...loadKernels<Kernels>(createRequire(import.meta.url).resolve("#kernels.wasm")) } as Kernels;
