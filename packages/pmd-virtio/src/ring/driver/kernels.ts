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
  /**
   * Copies the frames that were found into a table of fresh mbufs, or `exchanges` those for the lent ones that have the
   * frames. Offers the descriptors again, and returns the frames' total length.
   */
  driverDeliver(
    state: number,
    packed: number,
    table: number,
    count: number,
    lead: number,
    tallies: number,
    exchanges: number,
  ): number;
  /**
   * Offers packets that have one short segment and none of the transmit flags `unusual`, and returns how many. It lends
   * those that it can of the shared pool, whose buffers are `bufferOffset` from their mbufs. It copies the others, and
   * moves them to the front of the table.
   */
  driverSend(
    state: number,
    packed: number,
    table: number,
    most: number,
    lead: number,
    unusual: number,
    tallies: number,
    sharedPool: number,
    bufferOffset: number,
  ): number;
  /** As `OutRing.reclaim`, but it only lists the lent mbufs. It returns 0 if it has stopped at a fault. */
  driverReclaim(state: number, packed: number): number;
}

/** Missing only where `usesSimd` is false, and then no queue asks for them. */
export const kernels = { ...loadKernels<Kernels>(createRequire(import.meta.url).resolve("#kernels.wasm")) } as Kernels;
