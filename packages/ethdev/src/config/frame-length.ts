import { BurstlineError } from "@burstline/config";
import type { Capabilities } from "./capabilities.ts";

/** An Ethernet header and a CRC. */
export const FRAME_OVERHEAD = 18;

/** The longest frame that a port can be set to receive, with the CRC: DPDK's `max_rx_pktlen`. */
export function longestFrame({ maxMtu, frameOverhead = FRAME_OVERHEAD, maxRxFrame }: Capabilities): number {
  return Math.min(maxMtu + frameOverhead, maxRxFrame ?? Infinity);
}

/** The MTU at which a port receives frames of up to `length` bytes, with the CRC. It throws if the port has none. */
export function mtuForFrame(capabilities: Capabilities, length: number): number {
  const { minMtu, frameOverhead = FRAME_OVERHEAD } = capabilities;
  const [min, max] = [minMtu + frameOverhead, longestFrame(capabilities)];
  if (Number.isInteger(length) && length >= min && length <= max) return length - frameOverhead;
  throw new BurstlineError("EINVAL", `cannot set the longest frame: ${length} is not from ${min} to ${max}`);
}
