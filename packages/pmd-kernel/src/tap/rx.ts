import { arena, type Burst, classify, HeaderLengths, type Mbuf, mbuf } from "@burstline/core";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { virtioNetHeader } from "@burstline/ethdev/kit";
import { BYTES_PER_BURST, FrameAllocator } from "../host/long-frames.ts";
import { type Channel, prefixSize, RX_BATCH, SLOT_SIZE, State } from "./layout.ts";
import { Transfers } from "./transfers.ts";

const { i32 } = arena;

export interface TapRxArgs {
  readonly queue: QueueSetup;
  readonly channel: Channel;
  readonly longFrames: number | undefined;
}

class TapRx implements RxQueue {
  readonly descriptors: readonly number[];
  private readonly transfers: Transfers;
  private readonly state: number;
  private readonly prefix: number;
  private readonly vnetHeaderSize: number;
  private readonly ethernet: boolean;
  private readonly port: number;
  private readonly counters: QueueCounters;
  private readonly allocator: FrameAllocator;
  private readonly lengths = new HeaderLengths();

  constructor({ queue, channel, longFrames }: TapRxArgs) {
    this.descriptors = [channel.fd];
    this.transfers = new Transfers(channel);
    this.state = channel.state;
    this.prefix = prefixSize(channel.framing);
    this.vnetHeaderSize = channel.framing.vnetHeaderSize;
    this.ethernet = channel.framing.ethernet;
    this.port = queue.port;
    this.allocator = new FrameAllocator(queue.pool, longFrames, SLOT_SIZE);
    this.counters = new QueueCounters(queue.counters);
  }

  receive(burst: Burst): void {
    const { state } = this;
    const next = (state + State.Next) >> 2;
    const filled = (state + State.Filled) >> 2;
    let mayHaveMore = true;
    for (let bytes = 0; burst.room > 0 && bytes < BYTES_PER_BURST; i32[next]++) {
      if (i32[next] === i32[filled]) {
        if (!mayHaveMore) return;
        mayHaveMore = this.fill();
        if (i32[filled] === 0) return;
      }
      const size = this.transfers.result(i32[next]);
      if (size >= 0 && !this.take(this.slot(i32[next]), size, burst)) return;
      bytes += size;
    }
  }

  /**
   * The kernel does not tell how many frames wait, and a read that finds none is not free. So the last batch guesses.
   * True if every read found one.
   */
  private fill(): boolean {
    const { state, transfers } = this;
    const appetite = (state + State.Appetite) >> 2;
    const wanted = Math.max(1, i32[appetite]);
    transfers.begin(wanted);
    for (let index = 0; index < wanted && transfers.read(this.slot(index), SLOT_SIZE); index++);
    const tried = transfers.finish();
    let found = 0;
    for (let index = 0; index < tried; index++) if (transfers.result(index) >= 0) found++;
    i32[appetite] = found === wanted ? Math.min(2 * wanted, RX_BATCH) : found;
    i32[(state + State.Next) >> 2] = 0;
    i32[(state + State.Filled) >> 2] = found === 0 ? 0 : tried;
    return found === wanted;
  }

  /** False if the slot has to be looked at again, because the pool is empty. */
  private take(slot: number, size: number, burst: Burst): boolean {
    const frame = slot + this.prefix;
    const length = size - this.prefix;
    const header = frame - this.vnetHeaderSize;
    const isSegmented = this.vnetHeaderSize > 0 && virtioNetHeader.asksForSegments(header);
    // The kernel cuts a frame to fit, without a word.
    if (length <= 0 || size >= SLOT_SIZE || !this.allocator.canHold(length, isSegmented)) return this.refuse();
    const m = this.allocator.allocate(length, isSegmented);
    if (m === 0) {
      this.counters.addNoMbuf(1);
      return false;
    }
    mbuf.write(m, 0, length, frame);
    if (this.vnetHeaderSize > 0 && !this.readHeader(header, m)) {
      mbuf.free(m);
      return this.refuse();
    }
    mbuf.setPort(m, this.port);
    if (this.ethernet) mbuf.setPacketType(m, classify(m, this.lengths));
    this.counters.add(1, mbuf.length(m));
    return burst.push(m);
  }

  private readHeader(header: number, m: Mbuf): boolean {
    if (!virtioNetHeader.asksForWork(header)) return true;
    return this.ethernet ? virtioNetHeader.read(header, m) : virtioNetHeader.finishChecksum(header, m);
  }

  private refuse(): boolean {
    this.counters.addErrors(1);
    return true;
  }

  private slot(index: number): number {
    return this.state + State.Buffer + index * SLOT_SIZE;
  }
}

export function tapRx(args: TapRxArgs): RxQueue {
  return new TapRx(args);
}

/** How many frames have been read from the kernel and not yet received. */
export function framesHeld({ state }: Channel): number {
  const results = (state + State.Results) >> 2;
  const waiting = i32.subarray(results + i32[(state + State.Next) >> 2], results + i32[(state + State.Filled) >> 2]);
  return waiting.filter((result) => result >= 0).length;
}
