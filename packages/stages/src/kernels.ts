import { createRequire } from "node:module";
import { usesSimd } from "@burstline/core";
import { loadKernels } from "@burstline/core/kit";

/**
 * Short cuts for the commonest packets: untagged IPv4 with no options and nothing amiss. Each takes a table of mbufs.
 * Most work from `first` on, and return the index of the first packet that they leave to the caller, or `count`. The
 * caller's own code can do any packet, and so is their twin.
 */
export interface StageKernels {
  /** Passes over what `checkIpv4` would let through unchanged, if it has none of these `RxFlag`s, nor an address in the `Filter`. */
  passPlain(table: number, first: number, count: number, ownMac: number, unwantedFlags: number, filter: number): number;
  /** Counts down TTLs above 1. */
  takeHops(table: number, first: number, count: number): number;
  /** Writes the MAC addresses of packets whose `NextHop`, at `field`, is in a `HopCache`, and marks their outputs. */
  sendCached(
    table: number,
    first: number,
    count: number,
    field: number,
    cache: number,
    era: number,
    verdicts: number,
  ): number;
  /** Does `writePacketBlock` for packets of any kind. Zero if the caller has to. */
  writePacketBlocks(table: number, count: number, start: number, snapLength: number, direction: number): number;
}

const leaveAll = (_table: number, first: number): number => first;
const none: StageKernels = {
  passPlain: leaveAll,
  takeHops: leaveAll,
  sendCached: leaveAll,
  writePacketBlocks: () => 0,
};

let compiled: StageKernels | undefined;

export function stageKernels(): StageKernels {
  if (!usesSimd()) return none;
  compiled ??= { ...(loadKernels(createRequire(import.meta.url).resolve("#kernels.wasm")) as StageKernels) };
  return compiled;
}
