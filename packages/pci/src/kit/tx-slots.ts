import { arena, Burst, MAX_BURST, type Mbuf, type Mempool, ordering } from "@burstline/core";

const { i32 } = arena;

enum Field {
  Next = 0,
  Used = 4,
  Gone = 8,
  /** How many of the oldest descriptors there are up to the last one whose packet is not plain. */
  Mixed = 12,
  /** A table for freeing packets together. */
  Finished = 64,
  Slots = 2112,
}

/**
 * The packets that a transmit ring holds, each in the slot of its last descriptor. A plain packet is one unshared
 * segment of the port's pool, and goes back to it without being read again.
 */
export class TxSlots {
  readonly size: number;
  private readonly address: number;
  private readonly pool: Mempool;
  private readonly finished: Burst;

  static bytesFor(size: number): number {
    return Field.Slots + 4 * size;
  }

  constructor(address: number, size: number, pool: Mempool) {
    this.address = address;
    this.size = size;
    this.pool = pool;
    this.finished = new Burst(MAX_BURST, address + Field.Finished);
  }

  /** The descriptor that is filled next. */
  get next(): number {
    return i32[(this.address + Field.Next) >> 2];
  }

  /** How many descriptors before that one have not been taken back. */
  get used(): number {
    return i32[(this.address + Field.Used) >> 2];
  }

  /** The first descriptor that has not been taken back. */
  get oldest(): number {
    return this.wrap(this.next + this.size - this.used);
  }

  /** True once the card has gone, so that `transmit` must say so. */
  get gone(): boolean {
    return i32[(this.address + Field.Gone) >> 2] !== 0;
  }

  markGone(): void {
    ordering.publish(this.address + Field.Gone, 1);
  }

  /** An index below twice the size, brought into the ring. */
  wrap(index: number): number {
    return index >= this.size ? index - this.size : index;
  }

  /** The address of a descriptor's slot, which is a word. */
  addressOf(index: number): number {
    return this.address + Field.Slots + 4 * index;
  }

  /** Passes over descriptors whose slots have been given plain packets. */
  addPlain(count: number): void {
    i32[(this.address + Field.Next) >> 2] = this.wrap(this.next + count);
    i32[(this.address + Field.Used) >> 2] += count;
  }

  /** Takes one descriptor for any other use, and returns its index. */
  add(): number {
    const index = this.next;
    i32[this.addressOf(index) >> 2] = 0;
    this.addPlain(1);
    i32[(this.address + Field.Mixed) >> 2] = this.used;
    return index;
  }

  /** Keeps a packet until the descriptor that was added last is released. */
  hold(packet: Mbuf): void {
    i32[this.addressOf(this.wrap(this.next + this.size - 1)) >> 2] = packet;
  }

  /** Takes back the oldest descriptors, and frees their packets. */
  release(count: number): void {
    const mixed = Math.min(count, i32[(this.address + Field.Mixed) >> 2]);
    if (mixed > 0) this.releaseMixed(mixed);
    for (let left = count - mixed; left > 0; ) {
      const first = this.oldest;
      const straight = Math.min(left, this.size - first);
      this.pool.returnRaw(this.addressOf(first), straight);
      i32[(this.address + Field.Used) >> 2] -= straight;
      left -= straight;
    }
  }

  /** Frees every packet, and starts again at descriptor 0. */
  drain(): void {
    this.release(this.used);
    i32[(this.address + Field.Next) >> 2] = 0;
  }

  private releaseMixed(count: number): void {
    const { finished, oldest } = this;
    for (let step = 0; step < count; step++) {
      const m = i32[this.addressOf(this.wrap(oldest + step)) >> 2] as Mbuf;
      if (finished.room === 0) finished.free();
      if (m !== 0) finished.push(m);
    }
    finished.free();
    i32[(this.address + Field.Used) >> 2] -= count;
    i32[(this.address + Field.Mixed) >> 2] -= count;
  }
}
