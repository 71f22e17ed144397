import { arena, type Burst, type Mbuf, mbuf, ordering } from "@burstline/core";
import { spans } from "@burstline/core/kit";
import { QueueCounters, type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { SharedEvent } from "@burstline/linux/kit";
import { MAX_CHAIN, MAX_FRAME, MIN_FRAME } from "../limits.ts";
import { COUNTER_MASK, Descriptor, MASK_INTERRUPT, NEXT, QueueState, type RingLayout } from "./layout.ts";
import { chain, fits, Ring } from "./ring.ts";

const { u16, i32 } = arena;
const { acquire16, publish16 } = ordering;

const statusOf = (burst: Burst): TxStatus => (burst.count === 0 ? TxStatus.Sent : TxStatus.Full);

const regionOf = (descriptor: number): number => i32[descriptor + Descriptor.FlagsAndRegion] >>> 16;
/** Unlike `burst.at`, it lets a loop keep the burst's table in a register. */
const lengthAt = (table: number, index: number): number => mbuf.length(i32[(table + index) | 0] as Mbuf);

function finish(descriptor: number, length: number, flags: number): void {
  u16[descriptor << 1] = flags;
  i32[(descriptor + Descriptor.Length) | 0] = length;
}

/** A client fills buffers of its own. A server fills those that the client offers, and checks each first. */
class MemifTx implements TxQueue {
  private readonly ring: Ring;
  private readonly interrupt: SharedEvent;
  private readonly position: number;
  private readonly room: number;
  private readonly port: number;
  private readonly counters: QueueCounters;

  constructor(queue: QueueSetup, layout: RingLayout) {
    this.ring = new Ring(layout);
    this.interrupt = new SharedEvent(layout.interrupt);
    this.position = (layout.state + QueueState.Position) >> 2;
    this.room = (layout.state + QueueState.Room) >> 2;
    this.port = queue.port;
    this.counters = new QueueCounters(queue.counters);
  }

  transmit(burst: Burst): TxStatus {
    const { ring } = this;
    if (!ring.isCurrent) return statusOf(burst);
    const first = i32[this.position];
    while (burst.count > 0) {
      // The peer's counter costs an atomic read of another core's cache line, so use up the known room first.
      if (i32[this.room] < burst.count) this.findRoom();
      if (i32[this.room] === 0) break;
      if (!this.sendPlain(burst) && !this.sendOne(burst)) break;
    }
    if (i32[this.position] !== first) {
      publish16(ring.sent, i32[this.position]);
      if ((acquire16(ring.flags) & MASK_INTERRUPT) === 0) this.interrupt.raise();
    }
    return statusOf(burst);
  }

  private findRoom(): void {
    const { ring } = this;
    const room = (acquire16(ring.released) + ring.size - ring.lead - i32[this.position]) & COUNTER_MASK;
    i32[this.room] = room > ring.size ? 0 : room;
    if (room > ring.size) ring.explain(this.port, "claimed more room than a ring has");
  }

  private advance(slots: number): void {
    i32[this.position] = (i32[this.position] + slots) & COUNTER_MASK;
    i32[this.room] -= slots;
  }

  /** A run of frames that each fit one buffer. False if the first does not. */
  private sendPlain(burst: Burst): boolean {
    const most = this.ring.beforeWrap(i32[this.position], Math.min(burst.count, i32[this.room]));
    const count = this.ring.ownBufferSize === 0 ? this.claimOffered(burst, most) : this.claimOwn(burst, most);
    if (count === 0) return false;
    spans.copyOut(burst, count);
    this.advance(count);
    this.counters.add(count, burst.freeFront(count));
    return true;
  }

  private claimOwn(burst: Burst, most: number): number {
    const { ring } = this;
    const { ownBufferSize, ownStride } = ring;
    const table = burst.table >> 2;
    let descriptor = ring.descriptorAt(i32[this.position]);
    let address = ring.ownBuffer(i32[this.position]);
    let count = 0;
    for (; count < most; count++, descriptor = (descriptor + Descriptor.Words) | 0) {
      const length = lengthAt(table, count);
      if (length < MIN_FRAME || length > ownBufferSize) break;
      finish(descriptor, length, 0);
      spans.set(count, address, length);
      address = (address + ownStride) | 0;
    }
    return count;
  }

  /** The run ends where the region changes. */
  private claimOffered(burst: Burst, most: number): number {
    const { ring } = this;
    const table = burst.table >> 2;
    let descriptor = ring.descriptorAt(i32[this.position]);
    const region = regionOf(descriptor);
    const base = ring.regionAddress(region);
    const regionLength = ring.regionLength(region);
    let count = 0;
    for (; count < most; count++, descriptor = (descriptor + Descriptor.Words) | 0) {
      const length = lengthAt(table, count);
      const capacity = i32[(descriptor + Descriptor.Length) | 0];
      const offset = i32[(descriptor + Descriptor.Offset) | 0];
      if (regionOf(descriptor) !== region || !fits(offset, capacity, regionLength)) break;
      if (length < MIN_FRAME || length > capacity || length > MAX_FRAME) break;
      finish(descriptor, length, 0);
      spans.set(count, (base + offset) | 0, length);
    }
    return count;
  }

  /** Any one frame, as a chain if need be. False if it has to wait for room. */
  private sendOne(burst: Burst): boolean {
    const { ring } = this;
    const length = mbuf.length(burst.at(0));
    if (length < MIN_FRAME || length > MAX_FRAME) return this.reject(burst);
    const position = i32[this.position];
    const longest = Math.min(ring.size, MAX_CHAIN);
    let slots = 0;
    for (let left = length; left > 0; left -= chain.lengths[slots++]) {
      if (slots === longest) return this.reject(burst);
      if (slots === i32[this.room]) this.findRoom();
      if (slots >= i32[this.room]) return false;
      if (!this.claimPiece(position + slots, slots, left)) return this.handBack(burst, position, slots + 1);
    }
    for (let piece = 0, at = 0; piece < slots; at += chain.lengths[piece++]) {
      mbuf.read(burst.at(0), at, chain.lengths[piece], chain.addresses[piece]);
      finish(ring.descriptorAt(position + piece), chain.lengths[piece], piece + 1 < slots ? NEXT : 0);
    }
    this.advance(slots);
    this.counters.add(1, burst.freeFront(1));
    return true;
  }

  /** Notes a slot's buffer as a piece of the chain. False if the client's descriptor is bad. */
  private claimPiece(position: number, piece: number, wanted: number): boolean {
    const { ring } = this;
    const descriptor = ring.descriptorAt(position);
    const own = ring.ownBufferSize;
    const capacity = own === 0 ? i32[descriptor + Descriptor.Length] : own;
    const offset = i32[descriptor + Descriptor.Offset];
    const address = own === 0 ? ring.locate(regionOf(descriptor), offset, capacity) : ring.ownBuffer(position);
    chain.addresses[piece] = address;
    chain.lengths[piece] = Math.min(capacity, wanted);
    return address !== 0 && capacity > 0;
  }

  /** A slot cannot be skipped, so a bad one goes back empty, with those before it. */
  private handBack(burst: Burst, position: number, slots: number): boolean {
    for (let slot = 0; slot < slots; slot++) finish(this.ring.descriptorAt(position + slot), 0, 0);
    this.advance(slots);
    this.ring.explain(this.port, "offered a buffer that is empty, or is outside its regions");
    return this.reject(burst);
  }

  private reject(burst: Burst): boolean {
    burst.freeFront(1);
    this.counters.addErrors(1);
    return true;
  }
}

export function memifTx({ queue, ring }: { readonly queue: QueueSetup; readonly ring?: RingLayout }): TxQueue {
  return ring ? new MemifTx(queue, ring) : { transmit: statusOf };
}
