// Receiving, on an lcore. See `vmxnet3_recv_pkts`.
import { arena, type Burst, type Mbuf, Mempool, mbuf, RxFlag } from "@burstline/core";
import { setExtent } from "@burstline/core/kit";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { type InterruptVector, mmio } from "@burstline/pci";
import { BusAddresses, RxInterrupt, RxReassembler } from "@burstline/pci/kit";
import { Cursor } from "./generations.ts";
import { Completion, Doorbell, MAX_RX_BUFFER_SIZE, MAX_RX_BUFFERS, QueueEntry, Rx, Vector } from "./layout.ts";
import { RxTally, tally } from "./tallies.ts";

const { u8, i32 } = arena;

/** Offsets in what the queue keeps in the arena. */
export enum RxState {
  /** The positions of `Cursor`s: one for each ring of buffers, and one for the completions. */
  BUFFERS = 0,
  COMPLETIONS = 8,
  REASSEMBLER = 12,
  /** The mbuf behind each descriptor of the first ring, and then of the second. */
  MBUFS = 32,
}

export interface RxMemory {
  readonly queue: QueueSetup;
  /** Addresses: of the two rings of buffers, of the completions, and of the `RxState`. */
  readonly buffers: readonly number[];
  readonly completions: number;
  readonly state: number;
  readonly dmaOffset: number | undefined;
}

export interface RxArgs extends RxMemory {
  /** Addresses: of BAR 0, of the queue's entry in the table, and of the card's tallies. */
  readonly doorbells: number;
  readonly entry: number;
  readonly tallies: number;
  readonly vector: InterruptVector | undefined;
  /** QEMU lets in frames of any length. */
  readonly maxFrame: number;
}

/** One ring of empty buffers. One is always held back, since a host would take a full ring for an empty one. */
export class RxBuffers {
  /** At the descriptor that is held back. */
  readonly cursor: Cursor;
  private readonly size: number;
  private readonly mbufs: number;
  private readonly kind: number;
  private readonly pool: Mempool;
  private readonly bus: BusAddresses;

  constructor({ queue, buffers, state, dmaOffset }: RxMemory, ring: number) {
    this.size = queue.descriptors;
    this.cursor = new Cursor(buffers[ring], this.size, state + RxState.BUFFERS + 4 * ring);
    this.mbufs = ((state + RxState.MBUFS) >> 2) + ring * this.size;
    this.pool = Mempool.at(queue.pool);
    this.kind = Math.min(this.pool.dataRoom, MAX_RX_BUFFER_SIZE) | (ring === 0 ? 0 : Rx.BTYPE_BODY);
    this.bus = new BusAddresses(dmaOffset);
  }

  /** False if the pool runs short. */
  fill(): boolean {
    for (let index = 0; index < this.size; index++) {
      i32[this.mbufs + index] = this.pool.allocate();
      if (i32[this.mbufs + index] === 0) return false;
    }
    this.offerUpTo(this.size - 1);
    return true;
  }

  /** Swaps a descriptor's full mbuf for an empty one, and returns it. Zero if the pool has none. */
  take(index: number): Mbuf {
    const fresh = this.pool.allocate();
    if (fresh === 0) return fresh;
    const full = i32[this.mbufs + index] as Mbuf;
    i32[this.mbufs + index] = fresh;
    this.offerUpTo(index);
    return full;
  }

  private offerUpTo(index: number): void {
    for (const { cursor } = this; cursor.index !== index; cursor.advance()) {
      this.bus.store(cursor.words << 2, mbuf.data(i32[this.mbufs + cursor.index] as Mbuf));
      mmio.barrier();
      i32[cursor.words + Rx.LENGTH_WORD] = this.kind | (cursor.generation ? Rx.GEN : 0);
    }
  }
}

/** See `vmxnet3_rx_offload`. */
function checksumFlags(status: number): number {
  let flags = 0;
  if (status & Completion.V4) flags |= status & Completion.IPC ? RxFlag.IP_CKSUM_GOOD : RxFlag.IP_CKSUM_BAD;
  if (status & (Completion.TCP | Completion.UDP) && !(status & Completion.FRG))
    flags |= status & Completion.TUC ? RxFlag.L4_CKSUM_GOOD : RxFlag.L4_CKSUM_BAD;
  return flags;
}

export class Vmxnet3Rx implements RxQueue {
  readonly descriptors: readonly number[] | undefined;
  private readonly args: RxArgs;
  private readonly heads: RxBuffers;
  private readonly bodies: RxBuffers;
  private readonly completions: Cursor;
  private readonly counters: QueueCounters;
  private readonly reassembler: RxReassembler;
  private readonly interrupt: RxInterrupt;

  constructor(args: RxArgs) {
    const { queue, state } = args;
    const mask = args.doorbells + Doorbell.IMR + Vector.RX * Doorbell.STRIDE;
    this.args = args;
    this.heads = new RxBuffers(args, 0);
    this.bodies = new RxBuffers(args, 1);
    this.completions = new Cursor(args.completions, 2 * queue.descriptors, state + RxState.COMPLETIONS);
    this.counters = new QueueCounters(queue.counters);
    this.reassembler = new RxReassembler(state + RxState.REASSEMBLER, MAX_RX_BUFFERS, this.counters);
    this.interrupt = new RxInterrupt(args.vector, {
      arm: () => mmio.write(mask, 0),
      disarm: () => mmio.write(mask, 1),
    });
    this.descriptors = this.interrupt.descriptors;
  }

  receive(burst: Burst): void {
    const { completions } = this;
    const { queue, entry, doorbells } = this.args;
    let taken = 0;
    for (; taken < queue.descriptors && burst.room > 0 && completions.isComplete(); taken++) {
      if (!this.take(completions.words, burst)) break;
      completions.advance();
    }
    // A write to a register costs an exit to the host, which mostly goes by GEN alone, and says when it does not.
    if (taken === 0 || u8[entry + QueueEntry.UPDATE_RX_PROD] === 0) return;
    mmio.write(doorbells + Doorbell.RXPROD, this.heads.cursor.index);
    mmio.write(doorbells + Doorbell.RXPROD2, this.bodies.cursor.index);
  }

  setSleeping(sleeping: boolean): void {
    this.interrupt.setSleeping(sleeping);
  }

  /** Takes the buffer that a completion names. False if the pool is empty, and then the frame waits. */
  private take(words: number, burst: Burst): boolean {
    const place = i32[words + Completion.INDEX_WORD];
    const length = i32[words + Completion.LENGTH_WORD];
    const index = place & Completion.INDEX_MASK;
    if (index >= this.args.queue.descriptors) {
      this.counters.addErrors(1);
      return true;
    }
    const m = (place & Completion.RING_MASK ? this.bodies : this.heads).take(index);
    if (m === 0) {
      this.counters.addNoMbuf(1);
      return false;
    }
    setExtent(m, mbuf.data(m), length & Completion.LENGTH_MASK);
    if (place & Completion.SOP && this.reassembler.midFrame) {
      this.reassembler.abandon();
      this.counters.addErrors(1);
      tally(this.args.tallies + RxTally.drop_err);
    }
    if (place & Completion.EOP && length & Completion.ERR) {
      tally(this.args.tallies + RxTally.drop_err);
      if (!(i32[words + Completion.STATUS_WORD] & Completion.FCS)) tally(this.args.tallies + RxTally.drop_fcs);
    }
    const packet = this.reassembler.add(m, !(length & Completion.ERR), (place & Completion.EOP) !== 0);
    if (packet === 0) return true;
    if (mbuf.length(packet) <= this.args.maxFrame) burst.push(this.labelled(packet, words));
    else {
      this.counters.addErrors(1);
      mbuf.free(packet);
    }
    return true;
  }

  /** A frame's last completion has its tag and the verdict on its checksums. */
  private labelled(packet: Mbuf, words: number): Mbuf {
    const length = i32[words + Completion.LENGTH_WORD];
    const unchecked = i32[words + Completion.INDEX_WORD] & Completion.CNC;
    const checksums = unchecked ? 0 : checksumFlags(i32[words + Completion.STATUS_WORD]);
    if (length & Completion.TS) mbuf.setVlanTci(packet, length >>> Completion.TCI_SHIFT);
    mbuf.setRxFlags(packet, checksums | (length & Completion.TS ? RxFlag.VLAN | RxFlag.VLAN_STRIPPED : 0));
    mbuf.setPort(packet, this.args.queue.port);
    this.counters.add(1, mbuf.length(packet));
    return packet;
  }
}
