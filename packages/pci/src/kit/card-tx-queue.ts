import { type Burst, type Mbuf, Mempool, mbuf, TxFlag } from "@burstline/core";
import { QueueCounters, type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import type { Range } from "@burstline/linux";
import { txHeaders } from "./tx-headers.ts";
import { TxSlots } from "./tx-slots.ts";

/** Plain data for a recipe. `TxDescriptorRing` has it as `commonArgs`. */
export interface CardTxArgs {
  readonly queue: QueueSetup;
  /** The address of the descriptors, and how many there are. */
  readonly ring: number;
  readonly size: number;
  /** The address of the `TxSlots`. */
  readonly slots: number;
  /** The memory of other pools than the port's that the card can read. */
  readonly otherPools?: readonly Range[];
}

/** What a card's transmit ring can take. */
export interface TxLimits {
  /** The most descriptors that may be in use at once. */
  readonly fill: number;
  /** The most bytes of a descriptor, and the most buffers that the card gathers into one frame. */
  readonly bufferSize: number;
  readonly buffers: number;
}

/** Of a TSO segment's buffers, the headers take one, and the first and the last may each give only a byte. */
const PARTIAL_BUFFERS = 3;

/**
 * A transmit queue of any card. Runs of plain packets take a short way. Any other packet is checked, and copied into
 * the port's pool if it is of no use to the card as it is.
 */
export abstract class CardTxQueue implements TxQueue {
  protected readonly ring: number;
  protected readonly slots: TxSlots;
  protected readonly pool: Mempool;
  protected readonly counters: QueueCounters;
  private readonly limits: TxLimits;
  private readonly start: number;
  private readonly end: number;
  private readonly otherPools: readonly Range[];

  constructor({ queue, ring, size, slots, otherPools = [] }: CardTxArgs, limits: TxLimits) {
    this.ring = ring;
    this.pool = Mempool.at(queue.pool);
    this.slots = new TxSlots(slots, size, this.pool);
    this.counters = new QueueCounters(queue.counters);
    this.limits = limits;
    this.otherPools = otherPools;
    this.start = this.pool.region.address;
    this.end = this.start + this.pool.region.length;
  }

  /** Releases the slots that the card is done with, calls `enqueueAll`, and tells the card. */
  abstract transmit(burst: Burst): TxStatus;
  /** Releases the slots that the card is done with. */
  abstract flush(): void;

  /**
   * Describes and counts the packets in a table for as long as each is plain and needs one descriptor, puts them in
   * their slots, and returns how many. There is room for `most` from `index` on, without wrapping. This is only a short
   * cut.
   */
  protected describePlain(_table: number, _most: number, _index: number): number {
    return 0;
  }

  /** False for a packet that no copy would mend. */
  protected abstract isSendable(packet: Mbuf, flags: number): boolean;

  /** True if `describe` writes to the headers of a packet with these flags, which then must not be shared. */
  protected editsHeaders(_flags: number): boolean {
    return false;
  }

  /** At most how many descriptors a packet needs beside those of its buffers. */
  protected extraDescriptors(_packet: Mbuf, _flags: number): number {
    return 0;
  }

  /** Writes the descriptors of a packet that the card can send as it is. It takes each with `slots.add`. */
  protected abstract describe(packet: Mbuf, flags: number): void;

  /** Takes as many packets as there is room for. */
  protected enqueueAll(burst: Burst): TxStatus {
    const { slots } = this;
    let taken = 0;
    while (taken < burst.count) {
      const index = slots.next;
      const most = Math.min(burst.count - taken, this.room, slots.size - index);
      const count = this.describePlain(burst.table + 4 * taken, most, index);
      if (count > 0) slots.addPlain(count);
      else if (!this.enqueue(burst.at(taken))) break;
      taken += count || 1;
    }
    burst.shift(taken);
    return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
  }

  /** True if the segment's bytes lie in a pool that the card can read. */
  protected isReachable(m: Mbuf): boolean {
    const data = mbuf.data(m);
    if (data >= this.start && data < this.end) return true;
    for (let index = 0; index < this.otherPools.length; index++) {
      const { address, length } = this.otherPools[index];
      if (data >= address && data < address + length) return true;
    }
    return false;
  }

  private get room(): number {
    return this.limits.fill - this.slots.used;
  }

  /** False if the packet has to wait. One that the card could never send is freed, and counts as an error. */
  private enqueue(original: Mbuf): boolean {
    const flags = txHeaders.flagsOf(original);
    if (!this.isSendable(original, flags)) return this.refuse(original);
    if (this.room === 0) return false;
    const packet = this.suitsCard(original, flags) ? original : this.pool.copy(original);
    if (packet === 0) return false;
    const needed = this.descriptorsFor(packet, flags);
    const hopeless = needed > this.limits.fill || (packet !== original && !this.suitsCard(packet, flags));
    if (hopeless || needed > this.room) {
      if (packet !== original) mbuf.free(packet);
      return hopeless && this.refuse(original);
    }
    if (packet !== original) mbuf.free(original);
    this.counters.add(1, mbuf.length(packet));
    this.describe(packet, flags);
    this.slots.hold(packet);
    return true;
  }

  private refuse(packet: Mbuf): boolean {
    mbuf.free(packet);
    this.counters.addErrors(1);
    return true;
  }

  private descriptorsFor(packet: Mbuf, flags: number): number {
    const { bufferSize } = this.limits;
    let count = this.extraDescriptors(packet, flags);
    for (let m = packet; m !== 0; m = mbuf.next(m)) count += ((mbuf.dataLength(m) + bufferSize - 1) / bufferSize) | 0;
    return count;
  }

  /** False if the card cannot reach the packet or gather its pieces, or if its headers may not be edited. */
  private suitsCard(packet: Mbuf, flags: number): boolean {
    const { buffers } = this.limits;
    if (this.editsHeaders(flags) && !txHeaders.areWritable(packet, flags)) return false;
    const many = mbuf.segments(packet) > buffers;
    if (many && !(flags & TxFlag.TCP_SEG)) return false;
    for (let m = packet; m !== 0; m = mbuf.next(m)) {
      if (!this.isReachable(m)) return false;
      const inside = many && m !== packet && mbuf.next(m) !== 0;
      if (inside && mbuf.dataLength(m) * (buffers - PARTIAL_BUFFERS) < mbuf.tsoSegmentSize(packet)) return false;
    }
    return true;
  }
}
