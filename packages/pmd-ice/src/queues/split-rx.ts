import { arena, type Mbuf, Mempool, mbuf } from "@burstline/core";
import { setExtent } from "@burstline/core/kit";
import type { HeaderSplit } from "./header-split.ts";
import { Limit, RxDescriptor, RxStatus } from "./layout.ts";
import { type RxArgs, ScalarRx } from "./rx.ts";

const { u16, i32 } = arena;

/** Its place in a descriptor, as the driver writes that. */
const HEADER_ADDRESS = 8;
/** The word of the headers' length also has SPH. */
const HEADER_LENGTH = 0x7ff;
const WAS_SPLIT = 0x800;

/**
 * For a queue whose descriptors each have a header buffer too. That stays in its slot until the card has used it, so a
 * frame that was not split is just its data buffers.
 */
export class SplitRx extends ScalarRx {
  private readonly headers: Mempool;
  private readonly headerSize: number;

  constructor(args: RxArgs) {
    super(args);
    const { pool, bufferSize } = args.split as HeaderSplit;
    this.headers = Mempool.at(pool);
    this.headerSize = bufferSize;
  }

  /** Before the first `refill`. False if the pool ran short. */
  takeHeaderBuffers(): boolean {
    for (let index = 0; index < this.size; index++) {
      i32[this.headerSlot(index)] ||= this.headers.allocate();
      if (i32[this.headerSlot(index)] === 0) return false;
    }
    return true;
  }

  override drain(): void {
    super.drain();
    for (let index = 0; index < this.size; index++) mbuf.free(i32[this.headerSlot(index)] as Mbuf);
    i32.fill(0, this.headerSlot(0), this.headerSlot(this.size));
  }

  protected override arm(first: number): void {
    super.arm(first);
    for (let index = first; index < first + Limit.Block; index++) {
      const word = (this.ring + index * this.stride + HEADER_ADDRESS) >> 2;
      i32[word] = mbuf.data(i32[this.headerSlot(index)] as Mbuf) + this.busLow;
      i32[word + 1] = this.busHigh;
    }
  }

  protected override assemble(m: Mbuf, length: number, status: number, descriptor: number): Mbuf {
    const report = u16[(descriptor + RxDescriptor.HeaderLength) >> 1];
    const headerLength = report & WAS_SPLIT && !(status & RxStatus.HBO) ? report & HEADER_LENGTH : 0;
    if (headerLength === 0 || this.reassembler.midFrame) return super.assemble(m, length, status, descriptor);
    const last = (status & RxStatus.EOF) !== 0;
    const header = headerLength <= this.headerSize ? this.takeHeader(descriptor, headerLength) : 0;
    if (header === 0) return this.reassembler.add(m, false, last);
    if (length === 0 && last) {
      mbuf.free(m);
      return this.reassembler.add(header as Mbuf, !(status & RxStatus.RXE), true);
    }
    this.reassembler.add(header as Mbuf, true, false);
    return super.assemble(m, length, status, descriptor);
  }

  /** Zero if there is no mbuf to take its place. */
  private takeHeader(descriptor: number, length: number): Mbuf {
    const fresh = this.headers.allocate();
    if (fresh === 0) {
      this.counters.addNoMbuf(1);
      return fresh;
    }
    const slot = this.headerSlot(((descriptor - this.ring) / this.stride) | 0);
    const header = i32[slot] as Mbuf;
    i32[slot] = fresh;
    setExtent(header, mbuf.data(header), length);
    mbuf.setPort(header, this.port);
    return header;
  }

  /** The index of a word. These slots follow those of the data buffers. */
  private headerSlot(index: number): number {
    return this.slot(this.size + index) >> 2;
  }
}
