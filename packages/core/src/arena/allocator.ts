import { BurstlineError } from "@burstline/config";
import { CACHE_LINE, Root, roundUp } from "./layout.ts";
import { locked } from "./lock.ts";
import { i32, MAX_MEGABYTES, u8 } from "./memory.ts";

const MAX_BLOCKS = (Root.Directory - Root.Blocks) / 8;
const MEGABYTE = 1 << 20;

export interface AllocateOptions {
  /** A power of two. The default is a cache line. */
  readonly align?: number;
  /** Leaves old contents in place, so that pages which are never used are never touched. */
  readonly uninitialized?: boolean;
  /** What the memory is for, to name in an error. */
  readonly purpose?: string;
}

const entry = (block: number): number => (Root.Blocks >> 2) + 2 * block;
const startOf = (block: number): number => i32[entry(block)];
const endOf = (block: number): number => (block < 0 ? Root.Heap : i32[entry(block) + 1]);
const cap = (): number => i32[Root.Limit >> 2] || u8.length;
const limit = (): number => i32[Root.PinnedEnd >> 2] || cap();
/** The first address at which a new block could lie before this one. */
const gapStart = (block: number, align: number): number =>
  roundUp(Math.max(endOf(block - 1), i32[Root.PinnedStart >> 2]), align);
/** Where the free space before a block ends. There is some after the last one, too. */
const gapEnd = (block: number): number => (block < i32[Root.BlockCount >> 2] ? startOf(block) : u8.length);

const freeListeners = new Set<(start: number, end: number) => void>();

function insertBlock(block: number, start: number, size: number): void {
  const count = i32[Root.BlockCount >> 2];
  i32.copyWithin(entry(block + 1), entry(block), entry(count));
  i32.set([start, start + size], entry(block));
  i32[Root.BlockCount >> 2] = count + 1;
}

function largestGap(align: number): number {
  const count = i32[Root.BlockCount >> 2];
  let largest = 0;
  for (let block = 0; block <= count; block++)
    largest = Math.max(largest, Math.min(gapEnd(block), limit()) - gapStart(block, align));
  return largest;
}

function remedy(): string {
  if (pinnedRange()) return "It is all huge pages: ask for less, or reserve more of them and start with a larger -m";
  const reserved = u8.length / MEGABYTE;
  const caps = [limit() < u8.length && "-m", reserved < MAX_MEGABYTES && `BURSTLINE_ARENA_MB (now ${reserved})`].filter(
    Boolean,
  );
  const less = "Ask for less, or free something";
  return caps.length > 0 ? `${less}, or start with a larger ${caps.join(" and ")}` : `${less}: no arena is larger`;
}

function exhausted(bytes: number, align: number, purpose: string): BurstlineError {
  const [needed, free] = [Math.ceil(bytes / MEGABYTE), Math.floor(largestGap(align) / MEGABYTE)];
  const sizes = `${needed} MB needed, ${free} of ${Math.ceil((limit() - i32[Root.PinnedStart >> 2]) / MEGABYTE)} MB free in one piece`;
  return new BurstlineError("ENOMEM", `no room in the arena for ${purpose}: ${sizes}. ${remedy()}`);
}

/** Returns the address of `bytes` of zeroed memory. Any thread may call it, though not for each packet. */
export function allocate(bytes: number, options: AllocateOptions = {}): number {
  const { align = CACHE_LINE, uninitialized = false, purpose = "a block" } = options;
  if (!Number.isInteger(bytes) || bytes <= 0) throw new BurstlineError("EINVAL", `cannot allocate ${bytes} bytes`);
  const size = roundUp(bytes, CACHE_LINE);
  return locked(Root.AllocatorLock, () => {
    const count = i32[Root.BlockCount >> 2];
    let block = i32[Root.PackedBlocks >> 2];
    while (block < count && startOf(block) === endOf(block - 1)) block++;
    i32[Root.PackedBlocks >> 2] = block;
    while (block < count && gapStart(block, align) + size > startOf(block)) block++;
    const start = gapStart(block, align);
    if (count === MAX_BLOCKS)
      throw new BurstlineError("ENOMEM", `no room in the arena for ${purpose}: it holds ${MAX_BLOCKS} blocks already`);
    if (start + size > limit()) throw exhausted(size, align, purpose);

    insertBlock(block, start, size);
    const highWater = i32[Root.HighWater >> 2];
    if (!uninitialized) u8.fill(0, start, Math.min(start + size, highWater));
    i32[Root.HighWater >> 2] = Math.max(highWater, start + size);
    return start | 0;
  });
}

function firstBlockFrom(address: number, count: number): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (startOf(middle) < address) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Addresses for memory that is another's, which the caller maps over them, and replaces with fresh pages before it
 * frees them. They are the highest that fit, whatever the cap. The first, plus `skew`, is a multiple of `align`.
 */
export function reserveWindow(size: number, align: number, skew: number, purpose: string): number {
  return locked(Root.AllocatorLock, () => {
    const count = i32[Root.BlockCount >> 2];
    for (let block = count; block >= 0 && count < MAX_BLOCKS; block--) {
      const below = (end: number): number => Math.floor((end - size + skew) / align) * align - skew;
      const highest = below(gapEnd(block));
      const start =
        highest >= i32[Root.PinnedEnd >> 2] ? highest : Math.min(highest, below(i32[Root.PinnedStart >> 2]));
      if (start < endOf(block - 1)) continue;
      insertBlock(block, start, size);
      return start | 0;
    }
    const sizes = `${Math.ceil(size / MEGABYTE)} MB in one piece, of the ${u8.length / MEGABYTE} MB that it spans`;
    throw new BurstlineError("ENOMEM", `no room in the arena for ${purpose}: it needs ${sizes}`);
  });
}

/**
 * From now on, every block lies in `size` bytes that have never been used, over which `pin` lays memory of its own. Their
 * first address, plus `skew`, is a multiple of `align`.
 */
export function confineArena(size: number, align: number, skew: number, pin: (address: number) => void): void {
  locked(Root.AllocatorLock, () => {
    const start = Math.ceil((Math.max(Root.Heap, i32[Root.HighWater >> 2]) + skew) / align) * align - skew;
    const next = firstBlockFrom(start, i32[Root.BlockCount >> 2]);
    if (endOf(next - 1) > start || gapEnd(next) < start + size)
      throw new BurstlineError(
        "ENOMEM",
        `no room in the arena for ${size / MEGABYTE} MB of huge pages: give a smaller -m`,
      );
    pin(start);
    i32[Root.PinnedStart >> 2] = start;
    i32[Root.PinnedEnd >> 2] = start + size;
  });
}

/** What `confineArena` has pinned, if anything. */
export function pinnedRange(): { readonly address: number; readonly length: number } | undefined {
  const [address, end] = [i32[Root.PinnedStart >> 2], i32[Root.PinnedEnd >> 2]];
  return end === 0 ? undefined : { address, length: end - address };
}

/**
 * Calls `listener`, which must not use the allocator, for each block that this thread is about to free. Returns the
 * function that stops that.
 */
export function onFree(listener: (start: number, end: number) => void): () => void {
  freeListeners.add(listener);
  return () => freeListeners.delete(listener);
}

export function free(address: number): void {
  locked(Root.AllocatorLock, () => {
    const count = i32[Root.BlockCount >> 2];
    const block = firstBlockFrom(address, count);
    if (block === count || startOf(block) !== address)
      throw new BurstlineError("EFAULT", `0x${address.toString(16)} is not an allocated block`);
    for (const listener of freeListeners) listener(address, endOf(block));
    i32.copyWithin(entry(block), entry(block + 1), entry(count));
    i32[Root.BlockCount >> 2] = count - 1;
    i32[Root.PackedBlocks >> 2] = Math.min(block, i32[Root.PackedBlocks >> 2]);
  });
}

export function bytesInUse(): number {
  let total = 0;
  for (let block = 0; block < i32[Root.BlockCount >> 2]; block++) total += endOf(block) - startOf(block);
  return total;
}

/** What may be allocated from, and how much of that is: in bytes, and in pieces. */
export function arenaUsage(): Record<"address" | "total" | "allocated" | "blocks" | "gaps", number> {
  return locked(Root.AllocatorLock, () => {
    const address = Math.max(Root.Heap, i32[Root.PinnedStart >> 2]);
    const usage = { address, total: limit() - address, allocated: 0, blocks: 0, gaps: 0 };
    let end = address;
    for (let block = 0; block < i32[Root.BlockCount >> 2] && endOf(block) <= limit(); block++) {
      if (startOf(block) < address) continue;
      usage.allocated += endOf(block) - startOf(block);
      usage.blocks++;
      usage.gaps += Number(startOf(block) > end);
      end = endOf(block);
    }
    return { ...usage, gaps: usage.gaps + Number(end < limit()) };
  });
}

/** Caps the arena, as DPDK's `-m` does. Returns the cap in force, which is never above the reserved size. */
export function setLimit(bytes: number): number {
  i32[Root.Limit >> 2] = Math.min(bytes, u8.length);
  return cap();
}
