import { LENGTH_BITS, ROOT_BITS_MASK } from "./layout.ts";

export const rootIndex = (root: number): number => (root & ~ROOT_BITS_MASK) >> 2;

export const MAX_VALUE = 8_000_000;
export const NO_ROUTE = 0;

export const leafOf = (value: number, length: number): number => ((value + 1) << LENGTH_BITS) | length;
/** Of `NO_ROUTE`, -1. */
export const leafValue = (leaf: number): number => (leaf >> LENGTH_BITS) - 1;
export const leafLength = (leaf: number): number => leaf & ((1 << LENGTH_BITS) - 1);

/** The bits of a prefix's word at `index` that lie within its length. */
export function wordMask(length: number, index: number): number {
  const bits = length - 32 * index;
  return bits <= 0 ? 0 : -1 << Math.max(0, 32 - bits);
}
