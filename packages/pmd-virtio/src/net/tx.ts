import { arena, type Burst, copyBytes, type Mbuf, mbuf, offload, TxFlag } from "@burstline/core";
import { headerOffsets } from "@burstline/core/kit";
import { type TxQueue, TxStatus } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { Fault } from "../ring/driver/driver-ring.ts";
import { kernels } from "../ring/driver/kernels.ts";
import { buffersFor, OutRing } from "../ring/driver/out-ring.ts";
import { RingBuffer } from "../ring/driver/state.ts";
import { MAX_FRAME, MIN_FRAME, NetQueue, type QueueArgs } from "./queue.ts";
import { tally } from "./tallies.ts";

const { i32 } = arena;

/** It copies each packet, so it holds no mbuf, and takes descriptors back only when it runs short of them. */
export class VirtioTx extends NetQueue<OutRing> implements TxQueue {
  private readonly longest: number;

  constructor(args: QueueArgs) {
    super(new OutRing(args.ring), args);
    this.longest = Math.min(MAX_FRAME, args.ring.size * RingBuffer.Room) | 0;
  }

  transmit(burst: Burst): TxStatus {
    if (burst.count === 0) return TxStatus.Sent;
    if (!this.isRunning || !this.makeRoom(burst.count)) return TxStatus.Gone;
    if (this.vectorized) this.sendUsual(burst);
    if (burst.count === 0) return TxStatus.Sent;
    this.sendAny(burst);
    if (burst.count === 0) return TxStatus.Sent;
    return this.isRunning ? TxStatus.Full : TxStatus.Gone;
  }

  /** False after a fault. There may still be too little room. */
  private makeRoom(descriptors: number): boolean {
    const { ring } = this;
    if (ring.room >= descriptors || (this.vectorized && kernels.driverReclaim(ring.state, this.packed))) return true;
    const fault = ring.reclaim();
    return fault === Fault.None || this.halt(fault);
  }

  private sendUsual(burst: Burst): void {
    const { state, room } = this.ring;
    const most = Math.min(burst.count, room);
    const count = kernels.driverSend(
      state,
      this.packed,
      burst.table,
      most,
      this.headerSize,
      TxFlag.PENDING,
      this.tallies,
    );
    if (count === 0) return;
    this.notifyIfWanted(true);
    this.counters.add(count, burst.freeFront(count));
  }

  private sendAny(burst: Burst): void {
    let taken = 0;
    for (; taken < burst.count; taken++) {
      const packet = burst.at(taken);
      const needed = buffersFor(mbuf.length(packet));
      if (!this.isSendable(packet)) this.counters.addErrors(1);
      else if (this.makeRoom(needed) && this.ring.room >= needed) this.sendOne(packet, needed);
      else break;
    }
    if (taken === 0) return;
    this.notifyIfWanted(false);
    burst.freeFront(taken);
  }

  private isSendable(packet: Mbuf): boolean {
    if (mbuf.length(packet) < MIN_FRAME || mbuf.length(packet) > this.longest) return false;
    return !offload.isPending(packet) || headerOffsets.payload(packet) <= RingBuffer.Room;
  }

  private sendOne(packet: Mbuf, buffers: number): void {
    const { ring } = this;
    const length = mbuf.length(packet);
    const first = ring.nextBuffer(0);
    for (let nth = 0, at = 0; nth < buffers; nth++, at += RingBuffer.Room) {
      mbuf.read(packet, at, Math.min(length - at, RingBuffer.Room), ring.nextBuffer(nth));
    }
    if (offload.isPending(packet)) this.describeWork(packet, first);
    else for (let word = 1; word <= 3; word++) i32[(first >> 2) - word] = 0;
    tally(this.tallies, first, length);
    this.counters.add(1, length);
    ring.send(length, this.headerSize);
  }

  private describeWork(packet: Mbuf, to: number): void {
    const { scratch, headerSize } = this;
    const headers = headerOffsets.payload(packet);
    mbuf.read(packet, 0, headers, scratch);
    virtioNetHeader.write(scratch - headerSize, headerSize, packet, scratch, 0);
    copyBytes(to - headerSize, scratch - headerSize, headerSize + headers);
  }
}
