import { arena, ordering } from "@burstline/core";
import type { RingLayout } from "./layout.ts";

const { i32 } = arena;
const { acquire, publish } = ordering;

const XDP_RING_NEED_WAKEUP = 1;

/** A view of a ring that the kernel shares. Positions are 32-bit counts that wrap. */
export class XdpRing {
  readonly size: number;
  private readonly producer: number;
  private readonly consumer: number;
  private readonly flags: number;
  private readonly firstWord: number;
  private readonly entryWords: number;

  constructor({ producer, consumer, flags, entries, size, entryWords }: RingLayout) {
    this.size = size;
    this.producer = producer;
    this.consumer = consumer;
    this.flags = flags;
    this.firstWord = entries >> 2;
    this.entryWords = entryWords;
  }

  get produced(): number {
    return i32[this.producer >> 2];
  }

  get consumed(): number {
    return i32[this.consumer >> 2];
  }

  /** The kernel will not look at the ring again until a system call tells it to. */
  get needsWakeup(): boolean {
    return (i32[this.flags >> 2] & XDP_RING_NEED_WAKEUP) !== 0;
  }

  /** The end of what may be read. An empty ring is the usual case, and a plain read is enough to see that. */
  readableEnd(): number {
    const { consumed } = this;
    return this.produced === consumed ? consumed : acquire(this.producer);
  }

  /** The index in `arena.i32` of the entry at a position. */
  wordAt(position: number): number {
    return this.firstWord + (position & (this.size - 1)) * this.entryWords;
  }

  produceTo(position: number): void {
    publish(this.producer, position);
  }

  consumeTo(position: number): void {
    publish(this.consumer, position);
  }
}
