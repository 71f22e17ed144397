// No register says how far a ring has got. Each descriptor has a GEN bit instead, which its writer sets on the first lap
// of the ring, clears on the second, and so on. So a position in a ring counts up to twice its size.
import { arena } from "@burstline/core";
import { mmio } from "@burstline/pci";
import { Completion, DESCRIPTOR_SIZE } from "./layout.ts";

const { i32 } = arena;

/** A position in a ring. It is kept in a word of the arena, which starts at 0. */
export class Cursor {
  private readonly ring: number;
  private readonly size: number;
  private readonly position: number;

  constructor(ring: number, size: number, positionAddress: number) {
    this.ring = ring;
    this.size = size;
    this.position = positionAddress >> 2;
  }

  /** Whether GEN is set on this lap. */
  get generation(): boolean {
    return i32[this.position] < this.size;
  }

  get index(): number {
    return this.generation ? i32[this.position] : i32[this.position] - this.size;
  }

  /** Where its descriptor starts in `i32`. */
  get words(): number {
    return (this.ring + this.index * DESCRIPTOR_SIZE) >> 2;
  }

  advance(): void {
    i32[this.position] = i32[this.position] + 1 === 2 * this.size ? 0 : i32[this.position] + 1;
  }

  /** For a ring of completions: whether the card has written this one. GEN is the sign of its last word. */
  isComplete(): boolean {
    const isSet = i32[this.words + Completion.STATUS_WORD] < 0;
    if (isSet !== this.generation) return false;
    mmio.barrier();
    return true;
  }
}
