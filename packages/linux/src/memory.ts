// The arena, as the kernel sees it.
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { pinnedRange, reserveWindow } from "@burstline/core/internal";
import { checkCall, type ErrnoHints } from "./errors.ts";
import { bindLibc, koffi, once } from "./libc.ts";

const { i32 } = arena;

const READ_AND_WRITE = 0x3;
const MAP_SHARED = 0x1;
const MAP_PRIVATE = 0x2;
const MAP_FIXED = 0x10;
const MAP_ANONYMOUS = 0x20;
const MAP_NORESERVE = 0x4000;
const MADV_HUGEPAGE = 14;
const TMPFS_MAGIC = 0x0102_1994;
const HUGETLBFS_MAGIC = 0x9584_58f6;
const STATFS_WORDS = 32;
/** From this size on, a mapping could crowd out the program's own memory under a cap. */
const LARGE_MAPPING = 16 << 20;

const calls = bindLibc<{
  mmap(address: bigint | null, length: number, protection: number, flags: number, fd: number, offset: number): number;
  madvise(address: bigint, length: number, advice: number): number;
  getpagesize(): number;
  fstatfs(fd: number, result: Uint32Array): number;
}>({
  mmap: "intptr_t mmap(void *, size_t, int, int, int, int64_t)",
  madvise: "int madvise(void *, size_t, int)",
  getpagesize: "int getpagesize()",
  fstatfs: "int fstatfs(int, void *)",
});

export interface Range {
  readonly address: number;
  readonly length: number;
}

/** The size of the kernel's pages, in bytes. */
export const pageSize: () => number = once(() => calls.getpagesize());

const base = once(() => BigInt(koffi().address(arena.u8)));
/** The low and the high word. */
const baseWords = once(() => new Int32Array(BigInt64Array.of(base()).buffer));

/** Where the kernel finds an address of the arena. It allocates, so keep the result. */
export function pointerTo(address: number): bigint {
  return base() + BigInt(address);
}

/** Writes a 64-bit pointer to `address` into the arena at `at`, as in an iovec. It allocates nothing. */
export function storePointer(at: number, address: number): void {
  const words = baseWords();
  const low = (words[0] + address) | 0;
  i32[at >> 2] = low;
  // The address is below 2^31, so the sum carries only from a negative word to one that is not.
  i32[(at >> 2) + 1] = words[1] + ((words[0] & ~low) >>> 31);
}

/** Undefined for a file that is not in memory. One on hugetlbfs can be mapped only in whole pages of its own size. */
export function memoryPageSize(fd: number): number | undefined {
  const result = new Uint32Array(STATFS_WORDS);
  if (calls.fstatfs(fd, result) < 0) return undefined;
  const [type, , blockSize] = result;
  if (type === HUGETLBFS_MAGIC) return blockSize;
  return type === TMPFS_MAGIC ? pageSize() : undefined;
}

/** Maps a file outside the arena, and gives the pointer. */
export function mapElsewhere(fd: number, offset: number, length: number): number {
  const hints = { ENOMEM: "there is no memory, or no huge page, for a part of it" };
  return checkCall(calls.mmap(null, length, READ_AND_WRITE, MAP_SHARED, fd, offset), "map it", hints);
}

/** Puts ordinary memory in the place of such a mapping. */
export function blankOut(pointer: bigint, length: number): void {
  const flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  checkCall(calls.mmap(pointer, length, READ_AND_WRITE, flags, -1, 0), "replace a mapping");
}

/**
 * Lays memory that a descriptor shares over pages of the arena, where a driver reads it like anything else. Huge pages,
 * and anything of 16 MB or more, do not count against the arena's cap.
 */
export function mapIntoArena(fd: number, offset: number, length: number, what: string, hints?: ErrnoHints): Range {
  const align = memoryPageSize(fd) ?? pageSize();
  const size = Math.ceil(length / align) * align;
  const address =
    align > pageSize() || size >= LARGE_MAPPING || pinnedRange()
      ? reserveWindow(size, align, Number(base() % BigInt(align)), what)
      : arena.allocate(size, { align, uninitialized: true, purpose: what });
  const range = { address, length: size };
  try {
    const flags = MAP_SHARED | MAP_FIXED;
    checkCall(calls.mmap(pointerTo(range.address), size, READ_AND_WRITE, flags, fd, offset), `map ${what}`, hints);
  } catch (error) {
    // A failed fixed mapping may have left a hole.
    unmapFromArena(range);
    throw error;
  }
  return range;
}

/** No thread may be using the range. It becomes ordinary memory again, and goes back to the arena. */
export function unmapFromArena(range: Range): void {
  mapOver(range, undefined);
  arena.free(range.address);
}

const replacementListeners = new Set<(range: Range) => void>();

/** Calls `listener` after this thread has laid other pages over a range. Returns the function that stops that. */
export function onPagesReplaced(listener: (range: Range) => void): () => void {
  replacementListeners.add(listener);
  return () => replacementListeners.delete(listener);
}

/** Runs `replace`, which lays other pages over a range of the arena. An IOMMU that has the old ones is given the new. */
function replacePages(range: Range, replace: () => void): void {
  const pinned = pinnedRange();
  if (pinned && range.address < pinned.address + pinned.length && pinned.address < range.address + range.length)
    throw new BurstlineError("ENOTSUP", "with --vfio-noiommu the arena's pages are pinned, and cannot be shared");
  replace();
  for (const listener of replacementListeners) listener(range);
}

/** Lays the start of a file, or else ordinary memory, over pages that the caller has allocated and aligned itself. */
export function mapOver({ address, length }: Range, fd: number | undefined): void {
  const flags = MAP_FIXED | (fd === undefined ? MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE : MAP_SHARED);
  const attempt = fd === undefined ? "restore the arena" : "map a file";
  replacePages({ address, length }, () =>
    checkCall(calls.mmap(pointerTo(address), length, READ_AND_WRITE, flags, fd ?? -1, 0), attempt),
  );
}

/**
 * Asks for transparent huge pages behind a range of the arena, which saves misses in the TLB. They need no privilege
 * and no set-up. False if the kernel has none.
 */
export function adviseHugePages({ address, length }: Range): boolean {
  const start = Math.ceil(address / pageSize()) * pageSize();
  const end = Math.floor((address + length) / pageSize()) * pageSize();
  return end <= start || calls.madvise(pointerTo(start), end - start, MADV_HUGEPAGE) === 0;
}
