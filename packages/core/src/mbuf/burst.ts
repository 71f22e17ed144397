import { BurstlineError } from "@burstline/config";
import { allocate, free as freeBlock } from "../arena/allocator.ts";
import { i32 } from "../arena/memory.ts";
import { kernels } from "../kernels/kernels.ts";
import { length, type Mbuf } from "../layouts/mbuf-fields.ts";
import { MAX_BURST } from "../layouts/mempool.ts";
import { CACHE_OFFSET } from "../threads/thread-slot.ts";
import { RxFlag, TxFlag } from "./flags.ts";
import { free } from "./ownership.ts";

const BAD_CHECKSUM = RxFlag.IP_CKSUM_BAD | RxFlag.L4_CKSUM_BAD | RxFlag.OUTER_IP_CKSUM_BAD | RxFlag.OUTER_L4_CKSUM_BAD;

/**
 * A batch of packets, made once and used again and again. Whoever has the burst owns what is in it: receiving adds
 * to its end, and transmitting takes from its front.
 */
export class Burst {
  /** The address of the array of mbufs, for kernels and drivers. */
  readonly table: number;
  readonly capacity: number;
  count: number;

  /** With a `table`, the burst is a view of an array that its caller owns, and must not be destroyed. */
  constructor(capacity = 32, table?: number) {
    if (!Number.isInteger(capacity) || capacity < 1 || capacity > MAX_BURST) {
      throw new BurstlineError("EINVAL", `a burst holds 1 to ${MAX_BURST} packets, not ${capacity}`);
    }
    this.table = table ?? allocate(4 * capacity, { purpose: "a burst" });
    this.capacity = capacity;
    this.count = 0;
  }

  get room(): number {
    return this.capacity - this.count;
  }

  at(index: number): Mbuf {
    return i32[(this.table >> 2) + index] as Mbuf;
  }

  /** Puts a packet in the place of another, which the caller then owns. */
  replace(index: number, m: Mbuf): void {
    i32[(this.table >> 2) + index] = m;
  }

  /** False if the burst is full, and then the packet is still the caller's. */
  push(m: Mbuf): boolean {
    if (this.count === this.capacity) return false;
    this.replace(this.count++, m);
    return true;
  }

  /** Forgets the first `taken` packets, which someone else now owns. */
  shift(taken: number): void {
    const left = this.count - taken;
    for (let index = 0; index < left; index++) this.replace(index, this.at(taken + index));
    this.count = left;
  }

  /** Moves as many packets as fit to the end of another burst. */
  moveTo(other: Burst): void {
    const moved = Math.min(this.count, other.room);
    kernels.copy(other.table + 4 * other.count, this.table, 4 * moved);
    other.count += moved;
    this.shift(moved);
  }

  /** The total length of the packets. */
  bytes(): number {
    return kernels.sumLengths(this.table, this.count);
  }

  /** Frees every packet, and returns their total length. */
  free(): number {
    const count = this.count;
    if (count === 0) return 0;
    this.count = 0;
    const bytes = kernels.poolRecycle(CACHE_OFFSET, this.table, count);
    return bytes >= 0 ? bytes : this.freeOneByOne(count);
  }

  /** Frees the first `count` packets, which a port has sent, and returns their total length. */
  freeFront(count: number): number {
    const all = this.count;
    this.count = count;
    const bytes = this.free();
    this.count = all;
    this.shift(count);
    return bytes;
  }

  /** Swaps each frame's source and destination addresses. */
  swapMacs(): void {
    kernels.swapMacs(this.table, this.count);
  }

  /** The same, and its IP addresses and TCP or UDP ports. It goes by the type fields alone, and checksums stay right. */
  swapFlows(): void {
    kernels.swapFlows(this.table, this.count);
  }

  /**
   * From `first` on, writes anew the checksums of the commonest packets, TCP and UDP over IPv4 with no tags or options,
   * and passes over what is not IP. It stops at a fragment, any other packet, or one that its port found bad, and returns that
   * one's index, or else `count`. A UDP packet without a checksum gets none.
   */
  fillChecksums(first = 0): number {
    return first + kernels.fillChecksums(this.table + 4 * first, this.count - first, BAD_CHECKSUM, TxFlag.IPV4);
  }

  /** Overwrites the start of each frame from `first` on. It skips a frame whose first segment is too short. */
  stamp(from: number, size: number, first = 0): void {
    kernels.stamp(this.table + 4 * first, this.count - first, from, size);
  }

  /** For drivers: sets the port of each packet from `first` on, and returns their total length. */
  markReceived(port: number, first = 0): number {
    return kernels.markReceived(this.table + 4 * first, this.count - first, port);
  }

  /** Copies each segment of each packet to the same address, as a port does that sends them nowhere. */
  drain(to: number): void {
    kernels.drain(this.table, this.count, to);
  }

  /** Frees the packets and the burst itself. */
  destroy(): void {
    this.free();
    freeBlock(this.table);
  }

  private freeOneByOne(count: number): number {
    let bytes = 0;
    for (let index = 0; index < count; index++) {
      bytes += length(this.at(index));
      free(this.at(index));
    }
    return bytes;
  }
}
