import { BurstlineError } from "@burstline/config";
import { allocate, free } from "../arena/allocator.ts";
import { Names } from "../arena/directory.ts";
import { checkHandle } from "../arena/handle.ts";
import { i32 } from "../arena/memory.ts";
import { acquire } from "../arena/ordering.ts";
import { kernels } from "../kernels/kernels.ts";
import { RingField, RingSide } from "../layouts/ring.ts";
import type { Burst } from "../mbuf/burst.ts";

const MAX_CAPACITY = 1 << 24;

const names = new Names("rings");

export interface RingOptions {
  readonly capacity: number;
  /** A promise that only one thread enqueues at a time, which makes it faster. */
  readonly singleProducer?: boolean;
  readonly singleConsumer?: boolean;
}

/** A fixed-size queue of mbufs between threads, with no lock. To use it on another thread, send `address`. */
export class Ring {
  readonly address: number;

  private constructor(address: number) {
    this.address = address;
  }

  static create(name: string, { capacity, singleProducer = false, singleConsumer = false }: RingOptions): Ring {
    if (!Number.isInteger(capacity) || capacity < 1 || capacity > MAX_CAPACITY) {
      throw new BurstlineError(
        "EINVAL",
        `ring ${name}: the capacity must be from 1 to ${MAX_CAPACITY}, not ${capacity}`,
      );
    }
    const slots = 2 ** (32 - Math.clz32(capacity - 1));
    const layOut = (): number => {
      const address = allocate(RingField.Slots + 4 * slots, { align: 128, purpose: `ring ${name}` });
      i32[(address + RingField.Capacity) >> 2] = capacity;
      i32[(address + RingField.Mask) >> 2] = slots - 1;
      i32[(address + RingField.Producer + RingSide.Single) >> 2] = Number(singleProducer);
      i32[(address + RingField.Consumer + RingSide.Single) >> 2] = Number(singleConsumer);
      return address;
    };
    return new Ring(names.add(name, layOut));
  }

  static at(address: number): Ring {
    return new Ring(checkHandle("Ring", address));
  }

  static lookup(name: string): Ring | undefined {
    const address = names.addressOf(name);
    return address === undefined ? undefined : new Ring(address);
  }

  static list(): Ring[] {
    return names.addresses.map(Ring.at);
  }

  get name(): string {
    return names.nameOf(this.address);
  }

  get capacity(): number {
    return i32[(this.address + RingField.Capacity) >> 2];
  }

  get count(): number {
    const consumed = acquire(this.address + RingField.Consumer + RingSide.Tail);
    return Math.min(this.capacity, (acquire(this.address + RingField.Producer + RingSide.Tail) - consumed) | 0);
  }

  /** What DPDK's `rte_ring_dump` shows. The positions count entries since creation, modulo 2^32. */
  inspect(): Record<"producer" | "consumer", { head: number; tail: number; single: boolean }> & { size: number } {
    const word = (offset: number): number => acquire(this.address + offset) >>> 0;
    const side = (at: number): { head: number; tail: number; single: boolean } => ({
      head: word(at + RingSide.Head),
      tail: word(at + RingSide.Tail),
      single: word(at + RingSide.Single) !== 0,
    });
    return { size: word(RingField.Mask) + 1, producer: side(RingField.Producer), consumer: side(RingField.Consumer) };
  }

  /** Moves as many packets as fit from the front of the burst, and returns how many. */
  enqueueBurst(burst: Burst): number {
    const moved = kernels.ringEnqueue(this.address, burst.table, burst.count, 1);
    burst.shift(moved);
    return moved;
  }

  /** Moves the whole burst, or nothing. */
  enqueueBulk(burst: Burst): boolean {
    if (burst.count > 0) burst.shift(kernels.ringEnqueue(this.address, burst.table, burst.count, burst.count));
    return burst.count === 0;
  }

  /** Adds to the burst as many packets as are there and fit, and returns how many. */
  dequeueBurst(burst: Burst): number {
    const moved = kernels.ringDequeue(this.address, burst.table + 4 * burst.count, burst.room, 1);
    burst.count += moved;
    return moved;
  }

  /** Adds exactly `count` packets to the burst, or none. */
  dequeueBulk(burst: Burst, count: number): boolean {
    if (count <= 0 || count > burst.room) return count === 0;
    const moved = kernels.ringDequeue(this.address, burst.table + 4 * burst.count, count, count);
    burst.count += moved;
    return moved > 0;
  }

  /** Gives the memory back to the arena. It does not free the packets that are still inside. */
  destroy(): void {
    names.remove(this.address);
    free(this.address);
  }
}
