import { arena, copyBytes } from "@burstline/core";

const { i32 } = arena;

/**
 * In frames. Above the high mark there is room for what a direct cable holds on its way here, and for as much again
 * as the partner sends while an XOFF waits behind a full cable on its way there.
 */
const Level = { LOW: 32, HIGH: 128, FULL: 2560 } as const;
/** In front of each frame: its length, and then seven words for the card's own notes. */
const NOTES_SIZE = 32;

/** Where received frames wait for descriptors, in order. */
export class FrameStore {
  count = 0;
  /** From the high mark until it is down to the low one. */
  tooFull = false;
  private memory = 0;
  private slotSize = 0;
  private first = 0;

  get nextLength(): number {
    return i32[this.slot(0) >> 2];
  }

  /** The word of the arena at which the oldest frame's notes start. */
  get nextNotes(): number {
    return (this.slot(0) >> 2) + 1;
  }

  /** Returns the word at which its notes start, or zero if there is no room. `maxFrame` is the longest to expect. */
  add(frame: number, length: number, maxFrame: number): number {
    if (this.count === 0 && NOTES_SIZE + maxFrame > this.slotSize) this.resize(maxFrame);
    if (this.count === Level.FULL || NOTES_SIZE + length > this.slotSize) return 0;
    const slot = this.slot(this.count++);
    i32[slot >> 2] = length;
    copyBytes(slot + NOTES_SIZE, frame, length);
    if (this.count >= Level.HIGH) this.tooFull = true;
    return (slot >> 2) + 1;
  }

  copyNext(to: number): void {
    copyBytes(to, this.slot(0) + NOTES_SIZE, this.nextLength);
  }

  removeNext(): void {
    this.first = --this.count === 0 ? 0 : (this.first + 1) % Level.FULL;
    if (this.count <= Level.LOW) this.tooFull = false;
  }

  /** Forgets the frames, and gives back their memory. */
  clear(): void {
    if (this.memory !== 0) arena.free(this.memory);
    this.memory = this.slotSize = this.count = this.first = 0;
    this.tooFull = false;
  }

  private slot(index: number): number {
    return this.memory + ((this.first + index) % Level.FULL) * this.slotSize;
  }

  /** Most cards never hold a frame, so the memory is taken only for the first. */
  private resize(maxFrame: number): void {
    const slotSize = NOTES_SIZE + ((maxFrame + 7) & ~7);
    this.clear();
    this.memory = arena.allocate(Level.FULL * slotSize, { purpose: "a modelled card's receive buffer" });
    this.slotSize = slotSize;
  }
}
