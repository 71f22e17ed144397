import type { Window } from "./window.ts";

const END_OF_OPTIONS = 0;
const OPTION_HEADER = 4;

export const padded = (length: number): number => (length + 3) & ~3;

/** Where the value of an option of exactly `size` bytes lies between `from` and `end`, or 0 if there is none. */
export function findOption(window: Window, from: number, end: number, code: number, size: number): number {
  for (let at = from; at + OPTION_HEADER + size <= end; at += OPTION_HEADER + padded(window.u16(at + 2))) {
    if (window.u16(at) === END_OF_OPTIONS) break;
    if (window.u16(at) === code && window.u16(at + 2) === size) return at + OPTION_HEADER;
  }
  return 0;
}
