import type { Dma } from "@burstline/emulator";

/** Descriptors in the host's memory. */
export class DescriptorRing {
  readonly length: number;
  private readonly dma: Dma;
  private readonly size: number;
  private readonly low: number;
  private readonly high: number;

  constructor(dma: Dma, address: bigint, length: number, size: number) {
    this.dma = dma;
    this.length = length;
    this.size = size;
    this.low = Number(BigInt.asIntN(32, address));
    this.high = Number(BigInt.asIntN(32, address >> 32n));
  }

  /** Where a descriptor lies in the arena, or zero if the host has not mapped it. */
  at(index: number): number {
    return resolveOffset(this.dma, this.low, this.high, index * this.size, this.size);
  }

  after(index: number): number {
    return index + 1 === this.length ? 0 : index + 1;
  }
}

export function resolveOffset(dma: Dma, low: number, high: number, offset: number, length: number): number {
  const sum = (low + offset) | 0;
  return dma.resolve(sum, low < 0 && sum >= 0 ? (high + 1) | 0 : high, length);
}
