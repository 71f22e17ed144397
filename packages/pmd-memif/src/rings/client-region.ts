import type { Direction } from "@burstline/ethdev";
import { type OwnBuffers, ringBytes } from "./layout.ts";

const CACHE_LINE = 64;

export interface Geometry {
  readonly log2Size: number;
  readonly bufferSize: number;
}

interface PlannedRing {
  readonly way: Direction;
  readonly index: number;
  readonly offset: number;
  readonly buffers: OwnBuffers;
}

const wholeLines = (bytes: number): number => Math.ceil(bytes / CACHE_LINE) * CACHE_LINE;

/** Lays out a client's one region: each ring, followed by its buffers. */
export function planRegion(
  { log2Size, bufferSize }: Geometry,
  rxRings: number,
  txRings: number,
): { readonly bytes: number; readonly rings: PlannedRing[] } {
  const slots = 1 << log2Size;
  const header = wholeLines(ringBytes(slots));
  // An odd number of lines apart, the buffers of a burst spread over all sets of the cache.
  const stride = wholeLines(bufferSize) | CACHE_LINE;
  const share = header + slots * stride;
  const rings = Array.from({ length: txRings + rxRings }, (_, place): PlannedRing => {
    const offset = place * share;
    const buffers = { offset: offset + header, stride, size: bufferSize };
    return place < txRings
      ? { way: "tx", index: place, offset, buffers }
      : { way: "rx", index: place - txRings, offset, buffers };
  });
  return { bytes: Math.max(rings.length * share, CACHE_LINE), rings };
}
