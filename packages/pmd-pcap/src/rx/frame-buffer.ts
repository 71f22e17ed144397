// Carries Ethernet frames from the reader thread to the lcore that polls the queue: one producer, one consumer.
import { arena, ordering } from "@burstline/core";
import { Skip } from "../format/frame.ts";
import { ENTRY_ALIGN, Entry } from "./entry.ts";

const { f64 } = arena;
const { acquire, publish } = ordering;

export const CAPACITY = 4 << 20;
/** The consumer wakes the producer each time it has passed this many bytes. */
export const WAKE_INTERVAL = CAPACITY / 4;

/** Offsets from the buffer's address. Each thread writes to cache lines of its own. */
export enum Field {
  /** Where the consumer reads next, as an offset in the entries. */
  Head = 0,
  Wake = 4,
  /** A double for each `Skip`. */
  Skipped = 8,
  /** Where the consumer's kernel has stopped. */
  Reached = 120,
  /** Where the producer's finished entries end. It equals the head only when there are none. */
  Tail = 128,
  InputState = 132,
  /** A double: the bytes read from the file. */
  Position = 136,
  /** A word for each thing that is said only once. */
  Said = 192,
  Entries = 256,
}

export enum InputState {
  Flowing,
  Ended,
  /** The entries are the whole file, from offset 0 to the tail, to be read again and again. */
  Looping,
}

/** The next entry is at offset 0. */
export const WRAP = 0;
/** Beside the `Skip`s, the other thing that is said once. */
export const TRUNCATED = Skip.Count;

export const entrySize = (length: number): number => Entry.Data + ((length + ENTRY_ALIGN - 1) & -ENTRY_ALIGN);

/** The control side of a buffer, for any thread. */
export class FrameBuffer {
  readonly address: number;

  static allocate(purpose: string): FrameBuffer {
    const address = arena.allocate(Field.Entries + CAPACITY, { purpose, uninitialized: true });
    arena.u8.fill(0, address, address + Field.Entries);
    return new FrameBuffer(address);
  }

  constructor(address: number) {
    this.address = address;
  }

  get position(): number {
    return f64[(this.address + Field.Position) >> 3];
  }

  set position(bytes: number) {
    f64[(this.address + Field.Position) >> 3] = bytes;
  }

  /** True once the last frame has been received. */
  get exhausted(): boolean {
    return acquire(this.address + Field.InputState) === InputState.Ended && this.isEmpty;
  }

  get isEmpty(): boolean {
    return acquire(this.address + Field.Head) === acquire(this.address + Field.Tail);
  }

  skipped(reason: Skip): number {
    return f64[((this.address + Field.Skipped) >> 3) + reason];
  }

  countSkipped(reason: Skip): void {
    f64[((this.address + Field.Skipped) >> 3) + reason]++;
  }

  /** True for the first caller only, in the whole life of the port. */
  isNews(topic: Skip | typeof TRUNCATED): boolean {
    return ordering.claim(this.address + Field.Said + 4 * topic, 0, 1);
  }

  /** Only while neither side is running. */
  rewind(): void {
    for (const field of [Field.Head, Field.Tail, Field.InputState]) publish(this.address + field, 0);
    this.position = 0;
  }

  free(): void {
    arena.free(this.address);
  }
}
