// A model's IOMMU: the ranges of the arena that its driver has mapped.
import { BurstlineError } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import type { Range } from "@burstline/linux";
import type { Dma } from "./model.ts";

const { i32 } = arena;

const MAX_RANGES = 2047;
const ENTRY = 8;
/** For a driver that adds the offset. A model then finds nothing at an address that lacks either word of it. */
const OFFSET_LOW = 0x8000_1000 | 0;
const OFFSET_HIGH = 0x12;

/** A count of the entries ever used and whether there is an offset, then a start and an end for each. An end of zero marks a free one. */
export class DmaTable implements Dma {
  readonly address: number;
  private lastHit = 1;

  constructor(address = arena.allocate(ENTRY * (1 + MAX_RANGES), { purpose: "a modelled card's DMA table" })) {
    this.address = address;
  }

  map({ address, length }: Range): () => void {
    const used = i32[this.address >> 2];
    let index = 1;
    while (index <= used && i32[this.word(index) + 1] !== 0) index++;
    if (index > MAX_RANGES)
      throw new BurstlineError("ENOMEM", `a modelled card maps at most ${MAX_RANGES} ranges for DMA`);
    const end = (this.word(index) + 1) << 2;
    i32[this.word(index)] = address;
    ordering.publish(end, address + length);
    ordering.publish(this.address, Math.max(used, index));
    return () => ordering.publish(end, 0);
  }

  /** Returns the function's `dmaOffset`. */
  setOffset(on: boolean): number {
    ordering.publish(this.address + 4, Number(on));
    return on ? OFFSET_HIGH * 2 ** 32 + (OFFSET_LOW >>> 0) : 0;
  }

  clear(): void {
    i32.fill(0, this.address >> 2, this.word(MAX_RANGES + 1));
  }

  resolve(low: number, high: number, length: number): number {
    const hasOffset = i32[(this.address >> 2) + 1] !== 0;
    if (high !== (hasOffset ? OFFSET_HIGH : 0) || length < 0) return 0;
    const address = hasOffset ? (low - OFFSET_LOW) | 0 : low;
    if (this.covers(this.lastHit, address, length)) return address;
    for (let index = i32[this.address >> 2]; index > 0; index--) {
      if (!this.covers(index, address, length)) continue;
      this.lastHit = index;
      return address;
    }
    return 0;
  }

  private covers(index: number, address: number, length: number): boolean {
    return address >= i32[this.word(index)] && length <= i32[this.word(index) + 1] - address;
  }

  private word(index: number): number {
    return (this.address + ENTRY * index) >> 2;
  }
}
