import { arena } from "@burstline/core";
import { Entry, INIT_RXQ, McdiEventValue, ViRegister } from "@burstline/ef10-registers";
import type { Adapter } from "../adapter.ts";
import { bitOf, shiftOf } from "../bits.ts";
import { type Direction, DmaQueue, refuseFlags } from "../dma-queue.ts";
import type { Headers } from "../headers.ts";
import type { Message } from "../mcdi/message.ts";
import type { Recipient } from "../steering/filters.ts";

const { i32 } = arena;
const { request: fields } = INIT_RXQ;

const RECEIVE: Direction = {
  name: "receive",
  fields,
  doorbell: ViRegister.RX_DESC_UPD,
  flushed: McdiEventValue.CODE_RX_FLUSH,
  failed: McdiEventValue.CODE_RX_ERR,
};

export const TRUNCATED = bitOf(Entry.RX_TRUNC_ERR);

const MAX_DESCRIPTORS = 4096;
const POINTER_STEP = 8;
const POINTER = shiftOf(Entry.RX_DSC_PTR_LBITS);
const POINTER_MASK = (1 << Entry.RX_DSC_PTR_LBITS[1]) - 1;
const LABEL = shiftOf(Entry.RX_QLABEL);
/** The vendor publishes no types of receive error. */
const ERROR_TYPE = 0;

/** A frame on its way to one queue. There is one, used again and again. */
export interface IncomingFrame {
  readonly headers: Headers;
  recipient: Recipient;
  hashed: boolean;
  hash: number;
}

/** What both ways of filling buffers share: the descriptors, and the events that may each stand for several packets. */
export abstract class RxQueue extends DmaQueue {
  /** How long a frame may wait for a descriptor, with all others behind it. */
  patienceMilliseconds = 0;
  protected readonly wantsOuterClasses: boolean;
  protected merges: boolean;
  /** Events carry its low bits. */
  protected completed = 0;
  /** The descriptor that `take` has read. */
  protected bufferLow = 0;
  protected bufferHigh = 0;
  protected bufferSize = 0;
  /** The event that is held back for more packets. */
  private held = 0;
  private heldLow = 0;
  private heldHigh = 0;
  private heldBytes = 0;
  private heldExtra = 0;
  private reserved = 0;

  constructor(device: Adapter, request: Message) {
    super(device, request, RECEIVE, MAX_DESCRIPTORS);
    refuseFlags(request, fields, ["FLAG_HDR_SPLIT", "FLAG_CHAIN", "FLAG_SNAPSHOT_MODE", "FLAG_NO_CONT_EV"]);
    this.wantsOuterClasses = request.get(fields.FLAG_WANT_OUTER_CLASSES) === 1;
    this.merges = this.events.mergesRx || request.get(fields.FLAG_FORCE_EV_MERGING) === 1;
  }

  /** False if it has no buffers for the frame. */
  abstract deliver(arrival: IncomingFrame): boolean;

  get hasBuffer(): boolean {
    return this.writePointer !== this.head;
  }

  get holdsEvent(): boolean {
    return this.held > 0;
  }

  /** Posts the event that is held back. A merged one has no length: each packet's is in its prefix. */
  release(): void {
    if (this.held === 0) return;
    this.post(this.heldLow | (this.held === 1 ? this.heldBytes : 0), this.heldHigh | this.heldExtra);
    this.held = 0;
  }

  /** Reads the next descriptor. False if there is none. */
  protected take(): boolean {
    const pointer = this.writePointer;
    if (pointer === this.head) return false;
    if ((pointer & ~(this.ring.mask & -POINTER_STEP)) !== 0)
      return this.halt("the write pointer is outside the ring, or no multiple of 8");
    const word = this.ring.at(this.head) >> 2;
    if (word === 0) return this.halt("the host has unmapped the ring");
    this.bufferLow = i32[word];
    this.bufferHigh = i32[word + 1] & 0xffff;
    this.bufferSize = (i32[word + 1] >> 16) & 0x3fff;
    this.head = (this.head + 1) & this.ring.mask;
    return true;
  }

  /** Reports a whole packet in one buffer. Only packets that are alike share an event. `extra` is for its high word. */
  protected complete(low: number, high: number, bytes: number, extra: number): void {
    if (low !== this.heldLow || high !== this.heldHigh) this.release();
    if (this.held++ === 0) this.heldExtra = 0;
    this.heldLow = low;
    this.heldHigh = high;
    this.heldBytes = bytes;
    this.heldExtra |= extra;
    this.completed = (this.completed + 1) & POINTER_MASK;
    if (!this.merges || this.held === POINTER_MASK) this.release();
  }

  /** Reports some descriptors in an event of their own. */
  protected completeAlone(low: number, high: number, descriptors: number): void {
    this.release();
    this.completed = (this.completed + descriptors) & POINTER_MASK;
    this.post(low, high);
  }

  /** Completes a descriptor whose event comes later, by `fill`. Returns the event's place. */
  protected reserve(): number {
    this.release();
    this.completed = (this.completed + 1) & POINTER_MASK;
    this.reserved = this.completed;
    return this.events.reserve();
  }

  protected fill(place: number, low: number, high: number): void {
    this.events.fill(place, low | (this.label << LABEL), high | (this.reserved << POINTER));
  }

  protected halt(reason: string): false {
    this.release();
    this.fail(ERROR_TYPE, reason);
    return false;
  }

  private post(low: number, high: number): void {
    this.events.post(low | (this.label << LABEL), high | (this.completed << POINTER));
  }
}
