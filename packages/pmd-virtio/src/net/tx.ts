import { arena, type Burst, copyBytes, type Mbuf, mbuf, offload, TxFlag } from "@burstline/core";
import { headerOffsets } from "@burstline/core/kit";
import { type TxQueue, TxStatus } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { Fault } from "../ring/driver/driver-ring.ts";
import { kernels } from "../ring/driver/kernels.ts";
import { buffersFor, OutRing } from "../ring/driver/out-ring.ts";
import { RingBuffer, RingState } from "../ring/driver/state.ts";
import { NetHeader } from "../ring/layout.ts";
import { tally } from "../ring/tallies.ts";
import { MAX_FRAME, MIN_FRAME, NetQueue, type QueueArgs } from "./queue.ts";

const { i32, view } = arena;

/** So many lent mbufs are left in the ring. Few mbufs then go round, and their buffers stay in the device's cache. */
const MOST_LENT = 32;

/** It lends packets of the shared pool to the device, and copies all others. */
export class VirtioTx extends NetQueue<OutRing> implements TxQueue {
  private readonly longest: number;
  private readonly bufferOffset: number;
  /** With fewer free descriptors than this, it takes some back though it has room. */
  private lowWater = 0;

  constructor(args: QueueArgs) {
    super(new OutRing(args.ring), args);
    this.longest = Math.min(MAX_FRAME, args.ring.size * RingBuffer.Room) | 0;
    this.bufferOffset = (args.sharedPool?.bufferOffset ?? 0) | 0;
  }

  transmit(burst: Burst): TxStatus {
    if (burst.count === 0) return TxStatus.Sent;
    if (!this.isRunning || !this.makeRoom(Math.max(burst.count, this.lowWater))) return TxStatus.Gone;
    if (this.vectorized) this.sendUsual(burst);
    if (burst.count === 0) return TxStatus.Sent;
    this.sendAny(burst);
    if (burst.count === 0) return TxStatus.Sent;
    return this.isRunning ? TxStatus.Full : TxStatus.Gone;
  }

  /** False after a fault. There may still be too little room. */
  private makeRoom(descriptors: number): boolean {
    const { ring } = this;
    if (ring.room >= descriptors) return true;
    const done = this.vectorized && kernels.driverReclaim(ring.state, this.packed);
    if (this.sharedPool) ring.freeFinished(this.sharedPool);
    const fault = done ? Fault.None : ring.reclaim();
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
      this.sharedPool?.address ?? 0,
      this.bufferOffset,
    );
    if (count === 0) return;
    this.notifyIfWanted(true);
    this.counters.add(count, i32[(state + RingState.Bytes) >> 2]);
    this.letGo(burst, count, i32[(state + RingState.Copied) >> 2]);
  }

  private sendAny(burst: Burst): void {
    let taken = 0;
    let unlent = 0;
    for (; taken < burst.count; taken++) {
      const packet = burst.at(taken);
      const needed = buffersFor(mbuf.length(packet));
      const sendable = this.isSendable(packet);
      if (sendable && !(this.makeRoom(needed) && this.ring.room >= needed)) break;
      const lends = sendable && this.isLendable(packet);
      if (!lends) burst.replace(unlent++, packet);
      if (sendable) this.sendOne(packet, needed, lends);
      else this.counters.addErrors(1);
    }
    if (taken === 0) return;
    this.notifyIfWanted(false);
    this.letGo(burst, taken, unlent);
  }

  /** Removes the packets that were taken. The first `unlent` of them are freed. */
  private letGo(burst: Burst, taken: number, unlent: number): void {
    if (unlent > 0) burst.freeFront(unlent);
    if (unlent < taken) burst.shift(taken - unlent);
    this.lowWater = unlent < taken ? this.ring.size - MOST_LENT : 0;
  }

  private isLendable(packet: Mbuf): boolean {
    if (!this.sharedPool?.ownsAlone(packet)) return false;
    return mbuf.headroom(packet) >= NetHeader.Size && mbuf.length(packet) <= RingBuffer.Room;
  }

  private isSendable(packet: Mbuf): boolean {
    if (mbuf.length(packet) < MIN_FRAME || mbuf.length(packet) > this.longest) return false;
    return !offload.isPending(packet) || headerOffsets.payload(packet) <= RingBuffer.Room;
  }

  private sendOne(packet: Mbuf, buffers: number, lends: boolean): void {
    const { ring } = this;
    const length = mbuf.length(packet);
    if (lends) ring.lendNext(packet);
    const first = ring.nextBuffer(0);
    for (let nth = 0, at = 0; !lends && nth < buffers; nth++, at += RingBuffer.Room) {
      mbuf.read(packet, at, Math.min(length - at, RingBuffer.Room), ring.nextBuffer(nth));
    }
    if (offload.isPending(packet)) this.describeWork(packet, first);
    else for (let at = first - NetHeader.Size; at < first; at += 4) view.setInt32(at, 0);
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
