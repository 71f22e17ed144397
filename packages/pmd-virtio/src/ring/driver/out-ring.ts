import { arena, type Mbuf, type Mempool, mbuf } from "@burstline/core";
import { DescriptorFlag } from "../layout.ts";
import { DriverRing, Fault, NO_MBUF } from "./driver-ring.ts";
import { RingBuffer, RingState, Slot } from "./state.ts";

const { u16, i32 } = arena;

/** How many descriptors a message of this length takes. */
export const buffersFor = (length: number): number => ((length + RingBuffer.Room - 1) / RingBuffer.Room) | 0;

/** A ring of messages for the device to read: frames, or commands. It is idle when `room` equals `size`. */
export class OutRing extends DriverRing {
  override format(): void {
    super.format();
    for (let id = 0; id < this.size; id++) u16[this.slot(id, Slot.Free)] = id;
  }

  /** The free descriptors. */
  get room(): number {
    return this.size - ((this.count(RingState.Offered) - this.count(RingState.Returned)) & 0xffff);
  }

  /** Where the next message's `nth` piece of `RingBuffer.Room` bytes goes. Its reply comes in the one after its last. */
  nextBuffer(nth: number): number {
    return this.buffer(this.freeId(nth));
  }

  /** Has the next message be read from an mbuf of the shared pool, which is freed when the device has finished with it. */
  lendNext(m: Mbuf): void {
    this.exchange(this.freeId(0), m);
  }

  /** Frees the lent mbufs that `driverReclaim` has listed. */
  freeFinished(pool: Mempool): void {
    const count = this.count(RingState.Finished);
    i32[(this.state + RingState.Finished) >> 2] = 0;
    pool.returnRaw(this.state + RingState.Slots + this.size * Slot.Size, count);
  }

  /** Offers the message in the next buffers, which must be free, with the `lead` bytes that lie before the first. */
  send(length: number, lead = 0, replyLength = 0): void {
    const pieces = buffersFor(length);
    const total = replyLength > 0 ? pieces + 1 : pieces;
    const head = this.freeId(0);
    for (let nth = 0; nth < total; nth++) {
      const id = this.freeId(nth);
      const next = nth + 1 < total ? this.freeId(nth + 1) : 0;
      const flags = (nth + 1 < total ? DescriptorFlag.Next : 0) | (nth < pieces ? 0 : DescriptorFlag.Write);
      const bytes = nth < pieces ? Math.min(length - nth * RingBuffer.Room, RingBuffer.Room) : replyLength;
      this.describe(nth, id, nth === 0 ? lead : 0, bytes, flags, this.packed ? head : next);
      u16[this.slot(id, Slot.Next)] = next;
    }
    u16[this.slot(head, Slot.Chain)] = total;
    this.offer(head, total, total > 1 ? DescriptorFlag.Next : 0);
  }

  /** Frees the descriptors of all that the device has finished with. */
  reclaim(): Fault {
    const inOrder = this.count(RingState.InOrder) !== 0;
    while (this.room < this.size && this.hasUsed(1)) {
      if (this.isOverrun()) return Fault.Overrun;
      const id = this.usedId(0);
      if (id < 0 || u16[this.slot(id, Slot.Chain)] === 0) return Fault.UnknownId;
      // One entry then stands for all chains up to its own (2.7.9, 2.8.8).
      while (inOrder && this.oldestId() !== id) this.release(this.oldestId());
      this.release(id);
    }
    return this.isOverrun() ? Fault.Overrun : Fault.None;
  }

  private release(head: number): void {
    for (let id = head, left = u16[this.slot(head, Slot.Chain)]; left > 0; left--) {
      u16[this.slot(this.count(RingState.Returned), Slot.Free)] = id;
      this.advance(RingState.Returned, 1);
      id = u16[this.slot(id, Slot.Next)];
    }
    u16[this.slot(head, Slot.Chain)] = 0;
    mbuf.free(this.exchange(head, NO_MBUF));
    this.advance(RingState.Used, 1);
  }

  private freeId(nth: number): number {
    return u16[this.slot(this.count(RingState.Offered) + nth, Slot.Free)];
  }

  private oldestId(): number {
    return this.count(RingState.Returned) & this.mask;
  }

  /** An index in `arena.u16`. */
  private slot(index: number, field: Slot): number {
    return (this.state + RingState.Slots + (index & this.mask) * Slot.Size + field) >> 1;
  }
}
