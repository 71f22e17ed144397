// Memory for a card that has no IOMMU, and so takes physical addresses: huge pages, which are never swapped out.
import { closeSync, ftruncateSync, openSync, readFileSync, readSync } from "node:fs";
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { confineArena } from "@burstline/core/internal";
import { missingCapabilities } from "./capabilities.ts";
import { checkCall } from "./errors.ts";
import { bindLibc } from "./libc.ts";
import { pageSize, pointerTo, type Range } from "./memory.ts";

const MEGABYTE = 1 << 20;
const HUGE_PAGE_SIZES = [2 * MEGABYTE, 1024 * MEGABYTE];
/** The rest of the arena is for what is mapped into it, such as registers. */
const SHARE_OF_ARENA = 0.75;
/** So many times as many pages as are wanted are looked at, to find enough in a row. */
const CHOICE = 2;

const MFD_CLOEXEC = 0x1;
const MFD_HUGETLB = 0x4;
const MFD_HUGE_SHIFT = 26;
const READ_AND_WRITE = 0x3;
const MAP_SHARED = 0x1;
const MAP_FIXED = 0x10;
const MAP_POPULATE = 0x8000;
const PUNCH_HOLE_KEEPING_SIZE = 0x3;
/** Of an entry in /proc/self/pagemap. */
const FRAME_BITS = 55;

const calls = bindLibc<{
  memfd_create(name: string, flags: number): number;
  mmap(address: bigint | null, length: number, protection: number, flags: number, fd: number, offset: number): number;
  munmap(address: bigint, length: number): number;
  fallocate(fd: number, mode: number, offset: number, length: number): number;
}>({
  memfd_create: "int memfd_create(const char *, unsigned int)",
  mmap: "intptr_t mmap(void *, size_t, int, int, int, int64_t)",
  munmap: "int munmap(void *, size_t)",
  fallocate: "int fallocate(int, int, int64_t, int64_t)",
});

interface Page {
  /** In the file. */
  readonly offset: number;
  readonly physical: number;
}

/** A range of the arena that is contiguous in physical memory too. */
export interface PinnedRange extends Range {
  readonly physical: number;
}

let pinned: PinnedRange | undefined;

const folderFor = (size: number): string => `/sys/kernel/mm/hugepages/hugepages-${size / 1024}kB`;

function freePages(size: number): number {
  const read = (name: string): number => Number(readFileSync(`${folderFor(size)}/${name}_hugepages`, "utf8"));
  try {
    return read("free") - read("resv");
  } catch {
    return 0;
  }
}

/** Fills the file, and says where its pages lie. The kernel shows that only to the privileged. */
function locate(fd: number, size: number, count: number): Page[] {
  ftruncateSync(fd, size * count);
  const pagemap = openSync("/proc/self/pagemap", "r");
  const start = Number(calls.mmap(null, size * count, READ_AND_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0));
  try {
    checkCall(start, `take ${count} huge pages`);
    const entry = new BigUint64Array(1);
    return Array.from({ length: count }, (_, index) => {
      readSync(pagemap, entry, 0, 8, (8 * (start + index * size)) / pageSize());
      return { offset: index * size, physical: Number(BigInt.asUintN(FRAME_BITS, entry[0])) * pageSize() };
    }).filter(({ physical }) => physical !== 0);
  } finally {
    if (start > 0) calls.munmap(BigInt(start), size * count);
    closeSync(pagemap);
  }
}

/** The most pages that follow each other in physical memory and have one high word, in that order. */
export function longestRun(pages: readonly Page[], size: number): Page[] {
  const sorted = [...pages].sort((a, b) => a.physical - b.physical);
  let [first, best] = [0, { first: 0, end: 0 }];
  for (const [index, { physical }] of sorted.entries()) {
    if (physical !== sorted[first].physical + (index - first) * size || physical % 2 ** 32 === 0) first = index;
    if (index + 1 - first > best.end - best.first) best = { first, end: index + 1 };
  }
  return sorted.slice(best.first, best.end);
}

function pin(fd: number, size: number, wanted: number): PinnedRange {
  const pages = locate(fd, size, Math.min(freePages(size), CHOICE * wanted));
  if (pages.length === 0)
    throw new BurstlineError("EPERM", `cannot read physical addresses: ${missingCapabilities("CAP_SYS_ADMIN")}`);
  const run = longestRun(pages, size).slice(0, wanted);
  for (const page of pages) if (!run.includes(page)) calls.fallocate(fd, PUNCH_HOLE_KEEPING_SIZE, page.offset, size);
  const range = { address: 0, length: run.length * size, physical: run[0].physical };
  confineArena(range.length, size, Number(pointerTo(0) % BigInt(size)), (address) => {
    range.address = address;
    const flags = MAP_SHARED | MAP_FIXED | MAP_POPULATE;
    for (const [index, { offset }] of run.entries())
      checkCall(
        calls.mmap(pointerTo(address + index * size), size, READ_AND_WRITE, flags, fd, offset),
        "map a huge page",
      );
  });
  return range;
}

/**
 * From now on and for good, the arena hands out only huge pages that follow each other in physical memory: as many as
 * can be found, up to `bytes`. A later call gives the same range.
 */
export function pinArena(bytes: number): PinnedRange {
  if (pinned) return pinned;
  const most = Math.min(bytes, SHARE_OF_ARENA * arena.u8.length);
  const offered = (size: number): number => Math.min(most, size * freePages(size));
  const size = HUGE_PAGE_SIZES.reduce((best, each) => (offered(each) > offered(best) ? each : best));
  const wanted = Math.max(1, Math.floor(most / size));
  if (offered(size) <= 0)
    throw new BurstlineError(
      "ENOMEM",
      `there are no free huge pages. To reserve some, run as root: echo ${wanted} >${folderFor(size)}/nr_hugepages`,
    );
  const flags = MFD_CLOEXEC | MFD_HUGETLB | (Math.log2(size) << MFD_HUGE_SHIFT);
  const fd = checkCall(calls.memfd_create("burstline-dma", flags), "make a file of huge pages");
  try {
    // The file stays open: a process that dies loses its mappings before its cards are stopped.
    pinned = pin(fd, size, wanted);
    return pinned;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}
