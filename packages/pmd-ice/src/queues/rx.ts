import { arena, Burst, type Mbuf, Mempool, mbuf, RxFlag } from "@burstline/core";
// The offsets are compiled in, as they are in the kernels.
import { MbufField } from "@burstline/core/layout";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { mmio } from "@burstline/pci";
import { BusAddresses, RxReassembler } from "@burstline/pci/kit";
import type { HeaderSplit } from "./header-split.ts";
import { kernels } from "./kernels.ts";
import { Limit, RxDescriptor, RxMask, RxState, RxStatus, RxStatus1 } from "./layout.ts";
import { readStamp, type StampField } from "./timestamps.ts";

const { u16, i32 } = arena;

const SHORT_DESCRIPTOR = 16;
const CRC_LENGTH = 4;
const NO_OFFSET = 0xffff;
const BOTH_TAGS = RxFlag.VLAN | RxFlag.VLAN_STRIPPED | RxFlag.QINQ | RxFlag.QINQ_STRIPPED;

/** What the card reports of a frame that no rule has marked. */
export const NO_MARK = 0xffff_ffff;
/** The card has no flag without a number, so this mark stands for one while there are rules that flag. */
export const FLAG_MARK = 0xffff_fffe;

export type MarkReading = "none" | "marks" | "marks and flags";

/** Where the words go that the card copies out of a frame's headers. */
export interface Extraction {
  readonly field: number;
  readonly flag: number;
  /** The words are the offsets of an IPv4 and an IPv6 header. */
  readonly offsets: boolean;
}

export interface RxArgs {
  readonly queue: QueueSetup;
  readonly ring: number;
  /** The size of a descriptor. */
  readonly stride: number;
  readonly state: number;
  /** The address of QRX_TAIL. */
  readonly tail: number;
  readonly bufferSize: number;
  readonly dmaOffset: number;
  readonly extraction?: Extraction | undefined;
  readonly stamps?: StampField | undefined;
  /** For `SplitRx`. The queue's pool is then that of the payloads. */
  readonly split?: HeaderSplit | undefined;
  /** Each frame's CRC lies behind it in its buffer, and is not counted in its length. */
  readonly keepsCrc?: boolean;
  /** Only the scalar path reads any. */
  readonly marks?: MarkReading;
}

/** For a fresh mbuf, and a length that is known to fit. */
function setLength(m: Mbuf, length: number): void {
  i32[(m + MbufField.PacketLength) >> 2] = length;
  u16[(m + MbufField.DataLength) >> 1] = length;
}

/** Takes any descriptor, one at a time. */
export class ScalarRx implements RxQueue {
  protected readonly ring: number;
  protected readonly stride: number;
  protected readonly size: number;
  protected readonly state: number;
  protected readonly bufferSize: number;
  /** What a buffer's address gains in its low word, and the high word that all have. */
  protected readonly busLow: number;
  protected readonly busHigh: number;
  protected readonly port: number;
  protected readonly counters: QueueCounters;
  protected readonly reassembler: RxReassembler;
  private readonly tail: number;
  private readonly extraction: Extraction | undefined;
  private readonly stamps: StampField | undefined;
  /** The mark that is only a flag. Undefined if marks are not read. */
  protected readonly flagMark: number | undefined;
  /** A lone buffer with less in it goes the way of a scattered frame. */
  private readonly leastWhole: number;
  private readonly keepsCrc: boolean;
  private readonly pool: Mempool;
  private readonly blocks: readonly Burst[];

  constructor(args: RxArgs) {
    const { queue, ring, stride, state, tail, bufferSize, dmaOffset, extraction, stamps, split, marks = "none" } = args;
    const bus = new BusAddresses(dmaOffset);
    this.busLow = bus.offsetLow;
    this.busHigh = bus.high(ring);
    this.ring = ring;
    this.stride = stride;
    this.size = queue.descriptors;
    this.state = state;
    this.bufferSize = bufferSize;
    this.port = queue.port;
    this.counters = new QueueCounters(queue.counters);
    this.reassembler = new RxReassembler(state + RxState.Joiner, Limit.MaxRxBuffers + (split ? 1 : 0), this.counters);
    this.leastWhole = split ? bufferSize + 1 : Limit.MinRxFrame;
    this.keepsCrc = args.keepsCrc === true;
    this.tail = tail;
    this.extraction = extraction;
    this.stamps = stamps;
    this.flagMark = marks === "none" ? undefined : (marks === "marks" ? NO_MARK : FLAG_MARK) | 0;
    this.pool = Mempool.at(queue.pool);
    this.blocks = Array.from(
      { length: this.size / Limit.Block },
      (_, block) => new Burst(Limit.Block, this.slot(block * Limit.Block)),
    );
  }

  receive(burst: Burst): void {
    this.takeEach(burst);
    this.refill();
  }

  /** Gives the card a buffer for each whole block of empty descriptors. False if the pool ran short. */
  refill(): boolean {
    const { state, size } = this;
    for (let empty = i32[(state + RxState.Empty) >> 2]; empty >= Limit.Block; empty -= Limit.Block) {
      const behind = i32[(state + RxState.Next) >> 2] - empty;
      const first = behind < 0 ? behind + size : behind;
      const block = this.blocks[(first / Limit.Block) | 0];
      block.count = 0;
      if (!this.pool.allocateBulk(block, Limit.Block, 0, this.port)) {
        this.counters.addNoMbuf(Limit.Block);
        return false;
      }
      this.arm(first);
      i32[(state + RxState.Empty) >> 2] = empty - Limit.Block;
      // The tail stays on the last of them, since a tail that met the head would mean that the card has none.
      mmio.write(this.tail, first + Limit.Block - 1);
    }
    return true;
  }

  /** Frees every mbuf. The card must have let go of them. */
  drain(): void {
    const { state, size } = this;
    const next = i32[(state + RxState.Next) >> 2];
    this.reassembler.abandon();
    for (let step = i32[(state + RxState.Empty) >> 2]; step < size; step++)
      this.pool.returnRaw(this.slot((next + size - 1 - step) % size), 1);
  }

  protected slot(index: number): number {
    return this.state + RxState.Slots + 4 * index;
  }

  protected advance(count: number): void {
    const next = i32[(this.state + RxState.Next) >> 2] + count;
    i32[(this.state + RxState.Next) >> 2] = next >= this.size ? next - this.size : next;
    i32[(this.state + RxState.Empty) >> 2] += count;
  }

  protected arm(first: number): void {
    for (let index = first; index < first + Limit.Block; index++) {
      const word = (this.ring + index * this.stride) >> 2;
      i32[word] = mbuf.data(i32[this.slot(index) >> 2] as Mbuf) + this.busLow;
      i32[word + 1] = this.busHigh;
      i32[word + 2] = 0;
      i32[word + 3] = 0;
    }
  }

  protected takeEach(burst: Burst): void {
    const { state, size, ring, stride, bufferSize } = this;
    const before = burst.count;
    const filled = size - i32[(state + RxState.Empty) >> 2];
    let index = i32[(state + RxState.Next) >> 2];
    let taken = 0;
    let bytes = 0;
    for (; taken < filled && burst.count < burst.capacity; taken++) {
      const descriptor = ring + index * stride;
      const status = this.statusOf(descriptor);
      if (!(status & RxStatus.DD)) break;
      mmio.barrier();
      const length = this.lengthOf(descriptor);
      let packet = i32[this.slot(index) >> 2] as Mbuf;
      index = index + 1 === size ? 0 : index + 1;
      const whole = (status & (RxStatus.EOF | RxStatus.RXE)) === RxStatus.EOF && !this.reassembler.midFrame;
      if (whole && length >= this.leastWhole && length <= bufferSize) setLength(packet, length);
      else packet = this.assemble(packet, length, status, descriptor);
      if (packet === 0) continue;
      if (this.keepsCrc) mbuf.trim(packet, CRC_LENGTH);
      this.annotate(packet, descriptor, status);
      bytes += mbuf.length(packet);
      burst.push(packet);
    }
    if (taken === 0) return;
    this.advance(taken);
    this.counters.add(burst.count - before, bytes);
  }

  protected statusOf(descriptor: number): number {
    return u16[(descriptor + RxDescriptor.Status) >> 1];
  }

  protected lengthOf(descriptor: number): number {
    return u16[(descriptor + RxDescriptor.Length) >> 1] & RxMask.Length;
  }

  /** Returns the packet that this buffer completes, if any. */
  protected assemble(m: Mbuf, length: number, status: number, _descriptor: number): Mbuf {
    const fits = length <= this.bufferSize;
    const last = (status & RxStatus.EOF) !== 0;
    if (fits) setLength(m, length);
    return this.reassembler.add(m, fits && !(last && status & RxStatus.RXE), last);
  }

  protected annotate(m: Mbuf, descriptor: number, status: number): void {
    const type = u16[(descriptor + RxDescriptor.PacketType) >> 1] & RxMask.PacketType;
    mbuf.setPacketType(m, i32[((this.state + RxState.PacketTypes) >> 2) + type]);
    mbuf.setRxFlags(m, i32[((this.state + RxState.Flags) >> 2) + ((status >> RxMask.FlagsShift) & RxMask.Flags)]);
    mbuf.setRssHash(m, i32[(descriptor + RxDescriptor.Hash) >> 2]);
    mbuf.setVlanTci(m, u16[(descriptor + RxDescriptor.Tag1) >> 1]);
    if (this.stride === SHORT_DESCRIPTOR) return;
    const more = u16[(descriptor + RxDescriptor.Status1) >> 1];
    if (more & RxStatus1.L2TAG2P || this.extraction !== undefined) this.annotateMore(m, descriptor, status, more);
    if (this.flagMark !== undefined) noteMark(m, i32[(descriptor + RxDescriptor.FlowId) >> 2], this.flagMark);
    if (this.stamps !== undefined) readStamp(m, descriptor, this.state + RxState.Clock, this.stamps);
  }

  private annotateMore(m: Mbuf, descriptor: number, status: number, more: number): void {
    if (more & RxStatus1.L2TAG2P) {
      const both = (status & RxStatus.L2TAG1P) !== 0;
      mbuf.setOuterVlanTci(m, mbuf.vlanTci(m));
      mbuf.setVlanTci(m, u16[(descriptor + RxDescriptor.Tag2) >> 1]);
      mbuf.setRxFlags(m, mbuf.rxFlags(m) | (both ? BOTH_TAGS : RxFlag.VLAN | RxFlag.VLAN_STRIPPED));
    }
    if (this.extraction) extract(m, descriptor, more, this.extraction);
  }
}

export function noteMark(m: Mbuf, mark: number, flagMark: number): void {
  if (mark === (NO_MARK | 0)) return;
  mbuf.setMark(m, mark);
  mbuf.setRxFlags(m, mbuf.rxFlags(m) | RxFlag.FDIR | (mark === flagMark ? 0 : RxFlag.FDIR_ID));
}

function extract(m: Mbuf, descriptor: number, status: number, { field, flag, offsets }: Extraction): void {
  const first = u16[(descriptor + RxDescriptor.Aux0) >> 1];
  const second = u16[(descriptor + RxDescriptor.Aux1) >> 1];
  let words = 0;
  if (!offsets)
    words = (status & RxStatus1.XTRMD4_VALID ? first : 0) | (status & RxStatus1.XTRMD5_VALID ? second << 16 : 0);
  else if (first !== NO_OFFSET) words = first;
  else if (second !== NO_OFFSET) words = second;
  if (words === 0) return;
  i32[(m + field) >> 2] = words;
  mbuf.setRxFlags(m, mbuf.rxFlags(m) | flag);
}

/** Takes runs of whole, good frames with the kernels, and leaves anything else to the scalar path. */
export class VectorRx extends ScalarRx {
  override receive(burst: Burst): void {
    const { state, stride, size } = this;
    while (burst.room > 0) {
      const index = i32[(state + RxState.Next) >> 2];
      const first = this.ring + index * stride;
      if (!(u16[(first + RxDescriptor.Status) >> 1] & RxStatus.DD)) break;
      const most = Math.min(burst.room, size - index, size - i32[(state + RxState.Empty) >> 2]);
      const count = this.reassembler.midFrame ? 0 : kernels.countWhole(first, stride, most, this.bufferSize);
      if (count === 0) {
        this.takeEach(burst);
        break;
      }
      mmio.barrier();
      const table = burst.table + 4 * burst.count;
      this.counters.add(count, kernels.deliver(first, stride, count, this.slot(index), table, state));
      burst.count += count;
      this.advance(count);
    }
    this.refill();
  }

  protected override arm(first: number): void {
    kernels.arm(this.ring + first * this.stride, this.stride, this.slot(first), this.busLow, this.busHigh);
  }
}
