import { arena, type Mbuf, type Mempool, mbuf } from "@burstline/core";

const { u8 } = arena;

/**
 * A bit for each mbuf of a pool that a queue holds. The rings cannot tell: the kernel takes buffers out of the fill
 * ring, keeps some to itself, and returns none when the socket closes.
 */
export class HeldMbufs {
  private readonly bits: number;
  private readonly first: number;
  private readonly stride: number;
  private readonly count: number;

  static allocate(pool: Mempool): number {
    return arena.allocate(Math.ceil(pool.count / 8), { purpose: "an XDP queue" });
  }

  constructor(address: number, pool: Mempool) {
    this.bits = address;
    this.first = pool.region.address;
    this.stride = pool.region.stride;
    this.count = pool.count;
  }

  add(m: Mbuf): void {
    const index = this.indexOf(m);
    u8[this.bits + (index >> 3)] |= 1 << (index & 7);
  }

  /** Takes back the mbuf in which an address lies. */
  take(address: number): Mbuf {
    const index = this.indexOf(address);
    u8[this.bits + (index >> 3)] &= ~(1 << (index & 7));
    return (this.first + index * this.stride) as Mbuf;
  }

  freeAll(): void {
    for (let index = 0; index < this.count; index++) {
      if (u8[this.bits + (index >> 3)] & (1 << (index & 7))) mbuf.free(this.take(this.first + index * this.stride));
    }
  }

  private indexOf(address: number): number {
    return ((address - this.first) / this.stride) | 0;
  }
}
