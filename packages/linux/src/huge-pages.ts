import { bind, virtualAddress } from "./libc.ts";

const MADV_HUGEPAGE = 14;
/** A multiple of every page size that Linux uses. */
const PAGE = 65536;

const madvise = bind<[address: number, length: number, advice: number]>("int madvise(uintptr_t, size_t, int)");

/**
 * Asks for transparent huge pages behind a range of the arena, which saves misses in the TLB. They need no privilege
 * and no set-up. False if the kernel has none.
 */
export function adviseHugePages({ address, length }: { readonly address: number; readonly length: number }): boolean {
  const start = Math.ceil(virtualAddress(address) / PAGE) * PAGE;
  const end = Math.floor(virtualAddress(address + length) / PAGE) * PAGE;
  return end <= start || madvise()(start, end - start, MADV_HUGEPAGE) === 0;
}
