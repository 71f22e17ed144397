import type { Dma } from "@burstline/pci";
import type { Bar } from "./bar.ts";

/** Contexts give a ring's address in units of 128 bytes. */
const BASE_SHIFT = 7n;
const BASE_BITS = 57;

/** A queue's context: fields that are packed bit by bit, from the lowest. */
export class Context {
  private readonly bits: bigint;

  constructor(bytes: Uint8Array) {
    this.bits = bytes.reduceRight((bits, byte) => (bits << 8n) | BigInt(byte), 0n);
  }

  field([first, width]: readonly [number, number]): number {
    return Number(BigInt.asUintN(width, this.bits >> BigInt(first)));
  }

  ringAddress(first: number): bigint {
    return BigInt.asUintN(BASE_BITS, this.bits >> BigInt(first)) << BASE_SHIFT;
  }
}

/** How a queue is tied to its function, which may be the PF or a VF. */
export interface QueueOwner {
  readonly dma: Dma;
  /** The function's own registers, and the one among them that is the queue's tail. */
  readonly bar: Bar;
  readonly tail: number;
  /** Hears why the queue has halted. */
  report(offence: number): void;
}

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
