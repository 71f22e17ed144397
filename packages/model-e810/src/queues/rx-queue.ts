import { arena, copyBytes } from "@burstline/core";
import { CRC_LENGTH, type DescriptorRing } from "@burstline/model-kit";
import type { Frame } from "../frame/frame.ts";
import { MddEvent } from "../interrupts.ts";
import { MAX_RX_SEGMENTS } from "../limits.ts";
import type { QueueOwner } from "../ring.ts";
import { type HeaderSplit, splitPoint } from "./header-split.ts";
import { SHORT_DESCRIPTOR, type WriteBack } from "./write-back.ts";

const { u8, i32 } = arena;

export const BUFFER_UNIT = 128;
const TAIL = 0x1fff;
/** Linux's FDIR_DESC_RXDID. */
const FILTER_STATUS_RXDID = 0x40;
const CACHE_LINE = 64;
/** Where a descriptor has the address of its header buffer. */
const HEADER_ADDRESS = 8;

export interface RxContext {
  readonly ring: DescriptorRing;
  readonly head: number;
  readonly bufferSize: number;
  /** With the CRC. */
  readonly maxFrame: number;
  readonly keepsCrc: boolean;
  readonly split?: HeaderSplit | undefined;
  readonly writeBack: WriteBack;
  /** The RXDID, which a PF may change while the queue runs. */
  profile(): number;
}

export class RxQueue {
  readonly keepsCrc: boolean;
  readonly maxFrame: number;
  private readonly owner: QueueOwner;
  private readonly ring: DescriptorRing;
  private readonly bufferSize: number;
  private readonly split: HeaderSplit | undefined;
  private readonly writeBack: WriteBack;
  private readonly profile: () => number;
  private head: number;
  private halted = false;
  private holds = false;
  /** The address and the status of each finished descriptor that the driver has yet to be shown. */
  private readonly held = new Int32Array((2 * CACHE_LINE) / SHORT_DESCRIPTOR);
  private heldWords = 0;

  constructor(owner: QueueOwner, context: RxContext) {
    this.owner = owner;
    this.ring = context.ring;
    this.bufferSize = context.bufferSize;
    this.keepsCrc = context.keepsCrc;
    this.maxFrame = Math.min(context.maxFrame, MAX_RX_SEGMENTS * this.bufferSize);
    this.split = context.split;
    this.writeBack = context.writeBack;
    this.profile = context.profile;
    this.head = context.head;
  }

  /** True if more buffers are all that such a frame needs, whatever is stripped from it or kept. */
  lacksBuffersFor(length: number): boolean {
    const { ring, owner } = this;
    const tail = owner.bar.read(owner.tail) & TAIL;
    if (this.halted || tail >= ring.length || length + CRC_LENGTH > this.maxFrame) return false;
    return ((tail - this.head + ring.length) % ring.length) * this.bufferSize < length + CRC_LENGTH;
  }

  /** Gives the driver `length` bytes from `data`. False if it has posted too few buffers. */
  deliver(frame: Frame, data: number, length: number): boolean {
    const { ring, bufferSize } = this;
    const { bar } = this.owner;
    if (this.halted) return false;
    const tail = bar.read(this.owner.tail) & TAIL;
    if (tail >= ring.length) return this.halt(MddEvent.TAIL_OUTSIDE_RING);
    const headers = this.headersOf(frame, length);
    const overflows = headers > (this.split?.bufferSize ?? 0);
    let done = overflows ? 0 : headers;
    if (((tail - this.head + ring.length) % ring.length) * bufferSize < Math.max(1, length - done)) return false;
    if (done > 0 && !this.copyTo(HEADER_ADDRESS, data, done)) return false;
    const rxdid = this.profile();
    for (let first = true; first || done < length; first = false) {
      const size = Math.min(bufferSize, length - done);
      const descriptor = ring.at(this.head);
      if (!this.copyTo(0, data + done, size)) return false;
      done += size;
      let status = this.writeBack.fill(descriptor, rxdid, size, done === length ? frame : undefined);
      if (first && headers > 0) status |= this.writeBack.reportSplit(descriptor, rxdid, overflows ? 0 : headers);
      this.finish(descriptor, status);
    }
    return true;
  }

  /** Tells the driver how the programming of a filter went. It takes a descriptor, but not its buffer. */
  report(status: number): void {
    const tail = this.owner.bar.read(this.owner.tail) & TAIL;
    const descriptor = this.halted || tail === this.head ? 0 : this.ring.at(this.head);
    if (descriptor === 0) return;
    u8[descriptor] = FILTER_STATUS_RXDID;
    this.finish(descriptor, status);
  }

  /** While no interrupt's timer makes it write descriptors back, the card waits until it has a cache line of them. */
  holdDescriptors(holds: boolean): void {
    this.holds = holds;
    if (!holds && this.heldWords > 0) this.flush();
  }

  /** How many of the `length` bytes that are left of the frame after stripping are for the header buffer. */
  private headersOf(frame: Frame, length: number): number {
    const end = this.split === undefined ? 0 : splitPoint(frame, this.split);
    return end === 0 ? 0 : end - (frame.length + (this.keepsCrc ? CRC_LENGTH : 0) - length);
  }

  /** To the buffer whose address is at this place in the next descriptor. */
  private copyTo(field: number, data: number, size: number): boolean {
    const descriptor = this.ring.at(this.head);
    const word = (descriptor + field) >> 2;
    const buffer = descriptor === 0 ? 0 : this.owner.dma.resolve(i32[word], i32[word + 1], size);
    if (buffer === 0) return this.halt(MddEvent.UNMAPPED_MEMORY);
    copyBytes(buffer, data, size);
    return true;
  }

  private finish(descriptor: number, status: number): void {
    this.held[this.heldWords++] = descriptor;
    this.held[this.heldWords++] = status;
    this.head = this.ring.after(this.head);
    if (!this.holds || (this.head * this.writeBack.size) % CACHE_LINE === 0) this.flush();
  }

  private flush(): void {
    const { held } = this;
    for (let at = 0; at < this.heldWords; at += 2) this.writeBack.writeStatus(held[at], held[at + 1]);
    this.heldWords = 0;
    this.owner.completed?.();
  }

  private halt(mddEvent: number): false {
    this.halted = true;
    this.owner.report(mddEvent);
    return false;
  }
}
