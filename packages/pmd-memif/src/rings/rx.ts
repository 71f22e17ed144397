import { arena, type Burst, Mempool, mbuf, ordering } from "@burstline/core";
import { spans } from "@burstline/core/kit";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { SharedEvent } from "@burstline/linux/kit";
import { MAX_CHAIN, MAX_FRAME, MIN_FRAME } from "../limits.ts";
import { COUNTER_MASK, Descriptor, MASK_INTERRUPT, NEXT, QueueState, type RingLayout } from "./layout.ts";
import { chain, fits, Ring } from "./ring.ts";

const { u16, i32 } = arena;
const { acquire16, publish16 } = ordering;

/** The peer may rewrite a descriptor at any moment, so whatever is used of one is read once, and then checked. */
class MemifRx implements RxQueue {
  readonly descriptors: readonly number[];
  private readonly ring: Ring;
  private readonly interrupt: SharedEvent;
  private readonly position: number;
  private readonly port: number;
  private readonly pool: Mempool;
  private readonly counters: QueueCounters;

  constructor(queue: QueueSetup, layout: RingLayout) {
    this.descriptors = [layout.interrupt];
    this.ring = new Ring(layout);
    this.interrupt = new SharedEvent(layout.interrupt);
    this.position = (layout.state + QueueState.Position) >> 2;
    this.port = queue.port;
    this.pool = Mempool.at(queue.pool);
    this.counters = new QueueCounters(queue.counters);
  }

  receive(burst: Burst): void {
    const { ring } = this;
    const first = i32[this.position];
    // An empty ring is the usual case, and a plain read is enough to see that.
    if (u16[ring.sent >> 1] === first || !ring.isCurrent) return;
    const waiting = (acquire16(ring.sent) - first) & COUNTER_MASK;
    const taken = waiting > ring.size ? this.reject(waiting, "overran a ring") : this.take(burst, first, waiting);
    if (taken === 0) return;
    if (ring.ownBufferSize !== 0) ring.restoreLengths(first, Math.min(taken, ring.size));
    i32[this.position] = (first + taken) & COUNTER_MASK;
    publish16(ring.released, (first + taken + ring.lead) & COUNTER_MASK);
  }

  setSleeping(sleeping: boolean): void {
    if (!this.ring.isCurrent) return;
    if (sleeping) this.interrupt.clear();
    publish16(this.ring.flags, sleeping ? 0 : MASK_INTERRUPT);
    // This orders the plain read of the next `receive` after the flag, so that a frame is either seen or signalled.
    if (sleeping) acquire16(this.ring.sent);
  }

  /** Like the methods below, returns the number of slots that it has finished with. */
  private take(burst: Burst, first: number, waiting: number): number {
    let taken = 0;
    while (taken < waiting && burst.room > 0) {
      const position = (first + taken) | 0;
      const left = (waiting - taken) | 0;
      const most = this.ring.beforeWrap(position, Math.min(left, burst.room));
      const slots = this.takePlain(burst, position, most) || this.takeOne(burst, position, left);
      if (slots === 0) break;
      taken = (taken + slots) | 0;
    }
    return taken;
  }

  /** A run of sound frames in one region, that each have one buffer and fit one mbuf. */
  private takePlain(burst: Burst, position: number, most: number): number {
    const { ring, pool } = this;
    const largest = pool.dataRoom | 0;
    let descriptor = ring.descriptorAt(position);
    const region = i32[descriptor + Descriptor.FlagsAndRegion] >>> 16;
    const plain = region << 16;
    const base = ring.regionAddress(region);
    const regionLength = ring.regionLength(region);
    let count = 0;
    for (; count < most; count++, descriptor = (descriptor + Descriptor.Words) | 0) {
      const length = i32[(descriptor + Descriptor.Length) | 0];
      const offset = i32[(descriptor + Descriptor.Offset) | 0];
      if (i32[descriptor + Descriptor.FlagsAndRegion] !== plain || !fits(offset, length, regionLength)) break;
      if (length < MIN_FRAME || length > largest) break;
      spans.set(count, (base + offset) | 0, length);
    }
    const bytes = count === 0 ? -1 : spans.copyIn(pool, burst, count, this.port);
    if (bytes < 0) return 0;
    this.counters.add(count, bytes);
    return count;
  }

  /** Any one frame. It stays in the ring while its end has not come, or the pool is empty. */
  private takeOne(burst: Burst, position: number, waiting: number): number {
    const { ring } = this;
    let sound = true;
    let total = 0;
    let slots = 0;
    for (let more = true; more; slots++) {
      if (slots === waiting) return slots < ring.size ? 0 : this.dropChain(position, slots, "sent a chain with no end");
      const descriptor = ring.descriptorAt(position + slots);
      const flagsAndRegion = i32[descriptor + Descriptor.FlagsAndRegion];
      const length = i32[descriptor + Descriptor.Length];
      const address = ring.locate(flagsAndRegion >>> 16, i32[descriptor + Descriptor.Offset], length);
      more = (flagsAndRegion & NEXT) !== 0;
      sound &&= address !== 0 && slots < MAX_CHAIN && length <= MAX_FRAME - total;
      if (!sound) continue;
      chain.addresses[slots] = address;
      chain.lengths[slots] = length;
      total += length;
    }
    if (!sound) return this.dropChain(position, slots, "sent a frame that is too long, or is outside its regions");
    if (total < MIN_FRAME) return this.dropChain(position, slots, "sent a frame that is too short");
    return this.gather(burst, slots, total) ? this.unchain(position, slots) : 0;
  }

  private gather(burst: Burst, pieces: number, total: number): boolean {
    const packet = this.pool.allocate(total);
    if (packet === 0) {
      this.counters.addNoMbuf(1);
      return false;
    }
    for (let piece = 0, at = 0; piece < pieces; at += chain.lengths[piece++]) {
      mbuf.write(packet, at, chain.lengths[piece], chain.addresses[piece]);
    }
    mbuf.setPort(packet, this.port);
    this.counters.add(1, total);
    return burst.push(packet);
  }

  /** DPDK 22.11 does not clear the flags of a frame's first descriptor, so an old NEXT would join two frames. */
  private unchain(position: number, slots: number): number {
    for (let slot = 0; slot < slots; slot++) u16[2 * this.ring.descriptorAt(position + slot)] = 0;
    return slots;
  }

  private dropChain(position: number, slots: number, fault: string): number {
    return this.reject(this.unchain(position, slots), fault);
  }

  private reject(slots: number, fault: string): number {
    this.counters.addErrors(1);
    this.ring.explain(this.port, fault);
    return slots;
  }
}

export function memifRx({ queue, ring }: { readonly queue: QueueSetup; readonly ring?: RingLayout }): RxQueue {
  return ring ? new MemifRx(queue, ring) : { receive: () => {}, descriptors: [] };
}
