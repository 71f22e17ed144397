import { arena, type Mbuf, mbuf } from "@burstline/core";
import type { QueueSetup } from "@burstline/ethdev";
import type { Range } from "@burstline/linux";
import type { Ring } from "./ring-set.ts";

const { i32 } = arena;

const PAGE = 4096;

/**
 * The memory of a queue, which the main thread owns and queue objects only borrow. What the card reads and writes is
 * on pages of its own. After it comes the state, which the card is not to reach.
 */
export abstract class DescriptorRing implements Ring {
  readonly queue: QueueSetup;
  readonly descriptors: Range;
  protected readonly state: number;

  constructor(queue: QueueSetup, sharedSize: number, stateSize: number) {
    const length = Math.ceil(sharedSize / PAGE) * PAGE;
    const address = arena.allocate(length + stateSize, { align: PAGE, purpose: "a descriptor ring" });
    this.queue = queue;
    this.descriptors = { address, length };
    this.state = address + length;
  }

  abstract drain(): void;

  destroy(): void {
    this.drain();
    arena.free(this.descriptors.address);
  }

  protected word(field: number): number {
    return i32[(this.state + field) >> 2];
  }

  protected setWords(words: Readonly<Record<number, number>>): void {
    for (const [field, value] of Object.entries(words)) i32[(this.state + Number(field)) >> 2] = value;
  }

  /** Frees a run of the mbufs in a table of the state, and clears the descriptors. */
  protected freeSlots(slots: number, first: number, count: number): void {
    for (let step = 0; step < count; step++)
      mbuf.free(this.word(slots + 4 * ((first + step) % this.queue.descriptors)) as Mbuf);
    arena.u8.fill(0, this.descriptors.address, this.state);
  }
}
