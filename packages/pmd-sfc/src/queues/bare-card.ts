// The card's side of bare rings, for the tests and the benchmark. It goes by the vendor's tables, not by layout.ts.
import { arena } from "@burstline/core";
import { Entry } from "@burstline/ef10-registers";
import { encode, type Values } from "../mcdi/message.ts";
import type { EventRing } from "./event-ring.ts";
import type { RxRing } from "./rings.ts";

const { i32 } = arena;

export type Words = readonly [low: number, high: number];

export function wordsOf(values: Values<typeof Entry>): Words {
  const entry = encode(Entry, values, 8);
  return [entry.readInt32LE(0), entry.readInt32LE(4)];
}

export class EventWriter {
  private readonly events: EventRing;
  /** After the event that starts a queue. */
  private next = 1;

  constructor(events: EventRing) {
    this.events = events;
  }

  post(low: number, high: number): void {
    const word = (this.events.address >> 2) + 2 * (this.next++ % this.events.entries);
    if (i32[word + 1] !== -1) throw new Error("the event queue has overflowed");
    i32[word] = low;
    i32[word + 1] = high;
  }
}

/** Where the card puts the frame of a receive queue's nth buffer. */
export function bufferAt({ args, entries }: RxRing, nth: number, blockSize: number, stride: number): number {
  const descriptor = args.superBuffers ? Math.floor(nth / blockSize) : nth;
  return i32[(args.ring >> 2) + 2 * (descriptor % entries)] + (args.superBuffers ? (nth % blockSize) * stride : 0);
}
