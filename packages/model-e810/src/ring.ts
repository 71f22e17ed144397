import type { Dma } from "@burstline/emulator";
import type { Bar } from "@burstline/model-kit";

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
  report(mddEvent: number): void;
  /** In a guest: hears that descriptors have been written back. */
  readonly completed?: () => void;
}
