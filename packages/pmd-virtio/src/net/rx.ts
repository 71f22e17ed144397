import { arena, type Burst, copyBytes, type Mbuf, Mempool, mbuf } from "@burstline/core";
import type { RxQueue } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { SharedEvent } from "@burstline/linux/kit";
import { Fault, NO_MBUF } from "../ring/driver/driver-ring.ts";
import { InRing } from "../ring/driver/in-ring.ts";
import { kernels } from "../ring/driver/kernels.ts";
import { RingBuffer, RingState } from "../ring/driver/state.ts";
import { NetHeader } from "../ring/layout.ts";
import { tally } from "../ring/tallies.ts";
import { MAX_FRAME, MIN_FRAME, NetQueue, type QueueArgs } from "./queue.ts";

const { u16, i32 } = arena;

/** Among descriptors, it stands for packets that come with no signal. */
const NO_SIGNAL = -1;
/** NEEDS_CSUM and any kind of segmentation, in a header's first two bytes. */
const ASKS_FOR_WORK = 0xff01;
/** Twice what the longest frame needs. */
const MAX_MERGED = 64;
/** Even with zero copy, shorter frames are copied: that costs less than to give the device other buffers. */
const COPY_BREAK = 256;

/** The checked buffers of one frame. They are filled and used within one call. */
const ids = new Int32Array(MAX_MERGED);
const lengths = new Int32Array(MAX_MERGED);

export interface RxArgs extends QueueArgs {
  readonly merges: boolean;
  /** Frames may come with their checksum or segmentation pending. */
  readonly offloads: boolean;
}

export class VirtioRx extends NetQueue<InRing> implements RxQueue {
  readonly descriptors: readonly number[];
  private readonly interrupt: SharedEvent | undefined;
  private readonly pool: Mempool;
  private readonly port: number;
  private readonly longest: number;
  private readonly merges: number;
  private readonly unusual: number;

  constructor(args: RxArgs) {
    super(new InRing(args.ring), args);
    this.interrupt = args.interrupt === undefined ? undefined : new SharedEvent(args.interrupt);
    this.descriptors = [args.interrupt ?? NO_SIGNAL];
    this.pool = Mempool.at(args.queue.pool);
    this.port = args.queue.port;
    this.longest = Math.min(this.pool.dataRoom, RingBuffer.Room) | 0;
    this.merges = Number(args.merges);
    this.unusual = args.offloads ? ASKS_FOR_WORK : 0;
  }

  receive(burst: Burst): boolean {
    if (!this.isRunning) return false;
    if (this.vectorized && this.takeUsual(burst)) return true;
    let taken = 0;
    for (const most = burst.room; taken < most && this.takeOne(burst); ) taken++;
    if (taken > 0) this.notifyIfWanted(false);
    return taken > 0;
  }

  setSleeping(sleeping: boolean): void {
    if (!this.interrupt || !this.isRunning) return;
    if (sleeping) this.interrupt.clear();
    this.ring.askForInterrupts(sleeping);
  }

  private takeUsual(burst: Burst): boolean {
    const { packed, headerSize } = this;
    const { state } = this.ring;
    const count = kernels.driverFind(state, packed, burst.room, headerSize, this.longest, this.unusual, this.merges);
    const table = burst.table + 4 * burst.count;
    if (count === 0) return false;
    const areLong = i32[(state + RingState.Bytes) >> 2] >= count * COPY_BREAK;
    const exchanges = areLong && this.sharedPool?.allocateBulk(burst, count, 0, this.port) ? 1 : 0;
    if (!exchanges && !this.pool.allocateBulk(burst, count, 0, this.port)) return false;
    this.counters.add(count, kernels.driverDeliver(state, packed, table, count, headerSize, this.tallies, exchanges));
    this.notifyIfWanted(true);
    return true;
  }

  /** Any one frame. It stays in the ring while its end has not come, or the pool is empty. */
  private takeOne(burst: Burst): boolean {
    const { ring, headerSize } = this;
    if (!ring.hasUsed(1)) return false;
    if (ring.isOverrun()) return this.halt(Fault.Overrun);
    if (!this.check(0, headerSize)) return false;
    const header = this.scratch - headerSize;
    copyBytes(header, ring.buffer(ids[0]) - headerSize, headerSize);
    const count = this.merges ? u16[(header + NetHeader.BufferCount) >> 1] : 1;
    if (count === 0 || count > Math.min(ring.size, MAX_MERGED)) return this.halt(Fault.BadBufferCount);
    let total = lengths[0];
    for (let nth = 1; nth < count; total += lengths[nth++]) {
      if (!ring.hasUsed(nth + 1) || !this.check(nth, 0)) return false;
    }
    if (total < MIN_FRAME || total > MAX_FRAME) this.counters.addErrors(1);
    else if (!this.deliver(burst, count, total)) return false;
    for (let nth = 0; nth < count; nth++) ring.recycle(ids[nth], headerSize);
    return true;
  }

  /** Notes a used buffer's id, and its length after the `header` bytes that it must have. */
  private check(nth: number, header: number): boolean {
    const id = this.ring.usedId(nth);
    const length = this.ring.usedLength(nth);
    if (id < 0) return this.halt(Fault.UnknownId);
    if (length < header || length > this.headerSize + RingBuffer.Room) return this.halt(Fault.BadLength);
    ids[nth] = id;
    lengths[nth] = length - header;
    return true;
  }

  private deliver(burst: Burst, count: number, total: number): boolean {
    const frame = this.ring.buffer(ids[0]);
    // Pending work goes by the frame's headers, which therefore must not change.
    const isUsual = count === 1 && (u16[(this.scratch - this.headerSize) >> 1] & this.unusual) === 0;
    const packet = (isUsual && total >= COPY_BREAK && this.takeLent(total)) || this.copyOut(count, total);
    if (packet === 0) {
      this.counters.addNoMbuf(1);
      return false;
    }
    mbuf.setPort(packet, this.port);
    if (this.notePending(packet)) {
      tally(this.tallies, frame, total);
      this.counters.add(1, total);
      burst.push(packet);
    } else {
      mbuf.free(packet);
      this.counters.addErrors(1);
    }
    return true;
  }

  /** The mbuf that has the frame, if another can take its place in the ring. */
  private takeLent(length: number): Mbuf {
    const fresh = this.sharedPool?.allocate() ?? NO_MBUF;
    if (fresh === 0) return NO_MBUF;
    mbuf.setPort(fresh, this.port);
    const packet = this.ring.exchange(ids[0], fresh);
    mbuf.append(packet, length);
    return packet;
  }

  private copyOut(count: number, total: number): Mbuf {
    const packet = this.pool.allocate(total);
    for (let nth = 0, at = 0; packet !== 0 && nth < count; at += lengths[nth++]) {
      // The later buffers have data where the first has the header.
      mbuf.write(packet, at, lengths[nth], this.ring.buffer(ids[nth]) - (nth === 0 ? 0 : this.headerSize));
    }
    return packet;
  }

  private notePending(packet: Mbuf): boolean {
    return this.unusual === 0 || virtioNetHeader.read(this.scratch - this.headerSize, packet);
  }
}
