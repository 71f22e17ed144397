import { arena, copyBytes, ordering } from "@burstline/core";
import { type Frame, Skip } from "../format/frame.ts";
import { Entry } from "./entry.ts";
import { CAPACITY, entrySize, Field, type InputState, WRAP } from "./frame-buffer.ts";

const { i32 } = arena;
const { acquire, publish, signal } = ordering;

/** The reader thread's end of a frame buffer. */
export class Producer {
  /** False while every entry that was ever added is still in place. */
  wrapped = false;
  private readonly address: number;
  private tail = 0;
  /** The head as it was last seen, which can only understate the room. */
  private head = 0;
  private wakes = 0;

  constructor(address: number) {
    this.address = address;
  }

  /** Adds a frame whose offset counts from `window`. False if there is no room now. */
  add(frame: Frame, window: number): boolean {
    const skipped = frame.skip !== Skip.None;
    const size = entrySize(skipped ? 0 : frame.length);
    if (!this.makeRoom(size)) {
      // In this order, so that a wake-up that follows the look at the head is not missed.
      this.wakes = acquire(this.address + Field.Wake);
      this.head = acquire(this.address + Field.Head);
      if (!this.makeRoom(size)) return false;
    }
    const entry = this.address + Field.Entries + this.tail;
    i32[(entry + Entry.Length) >> 2] = skipped ? -frame.skip : frame.length;
    i32[(entry + Entry.Seconds) >> 2] = frame.seconds;
    i32[(entry + Entry.Nanoseconds) >> 2] = frame.nanoseconds;
    if (!skipped) copyBytes(entry + Entry.Data, window + frame.offset, frame.length);
    this.tail += size;
    return true;
  }

  /** Lets the consumer see what has been added. */
  commit(): void {
    publish(this.address + Field.Tail, this.tail);
  }

  finish(state: InputState): void {
    this.commit();
    publish(this.address + Field.InputState, state);
  }

  /** After `add` has failed: resolves when it is worth another try, or at `interrupt`. */
  async room(): Promise<void> {
    await Atomics.waitAsync(i32, (this.address + Field.Wake) >> 2, this.wakes).value;
  }

  interrupt(): void {
    signal(this.address + Field.Wake);
  }

  private makeRoom(size: number): boolean {
    if (this.tail < this.head) return this.tail + size < this.head;
    if (this.tail + size < CAPACITY) return true;
    if (size >= this.head) return false;
    i32[(this.address + Field.Entries + this.tail + Entry.Length) >> 2] = WRAP;
    this.tail = 0;
    this.wrapped = true;
    return true;
  }
}
