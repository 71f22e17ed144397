// The memory of a queue, which the main thread owns: its descriptors, then its events. Queue objects only borrow it.
import { arena, Mempool } from "@burstline/core";
import { MbufShape } from "@burstline/core/layout";
import type { QueueSetup } from "@burstline/ethdev";
import { DescriptorRing, TxDescriptorRing } from "@burstline/pci/kit";
import { type Classification, classTable, markTable } from "./classes.ts";
import { EventRing } from "./event-ring.ts";
import { Descriptor, Event, Limit, Prefix, RxState, SuperPrefix, TxState } from "./layout.ts";
import { BUFFER, PlainRx, type RxArgs } from "./rx.ts";
import { PlainTx, type TxAbilities, type TxArgs } from "./tx.ts";

const { i32 } = arena;

const CACHE_LINE = 64;

const ringSizeFor = (entries: number): number => Math.max(Limit.MinRing, 2 ** Math.ceil(Math.log2(entries)));

/** A buffer starts on a cache line, and the card may write on after a frame to the next multiple of `padding`. */
export function bufferSizeOf(pool: Mempool, padding: number): number {
  return Math.min(pool.dataRoom - Math.max(0, padding - CACHE_LINE), Limit.MaxBuffer) & -CACHE_LINE;
}

/** The most buffers that a receive queue gives the card. */
function fillOf({ descriptors }: QueueSetup, superBuffers: boolean): number {
  if (superBuffers) return Math.max(2 * Limit.SuperBatch, descriptors & -Limit.SuperBatch);
  return Math.min(descriptors, ringSizeFor(descriptors) - Limit.Spare) & -Limit.Batch;
}

export interface RxFormat {
  readonly superBuffers: boolean;
  readonly classification: Classification;
  readonly hash: boolean;
  readonly padding: number;
}

export class RxRing extends DescriptorRing {
  readonly args: RxArgs;
  /** How many descriptors the card is told of. */
  readonly entries: number;
  readonly events: EventRing;

  constructor(
    queue: QueueSetup,
    doorbell: number,
    { superBuffers, classification, hash, padding }: RxFormat,
    dmaOffset = 0,
  ) {
    const fill = fillOf(queue, superBuffers);
    const size = ringSizeFor(fill + Limit.Spare);
    const entries = superBuffers ? Limit.MinRing : size;
    super(queue, Descriptor.Size * entries + Event.Size * size, RxState.Slots + 4 * size);
    const { state } = this;
    const ring = this.descriptors.address;
    const bufferSize = bufferSizeOf(Mempool.at(queue.pool), padding);
    const prefix = superBuffers ? SuperPrefix.Size : Prefix.Size;
    this.args = { queue, ring, state, size, fill, doorbell, bufferSize, superBuffers, dmaOffset };
    this.entries = entries;
    this.events = new EventRing(state, ring + Descriptor.Size * entries, size);
    i32.set(classTable(classification, hash && !superBuffers, queue.port), (state + RxState.Classes) >> 2);
    i32.set(markTable(hash), (state + RxState.Marks) >> 2);
    i32.set([BUFFER + prefix, 0, MbufShape.Alone, queue.pool], (state + RxState.Pattern) >> 2);
    this.setWords({ [RxState.MaxLength]: bufferSize - prefix });
  }

  begin(): void {
    if (!new PlainRx(this.args).refill()) throw this.shortOfMbufs();
  }

  drain(): void {
    new PlainRx(this.args).drain();
    this.setWords({ [RxState.Taken]: 0, [RxState.Given]: 0, [RxState.Begun]: 0 });
    this.events.clear();
  }
}

export class TxRing extends TxDescriptorRing {
  readonly args: TxArgs;
  readonly events: EventRing;

  constructor(queue: QueueSetup, doorbell: number, abilities: TxAbilities, dmaOffset = 0) {
    const size = ringSizeFor(queue.descriptors);
    super(queue, size, (Descriptor.Size + Event.Size) * size, TxState.Size);
    this.args = { ...this.commonArgs, ...abilities, state: this.state, doorbell, dmaOffset };
    this.events = new EventRing(this.state, this.descriptors.address + Descriptor.Size * size, size);
  }

  begin(): void {
    new PlainTx(this.args).begin();
  }

  override drain(): void {
    super.drain();
    this.setWords({ [TxState.Checksums]: 0, [TxState.Tag]: 0, [TxState.PlainFlags]: 0 });
    this.events.clear();
  }
}
