import { arena, type Burst, type Mbuf, mbuf } from "@burstline/core";
import { COMPLETED, Descriptor, type SocketLayout, TxState } from "./layout.ts";
import { XdpRing } from "./ring.ts";

const { i32 } = arena;

/**
 * The packets in a transmit ring that the kernel may still read. A completion gives only an address, which does not
 * lead back to a clone or a chain, so each packet is noted at the slot of its last descriptor.
 */
export class InFlight {
  private readonly tx: XdpRing;
  private readonly completion: XdpRing;
  private readonly tailWord: number;
  private readonly firstSlot: number;

  constructor({ tx, completion, txState }: SocketLayout) {
    this.tx = new XdpRing(tx);
    this.completion = new XdpRing(completion);
    this.tailWord = (txState + TxState.Tail) >> 2;
    this.firstSlot = (txState + TxState.Slots) >> 2;
  }

  /** The oldest position that is in use. */
  get tail(): number {
    return i32[this.tailWord];
  }

  note(position: number, packet: Mbuf): void {
    i32[this.slotAt(position)] = packet;
  }

  /** Frees what the kernel has finished with. An empty burst, as scratch space, lets it free many at once. */
  reap(scratch: Burst | undefined): void {
    const { completion } = this;
    const end = completion.readableEnd();
    if (end === completion.consumed) return;
    const head = this.tx.produced;
    let tail = this.tail;
    for (let position = completion.consumed; position !== end; position = (position + 1) | 0) {
      this.markCompleted(i32[completion.wordAt(position)], tail, head);
      for (; tail !== head && i32[this.slotAt(tail)] & COMPLETED; tail = (tail + 1) | 0) {
        const packet = this.vacate(tail);
        if (packet !== 0 && !scratch?.push(packet)) mbuf.free(packet);
      }
      if (scratch?.room === 0) scratch.free();
    }
    scratch?.free();
    i32[this.tailWord] = tail;
    completion.consumeTo(end);
  }

  /** The length of the packet that the kernel finished with last, which must not have been reaped. */
  lastCompletedLength(): number {
    const { completion, tx } = this;
    const address = i32[completion.wordAt(completion.readableEnd() - 1)];
    for (let position = this.tail; position !== tx.produced; position = (position + 1) | 0) {
      const slot = i32[this.slotAt(position)];
      if (slot === 0 || slot & COMPLETED || i32[tx.wordAt(position) + Descriptor.Address] !== address) continue;
      return mbuf.length(slot as Mbuf);
    }
    return 0;
  }

  /** The packets that the kernel has not taken from the ring. */
  countUnsent(): number {
    let count = 0;
    for (let position = this.tx.consumed; position !== this.tx.produced; position = (position + 1) | 0) {
      const slot = i32[this.slotAt(position)];
      if (slot !== 0 && (slot & COMPLETED) === 0) count++;
    }
    return count;
  }

  /** For when the socket has closed. It does not touch the rings. */
  freeAll(): void {
    for (let position = 0; position < this.tx.size; position++) mbuf.free(this.vacate(position));
  }

  /** It is nearly always the oldest, but in copy mode a frame completes whenever its receiver lets go of it. */
  private markCompleted(address: number, tail: number, head: number): void {
    for (let position = tail; position !== head; position = (position + 1) | 0) {
      const slot = this.slotAt(position);
      if (i32[this.tx.wordAt(position) + Descriptor.Address] !== address || i32[slot] & COMPLETED) continue;
      i32[slot] |= COMPLETED;
      return;
    }
  }

  private vacate(position: number): Mbuf {
    const slot = this.slotAt(position);
    const packet = i32[slot] & ~COMPLETED;
    i32[slot] = 0;
    return packet as Mbuf;
  }

  private slotAt(position: number): number {
    return this.firstSlot + (position & (this.tx.size - 1));
  }
}
