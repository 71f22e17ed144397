import { arena } from "@burstline/core";
import { Entry, EntryValue, McdiEvent } from "@burstline/ef10-registers";
import { mmio } from "@burstline/pci-function";
import type { PagedRing } from "../paged-ring.ts";

const { f64 } = arena;

// A driver takes an event as soon as either half has changed, so both go in one store, as the bits of a double.
const halves = new Int32Array(2);
const whole = new Float64Array(halves.buffer);

const inHighWord = ([first]: readonly [number, number], value: number): number => value << (first - 32);

export interface EventQueueSetup {
  readonly instance: number;
  readonly ring: PagedRing;
  /** Where its read pointer lies in the BAR. */
  readonly register: number;
  readonly interrupts: boolean;
  /** Its vector if it interrupts, and otherwise the queue that gets its wake-up events. */
  readonly target: number;
  readonly mergesRx: boolean;
  readonly mergesTx: boolean;
}

/** As on a card, nothing keeps it from overrunning a driver that is too slow. */
export class EventQueue {
  readonly setup: EventQueueSetup;
  /** May one event stand for several packets? */
  readonly mergesRx: boolean;
  readonly mergesTx: boolean;
  /** The receive and transmit queues that report to it. */
  users = 0;
  private readonly ring: PagedRing;
  private readonly wake: (queue: EventQueue) => void;
  private next = 0;
  private armed = false;

  constructor(setup: EventQueueSetup, wake: (queue: EventQueue) => void) {
    this.setup = setup;
    this.mergesRx = setup.mergesRx;
    this.mergesTx = setup.mergesTx;
    this.ring = setup.ring;
    this.wake = wake;
  }

  /** The driver sees all that was written before it. */
  post(low: number, high: number): void {
    this.fill(this.reserve(), low, high);
  }

  /** Keeps the next entry for `fill`. A driver reads in order, so until then it sees none of those that follow. */
  reserve(): number {
    const address = this.ring.at(this.next);
    this.next = (this.next + 1) & this.ring.mask;
    return address;
  }

  fill(address: number, low: number, high: number): void {
    if (address === 0) return;
    halves[0] = low;
    halves[1] = high;
    mmio.barrier();
    f64[address >> 3] = whole[0];
    if (this.armed) this.fire();
  }

  /** `code` is one of McdiEventValue's `CODE_` names. */
  postMcdi(code: number, data: number): void {
    this.post(data, inHighWord(Entry.EV_CODE, EntryValue.EV_CODE_MCDI_EV) | inHighWord(McdiEvent.CODE, code));
  }

  /** `code` is one of EntryValue's `DRV_` names. */
  postDriver(code: number, data: number): void {
    this.post(data, inHighWord(Entry.EV_CODE, EntryValue.EV_CODE_DRIVER_EV) | inHighWord(Entry.DRV_SUB_CODE, code));
  }

  /** The driver has read up to here, and wants to hear of the next event. */
  prime(readPointer: number): void {
    this.armed = true;
    if ((readPointer & this.ring.mask) !== this.next) this.fire();
  }

  private fire(): void {
    this.armed = false;
    this.wake(this);
  }
}
