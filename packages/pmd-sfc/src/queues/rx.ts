import { arena, type Burst, type Mbuf, Mempool, mbuf } from "@burstline/core";
// The offsets are compiled in, as they are in the kernels.
import { Block, MbufField, MbufShape } from "@burstline/core/layout";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { mmio } from "@burstline/pci";
import { BusAddresses, RxReassembler } from "@burstline/pci/kit";
import { classOf, withChecksumErrors } from "./classes.ts";
import { Events } from "./events.ts";
import { kernels } from "./kernels.ts";
import { Descriptor, Event, EventState, Limit, Prefix, RxHigh, RxLow, RxState, SuperPrefix } from "./layout.ts";

const { u16, i32 } = arena;

/** From an mbuf to where the card writes. */
export const BUFFER = MbufField.Buffer + MbufShape.Headroom;
/** Enough for the longest frame in the smallest buffers. */
export const MAX_RX_BUFFERS = 160;
/** The firmware does not use the length in a super-buffer's descriptor, but it must have one. */
const TOKEN_LENGTH = 32;

export interface RxArgs {
  readonly queue: QueueSetup;
  readonly ring: number;
  readonly state: number;
  /** How many slots there are, a power of two, and how many of them may hold a buffer. */
  readonly size: number;
  readonly fill: number;
  /** The address of RX_DESC_UPD. */
  readonly doorbell: number;
  readonly bufferSize: number;
  readonly dmaOffset: number;
  /** A descriptor has a block of buffers, and there are `Limit.MinRing` descriptors. */
  readonly superBuffers: boolean;
}

/** Takes any event, one buffer at a time. Until then, the mbuf of a buffer is raw. */
export class PlainRx implements RxQueue {
  protected readonly ring: number;
  protected readonly state: number;
  protected readonly size: number;
  protected readonly bufferSize: number;
  protected readonly superBuffers: boolean;
  protected readonly events: Events;
  protected readonly reassembler: RxReassembler;
  protected readonly counters: QueueCounters;
  /** What turns an mbuf into the low word of its buffer's bus address, and the high word that all have. */
  protected readonly toBuffer: number;
  protected readonly busHigh: number;
  private readonly batch: number;
  private readonly fill: number;
  private readonly doorbell: number;
  private readonly port: number;
  private readonly pool: Mempool;

  constructor({ queue, ring, state, size, fill, doorbell, bufferSize, superBuffers, dmaOffset }: RxArgs) {
    const bus = new BusAddresses(dmaOffset);
    this.toBuffer = bus.low(BUFFER);
    this.busHigh = bus.high(ring);
    this.ring = ring;
    this.state = state;
    this.size = size;
    this.bufferSize = bufferSize;
    this.superBuffers = superBuffers;
    this.events = new Events(state);
    this.counters = new QueueCounters(queue.counters);
    this.reassembler = new RxReassembler(state + RxState.Joiner, superBuffers ? 1 : MAX_RX_BUFFERS, this.counters);
    this.batch = superBuffers ? Limit.SuperBatch : Limit.Batch;
    this.fill = fill;
    this.doorbell = doorbell;
    this.port = queue.port;
    this.pool = Mempool.at(queue.pool);
  }

  receive(burst: Burst): void {
    this.takeEach(burst);
    this.refill();
  }

  /** Gives the card as many whole batches as it has room for. False if the pool ran short. */
  refill(): boolean {
    const { state, batch } = this;
    while (this.filled + batch <= this.fill && !this.events.faulty) {
      const given = i32[(state + RxState.Given) >> 2];
      if (!(this.superBuffers ? this.giveBlocks(given) : this.giveBuffers(given))) {
        this.counters.addNoMbuf(batch);
        return false;
      }
      i32[(state + RxState.Given) >> 2] = given + batch;
    }
    return true;
  }

  /** Frees every mbuf. The card must have let go of them. */
  drain(): void {
    this.reassembler.abandon();
    for (; this.filled > 0; i32[(this.state + RxState.Taken) >> 2]++) this.pool.returnRaw(this.slot(this.taken), 1);
  }

  protected get taken(): number {
    return i32[(this.state + RxState.Taken) >> 2];
  }

  protected get filled(): number {
    return (i32[(this.state + RxState.Given) >> 2] - this.taken) | 0;
  }

  protected slot(count: number): number {
    return this.state + RxState.Slots + 4 * (count & (this.size - 1));
  }

  protected arm(first: number, slots: number): void {
    for (let step = 0; step < Limit.Batch; step++) {
      i32[(first >> 2) + 2 * step] = i32[(slots >> 2) + step] + this.toBuffer;
      i32[(first >> 2) + 2 * step + 1] = (this.bufferSize << Descriptor.LengthShift) | this.busHigh;
    }
  }

  protected takeEach(burst: Burst): void {
    const { events, state } = this;
    const before = burst.count;
    let bytes = 0;
    while (burst.room > 0 && events.waiting) {
      mmio.barrier();
      const { low, high } = events;
      // A super-buffer's event has the number of its last buffer, and any other that of the next.
      const left = ((high >> RxHigh.CountShift) + Number(this.superBuffers) - this.taken) & RxHigh.Count;
      const dropped = (high & Event.DROP_EVENT) !== 0;
      if (high >>> Event.CodeShift !== Event.RX_EV || (!dropped && left > this.filled)) {
        events.fail();
        break;
      }
      if (dropped || left === 0) {
        // With no buffer, the event says that the card ran out of them in the middle of a frame.
        if (!dropped) this.reassembler.abandon();
        events.pass();
        continue;
      }
      const m = i32[this.slot(this.taken) >> 2] as Mbuf;
      const merged = left > 1 || i32[(state + RxState.Begun) >> 2] !== 0;
      i32[(state + RxState.Taken) >> 2]++;
      i32[(state + RxState.Begun) >> 2] = Number(left > 1);
      if (left === 1) events.pass();
      const packet = this.takeBuffer(m, low, merged);
      if (packet === 0) continue;
      this.annotate(packet, low, high);
      bytes += mbuf.length(packet);
      burst.push(packet);
    }
    if (burst.count > before) this.counters.add(burst.count - before, bytes);
  }

  private giveBuffers(given: number): boolean {
    if (!this.pool.takeRaw(this.slot(given), Limit.Batch)) return false;
    this.arm(this.ring + Descriptor.Size * (given & (this.size - 1)), this.slot(given));
    mmio.write(this.doorbell, (given + Limit.Batch) & (this.size - 1));
    return true;
  }

  private giveBlocks(given: number): boolean {
    const blocks = Limit.SuperBatch >> Block.Shift;
    if (!this.pool.takeRawBlocks(this.slot(given), blocks)) return false;
    const first = (given >> Block.Shift) & (Limit.MinRing - 1);
    for (let step = 0; step < blocks; step++) {
      const word = (this.ring + Descriptor.Size * (first + step)) >> 2;
      i32[word] = i32[(this.slot(given) >> 2) + step * Block.Size] + this.toBuffer;
      i32[word + 1] = (TOKEN_LENGTH << Descriptor.LengthShift) | this.busHigh;
    }
    mmio.write(this.doorbell, (first + blocks) & (Limit.MinRing - 1));
    return true;
  }

  /** Returns the packet that this buffer completes, if any. */
  private takeBuffer(m: Mbuf, low: number, merged: boolean): Mbuf {
    const { reassembler, superBuffers } = this;
    // Only a frame's first buffer has a prefix, and only an event of one buffer has a length.
    const prefix = superBuffers ? SuperPrefix.Size : reassembler.midFrame ? 0 : Prefix.Size;
    const lengthAt = m + BUFFER + (superBuffers ? SuperPrefix.Word : Prefix.Length);
    const length = merged || superBuffers ? u16[lengthAt >> 1] : (low & RxLow.BYTES) - prefix;
    const last = superBuffers || !(low & RxLow.CONT);
    const damaged = (low & (RxLow.ECRC_ERR | RxLow.TRUNC_ERR | (superBuffers ? RxLow.CONT : 0))) !== 0;
    const sound = !damaged && length >= 0 && prefix + length <= this.bufferSize && !(merged && prefix === 0);
    this.reset(m, prefix, sound ? length : 0);
    return sound && last && length >= Limit.MinFrame && prefix !== 0 ? m : reassembler.add(m, sound, last);
  }

  private reset(m: Mbuf, prefix: number, length: number): void {
    i32[(m + MbufField.DataOffset) >> 2] = BUFFER + prefix;
    i32[(m + MbufField.PacketLength) >> 2] = length;
    i32[(m + MbufField.RefCount) >> 2] = MbufShape.Alone;
    i32[(m + MbufField.Pool) >> 2] = this.pool.address;
    i32[(m + MbufField.DataLength) >> 2] = length | (this.port << 16);
    i32[(m + MbufField.PacketType) >> 2] = 0;
    i32[(m + MbufField.RxFlags) >> 2] = 0;
    i32[(m + MbufField.TxFlags) >> 2] = 0;
  }

  private annotate(m: Mbuf, low: number, high: number): void {
    const entry = ((this.state + RxState.Classes) >> 2) + (low & RxLow.PARSE_INCOMPLETE ? 0 : 4 * classOf(high));
    let flags = withChecksumErrors(i32[entry + 2], i32[entry + 1], low, high);
    if (this.superBuffers) {
      const word = i32[(m + BUFFER + SuperPrefix.Word) >> 2];
      flags |= i32[((this.state + RxState.Marks) >> 2) + ((word >> SuperPrefix.FlagsShift) & SuperPrefix.Flags)];
      mbuf.setMark(m, (word >> SuperPrefix.MarkShift) & SuperPrefix.Mark);
    }
    mbuf.setPacketType(m, i32[entry + 1]);
    mbuf.setRxFlags(m, flags);
    mbuf.setRssHash(m, i32[(m + BUFFER + (this.superBuffers ? SuperPrefix.Hash : Prefix.Hash)) >> 2]);
  }
}

/** Takes runs of whole, good frames with the kernels, and leaves anything else to the plain path. */
export class VectorRx extends PlainRx {
  override receive(burst: Burst): void {
    const { state, size } = this;
    while (burst.room > 0 && this.events.waiting) {
      const most = Math.min(burst.room, size - (this.taken & (size - 1)));
      const count = this.reassembler.midFrame ? 0 : this.deliver(most, burst.table + 4 * burst.count);
      if (count === 0) {
        this.takeEach(burst);
        break;
      }
      this.counters.add(count, i32[(state + EventState.Bytes) >> 2]);
      burst.count += count;
    }
    this.refill();
  }

  protected override arm(first: number, slots: number): void {
    kernels.arm(first, slots, this.toBuffer, (this.bufferSize << Descriptor.LengthShift) | this.busHigh);
  }

  private deliver(most: number, table: number): number {
    const slots = this.slot(this.taken);
    if (this.superBuffers) return kernels.deliverSuper(this.state, slots, most, table);
    return kernels.deliver(this.state, slots, most, table);
  }
}
