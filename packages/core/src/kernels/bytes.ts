import { isAddress } from "../arena/null-page.ts";
import { kernels } from "./kernels.ts";

/** Copies within the arena. The ranges must not overlap. Nothing is copied to an absent header. */
export function copyBytes(to: number, from: number, length: number): void {
  if (isAddress(to)) kernels.copy(to, from, length);
}

/** The RSS hash of `length` bytes at `input`, as a signed word. The key must be four bytes longer. */
export function toeplitzHash(key: number, input: number, length: number): number {
  return kernels.toeplitz(key, input, length);
}
