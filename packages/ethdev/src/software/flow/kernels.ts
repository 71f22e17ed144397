import { createRequire } from "node:module";
import { usesSimd } from "@burstline/core";
import { loadKernels } from "@burstline/core/kit";
import type { Reach } from "./layout.ts";
import { plainKernels } from "./plain-kernels.ts";

/** What the kernels and their plain twins both do. `rows` is the address of a `Row` for each of `count` packets. */
export interface FlowKernels {
  /**
   * A short cut for a queue's only table, if its key is one vector and it has no ranges and no hashing. Applies it to
   * untagged TCP and UDP over IPv4 for as long as they stay in `queue`, and returns how many packets it has done.
   */
  keepPlain(packets: number, count: number, table: number, queue: number): number;
  /** Starts a row for each mbuf of a table. Returns how many frames it has left `UNREAD`, which may be any of them. */
  fillRows(rows: number, table: number, count: number, reach: Reach): number;
  /**
   * Finds the packets in one table of rules. A rule with a fate is noted, since a better one may turn up. Any other
   * acts at once, unless the packet's fate outranks it, so the tables with fates must come first.
   */
  lookUp(rows: number, count: number, table: number, queue: number): void;
  /**
   * Lets each packet's fate act, and notes its destination, which with no fate is `otherwise`. Puts those for `queue`
   * in the table of mbufs, and returns how many they are. The `Outcome` tells of the rest.
   */
  conclude(rows: number, count: number, table: number, queue: number, otherwise: number, outcome: number): number;
}

let compiled: FlowKernels | undefined;

export function flowKernels(): FlowKernels {
  if (!usesSimd()) return plainKernels;
  compiled ??= loadKernels(createRequire(import.meta.url).resolve("#kernels.wasm")) as FlowKernels;
  return compiled;
}
