import { arena } from "@burstline/core";
import { adviseHugePages, isLinux } from "@burstline/linux";

export const HUGE_PAGE = 2 << 20;

/** Zeroed memory for lookups at random places. A large block gets huge pages, or each lookup would miss the TLB too. */
export function allocateForLookups(length: number, purpose: string): number {
  if (length < HUGE_PAGE) return arena.allocate(length, { purpose });
  const address = arena.allocate(length, { purpose, align: HUGE_PAGE, uninitialized: true });
  if (isLinux) adviseHugePages({ address, length });
  arena.u8.fill(0, address, address + length);
  return address;
}
