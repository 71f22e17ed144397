import { arena } from "@burstline/core";
import { adviseHugePages, isLinux } from "@burstline/linux";
import { pointerTo } from "@burstline/linux/kit";

const { i32, u8 } = arena;

const HUGE_PAGE = 2 << 20;
const CACHE_LINE = 64;

/** Zeroed memory for lookups at random places. A large block gets huge pages, or each lookup would miss the TLB too. */
export function allocateForLookups(length: number, purpose: string): number {
  const huge = isLinux && length >= HUGE_PAGE;
  const block = arena.allocate(CACHE_LINE + length + (huge ? HUGE_PAGE : 0), { purpose, uninitialized: true });
  let address = block + CACHE_LINE;
  if (huge) {
    // The arena itself does not start on a huge page, so its own alignment is no use here.
    address += Number(-BigInt(pointerTo(address)) & BigInt(HUGE_PAGE - 1));
    adviseHugePages({ address, length });
  }
  u8.fill(0, address, address + length);
  i32[(address >> 2) - 1] = block;
  return address | 0;
}

export function freeForLookups(address: number): void {
  arena.free(i32[(address >> 2) - 1]);
}
