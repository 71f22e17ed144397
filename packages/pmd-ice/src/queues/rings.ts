// The memory of a queue, which the main thread owns. Queue objects only borrow it.
import { BurstlineError } from "@burstline/config";
import { arena, type Mbuf, Mempool, mbuf, ordering } from "@burstline/core";
import type { QueueSetup } from "@burstline/ethdev";
import { RxState, TxState } from "./layout.ts";
import { packetTypeTable } from "./packet-types.ts";
import { type Extraction, type RxArgs, ScalarRx } from "./rx.ts";
import { TX_STRIDE, type TxArgs } from "./tx.ts";

const { i32, u8 } = arena;

const PAGE = 4096;
/** The vector path reads descriptors four at a time, also at the end of the ring. */
const SPARE_DESCRIPTORS = 4;
export const BUFFER_UNIT = 128;
const MAX_BUFFER = 127 * BUFFER_UNIT;

export const bufferSizeOf = (pool: Mempool): number => Math.min(MAX_BUFFER, pool.dataRoom & -BUFFER_UNIT);

/** Descriptors on pages of their own, and after them the state, which the card is not to reach. */
abstract class DescriptorRing {
  readonly queue: QueueSetup;
  readonly descriptors: { readonly address: number; readonly length: number };
  protected readonly state: number;

  constructor(queue: QueueSetup, stride: number, stateSize: number) {
    const length = Math.ceil(((queue.descriptors + SPARE_DESCRIPTORS) * stride) / PAGE) * PAGE;
    const address = arena.allocate(length + stateSize, { align: PAGE, purpose: "a descriptor ring" });
    this.queue = queue;
    this.descriptors = { address, length };
    this.state = address + length;
  }

  /** Frees every mbuf, and leaves the ring as new. The card must have let go of it. */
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

  protected freeSlots(slots: number, first: number, count: number): void {
    for (let step = 0; step < count; step++)
      mbuf.free(this.word(slots + 4 * ((first + step) % this.queue.descriptors)) as Mbuf);
    u8.fill(0, this.descriptors.address, this.state);
  }
}

export interface RxFormat {
  readonly stride: number;
  readonly flags: Int32Array;
  readonly extraction?: Extraction | undefined;
}

export class RxRing extends DescriptorRing {
  readonly args: RxArgs;

  constructor(queue: QueueSetup, tail: number, { stride, flags, extraction }: RxFormat) {
    super(queue, stride, RxState.Slots + 4 * queue.descriptors);
    const bufferSize = bufferSizeOf(Mempool.at(queue.pool));
    this.args = { queue, ring: this.descriptors.address, stride, state: this.state, tail, bufferSize, extraction };
    i32.set(packetTypeTable(), (this.state + RxState.PacketTypes) >> 2);
    i32.set(flags, (this.state + RxState.Flags) >> 2);
    this.setWords({ [RxState.Empty]: queue.descriptors });
  }

  fill(): void {
    if (new ScalarRx(this.args).refill()) return;
    this.drain();
    const { id, descriptors, pool } = this.queue;
    throw new BurstlineError(
      "ENOMEM",
      `mempool ${Mempool.at(pool).name} has too few mbufs for the ${descriptors} descriptors of receive queue ${id}`,
    );
  }

  drain(): void {
    const size = this.queue.descriptors;
    this.freeSlots(RxState.Slots, this.word(RxState.Next), size - this.word(RxState.Empty));
    mbuf.free(this.word(RxState.Partial) as Mbuf);
    this.setWords({ [RxState.Next]: 0, [RxState.Empty]: size, [RxState.Partial]: 0, [RxState.Skipping]: 0 });
  }
}

export class TxRing extends DescriptorRing {
  readonly args: TxArgs;

  constructor(queue: QueueSetup, tail: number) {
    super(queue, TX_STRIDE, TxState.Slots + 8 * queue.descriptors);
    this.args = { queue, ring: this.descriptors.address, state: this.state, tail };
  }

  markGone(): void {
    ordering.publish(this.state + TxState.Gone, 1);
  }

  drain(): void {
    const used = this.word(TxState.Used);
    this.freeSlots(TxState.Slots, this.word(TxState.Next) + this.queue.descriptors - used, used);
    this.setWords({ [TxState.Next]: 0, [TxState.Used]: 0 });
  }
}
