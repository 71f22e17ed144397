import { BurstlineError } from "@burstline/config";
import { arena, Mempool } from "@burstline/core";
import type { QueueSetup } from "@burstline/ethdev";
import type { Range } from "@burstline/linux";
import type { CardTxArgs } from "./card-tx-queue.ts";
import type { QueueRing, TxQueueRing } from "./ring-set.ts";
import { TxSlots } from "./tx-slots.ts";

const { i32 } = arena;

const PAGE = 4096;

/**
 * The memory of a queue, which the main thread owns and queue objects only borrow. What the card reads and writes is
 * on pages of its own. After it comes the state, which the card is not to reach.
 */
export abstract class DescriptorRing implements QueueRing {
  readonly queue: QueueSetup;
  readonly descriptors: Range;
  /** The address of the state, which starts as zeros. */
  protected readonly state: number;

  /** The sizes are in bytes: of what the card reaches, and of the state. */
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

  /** A 32-bit word of the state, by its offset in bytes. */
  protected word(field: number): number {
    return i32[(this.state + field) >> 2];
  }

  /** Sets words of the state, by their offsets in bytes. */
  protected setWords(words: Readonly<Record<number, number>>): void {
    for (const [field, value] of Object.entries(words)) i32[(this.state + Number(field)) >> 2] = value;
  }

  protected clearDescriptors(): void {
    arena.u8.fill(0, this.descriptors.address, this.state);
  }

  /** For a receive ring that could not be filled. */
  protected shortOfMbufs(): BurstlineError {
    const { id, descriptors, pool } = this.queue;
    return new BurstlineError(
      "ENOMEM",
      `mempool ${Mempool.at(pool).name} has too few mbufs for the ${descriptors} descriptors of receive queue ${id}`,
    );
  }
}

/** The ring of a `CardTxQueue`. Its state is the driver's own, and then the slots. */
export abstract class TxDescriptorRing extends DescriptorRing implements TxQueueRing {
  /** For the recipe of the ring's `CardTxQueue`. */
  protected readonly commonArgs: CardTxArgs;
  protected readonly slots: TxSlots;

  /** `size` counts descriptors. The other two are as for `DescriptorRing`. */
  constructor(queue: QueueSetup, size: number, sharedSize: number, stateSize: number) {
    super(queue, sharedSize, stateSize + TxSlots.bytesFor(size));
    this.commonArgs = { queue, ring: this.descriptors.address, size, slots: this.state + stateSize };
    this.slots = new TxSlots(this.commonArgs.slots, size, Mempool.at(queue.pool));
  }

  markGone(): void {
    this.slots.markGone();
  }

  drain(): void {
    this.slots.drain();
    this.clearDescriptors();
  }
}
