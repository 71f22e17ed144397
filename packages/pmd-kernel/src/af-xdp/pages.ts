import { pageSize } from "@burstline/linux/kit";
import type { SocketMode } from "./layout.ts";

/**
 * In zero-copy mode the kernel silently discards a buffer that crosses into a page which the card does not see as the
 * next one. Behind an IOMMU that can be any page, even within a huge one, so no buffer may cross at all.
 * Returns the bits in which a buffer's first and last addresses must agree.
 */
export function pageMaskFor({ zeroCopy }: SocketMode): number {
  return zeroCopy ? -pageSize() : 0;
}

export function crossesPage(address: number, length: number, pageMask: number): boolean {
  return ((address ^ (address + length - 1)) & pageMask) !== 0;
}
