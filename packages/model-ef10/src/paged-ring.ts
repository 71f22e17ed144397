import type { Field } from "@burstline/ef10-registers";
import type { Dma } from "@burstline/emulator";
import type { Message } from "./mcdi/message.ts";
import { demand } from "./mcdi/refusal.ts";

const PAGE = 4096;
const ENTRY = 8;
const PAGE_SHIFT = 9;
const MIN_ENTRIES = PAGE / ENTRY;

/** Events or descriptors in the host's memory, in pages of 4 KiB that need not follow each other. */
export class PagedRing {
  readonly length: number;
  readonly mask: number;
  private readonly dma: Dma;
  /** The two words of each page's bus address. */
  private readonly pages: Int32Array;

  /** From the command that makes a queue, whose `addresses` are an array. */
  constructor(dma: Dma, request: Message, addresses: Field, length: number, maxLength: number) {
    const valid = length >= MIN_ENTRIES && length <= maxLength && (length & (length - 1)) === 0;
    demand(valid, "EINVAL", `a size of ${length} is not a power of two from ${MIN_ENTRIES} to ${maxLength}`);
    const pages = BigUint64Array.from({ length: length / MIN_ENTRIES }, (_, page) => request.address(addresses, page));
    this.dma = dma;
    this.length = length;
    this.mask = length - 1;
    this.pages = new Int32Array(pages.buffer);
    for (const [page, address] of pages.entries()) {
      demand(address % BigInt(PAGE) === 0n, "EINVAL", `page ${page} is not aligned to 4 KiB`);
      demand(this.at(page * MIN_ENTRIES) !== 0, "EINVAL", `the host has not mapped page ${page}`);
    }
  }

  /** Where an entry lies in the arena, or zero if the host has not mapped it. `index` may run past the end. */
  at(index: number): number {
    const page = ((index & this.mask) >> PAGE_SHIFT) << 1;
    return this.dma.resolve(this.pages[page] | ((index * ENTRY) & (PAGE - 1)), this.pages[page + 1], ENTRY);
  }
}
