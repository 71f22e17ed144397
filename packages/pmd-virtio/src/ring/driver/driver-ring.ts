// The driver's half of a virtqueue, split (VIRTIO 1.2, 2.7) or packed (2.8). The device can write all of the ring at any
// moment, so nothing that we wrote there is read back, and what it wrote is read once and then checked.
import { arena, type Mbuf, mbuf, ordering } from "@burstline/core";
import {
  AvailableEntry,
  Descriptor,
  DescriptorFlag,
  PackedDescriptor,
  PackedEvent,
  PackedEventMode,
  SplitArea,
  SplitDescriptor,
  SplitFlag,
  UsedEntry,
} from "../layout.ts";
import type { RingLayout } from "./ring-layout.ts";
import { RingBuffer, RingState, Slot } from "./state.ts";

const { u16, i32, view } = arena;
const { acquire16, publish16 } = ordering;

export const NO_MBUF = 0 as Mbuf;
const COUNT_MASK = 0xffff;
const BOTH_MARKS = DescriptorFlag.Available | DescriptorFlag.Used;

/** The ways in which a device can break a ring's rules. */
export enum Fault {
  None,
  Overrun,
  UnknownId,
  BadLength,
  BadBufferCount,
}

export class DriverRing {
  readonly size: number;
  readonly packed: boolean;
  readonly state: number;
  protected readonly mask: number;
  private readonly layout: RingLayout;
  private readonly descriptors: number;
  private readonly driverArea: number;
  private readonly deviceArea: number;
  private readonly buffers: number;
  private readonly offsetLow: number;
  private readonly offsetHigh: number;

  constructor(layout: RingLayout) {
    this.layout = layout;
    this.size = layout.size | 0;
    this.packed = layout.packed;
    this.state = layout.state | 0;
    this.mask = (layout.size - 1) | 0;
    this.descriptors = layout.descriptors | 0;
    this.driverArea = layout.driverArea | 0;
    this.deviceArea = layout.deviceArea | 0;
    this.buffers = (layout.buffers + RingBuffer.Lead) | 0;
    this.offsetLow = layout.dmaOffset | 0;
    this.offsetHigh = Math.floor(layout.dmaOffset / 2 ** 32) | 0;
  }

  /** Once, on memory that is all zeros, before the device is told of the ring. */
  format(): void {
    const { size, descriptors, driverArea, deviceArea, buffers, state } = this;
    const fields = [size, descriptors, driverArea, deviceArea, buffers, Number(this.layout.inOrder)];
    i32.set(fields, (state + RingState.Size) >> 2);
    view.setBigInt64(state + RingState.DmaOffset, BigInt(this.layout.dmaOffset), true);
    this.askForInterrupts(false);
  }

  /** Where a descriptor's data begins. A header goes just before it. */
  buffer(id: number): number {
    const lent = i32[this.loan(id)] as Mbuf;
    return lent === 0 ? (this.buffers + Math.imul(id, RingBuffer.Stride)) | 0 : mbuf.data(lent);
  }

  /** Puts an mbuf of the shared pool, or 0, in the place of a descriptor's buffer. Returns the one that was there. */
  exchange(id: number, m: Mbuf): Mbuf {
    const lent = i32[this.loan(id)] as Mbuf;
    i32[this.loan(id)] = m;
    return lent;
  }

  /** Once the device has been reset. */
  freeLent(): void {
    for (let id = 0; id < this.size; id++) mbuf.free(this.exchange(id, NO_MBUF));
  }

  askForInterrupts(wanted: boolean): void {
    if (this.packed) {
      publish16(this.driverArea + PackedEvent.Mode, wanted ? PackedEventMode.Enable : PackedEventMode.Disable);
    } else publish16(this.driverArea + SplitArea.Flags, wanted ? 0 : SplitFlag.NoNotification);
  }

  /** Ask after offering buffers. */
  wantsNotice(): boolean {
    if (this.packed) return acquire16(this.deviceArea + PackedEvent.Mode) !== PackedEventMode.Disable;
    return (acquire16(this.deviceArea + SplitArea.Flags) & SplitFlag.NoNotification) === 0;
  }

  /** Whether the device has written this many used entries. In a packed ring, all before the last are one descriptor. */
  hasUsed(count: number): boolean {
    if (!this.packed) return this.usedAhead() >= count;
    const position = this.count(RingState.Returned) + count - 1;
    const marks = acquire16(this.descriptorAt(position) + PackedDescriptor.Flags) & BOTH_MARKS;
    return marks === (position & this.size ? 0 : BOTH_MARKS);
  }

  /** Whether a split ring's used index has passed what was offered. A packed ring has no such index. */
  isOverrun(): boolean {
    return (
      !this.packed && this.usedAhead() > ((this.count(RingState.Available) - this.count(RingState.Used)) & COUNT_MASK)
    );
  }

  /** Of the used entry that is `nth` from the oldest. It is -1 unless the ring has such a descriptor. */
  usedId(nth: number): number {
    const id = this.packed
      ? u16[(this.descriptorAt(this.count(RingState.Returned) + nth) + PackedDescriptor.Id) >> 1]
      : i32[(this.usedEntry(nth) + UsedEntry.Id) >> 2];
    return id >= 0 && id < this.size ? id : -1;
  }

  /** Unchecked, and negative from 2 GB on. */
  usedLength(nth: number): number {
    if (this.packed) return i32[(this.descriptorAt(this.count(RingState.Returned) + nth) + Descriptor.Length) >> 2];
    return i32[(this.usedEntry(nth) + UsedEntry.Length) >> 2];
  }

  protected count(field: RingState): number {
    return i32[(this.state + field) >> 2];
  }

  protected advance(field: RingState, by: number): void {
    i32[(this.state + field) >> 2] = (this.count(field) + by) & COUNT_MASK;
  }

  /** Writes the `nth` descriptor of the next chain. `link` is the chain's head if packed, and else the next id. */
  protected describe(nth: number, id: number, lead: number, length: number, flags: number, link: number): void {
    const position = this.count(RingState.Offered) + nth;
    const at = this.descriptorAt(this.packed ? position : id);
    const low = (this.offsetLow + this.buffer(id) - lead) | 0;
    i32[(at + Descriptor.Address) >> 2] = low;
    // An address in the arena is below 2^31, so the sum carries only from a negative word to one that is not.
    i32[((at + Descriptor.Address) >> 2) + 1] = this.offsetHigh + ((this.offsetLow & ~low) >>> 31);
    i32[(at + Descriptor.Length) >> 2] = lead + length;
    if (this.packed) {
      u16[(at + PackedDescriptor.Id) >> 1] = link;
      if (nth > 0) u16[(at + PackedDescriptor.Flags) >> 1] = flags | this.availableMark(position);
    } else {
      u16[(at + SplitDescriptor.Flags) >> 1] = flags;
      u16[(at + SplitDescriptor.Next) >> 1] = link;
    }
  }

  /** Gives the device the chain that has been described. */
  protected offer(head: number, descriptors: number, headFlags: number): void {
    const position = this.count(RingState.Offered);
    const entry =
      this.driverArea + SplitArea.Entries + (this.count(RingState.Available) & this.mask) * AvailableEntry.Size;
    this.advance(RingState.Offered, descriptors);
    this.advance(RingState.Available, 1);
    if (this.packed) {
      publish16(this.descriptorAt(position) + PackedDescriptor.Flags, headFlags | this.availableMark(position));
    } else {
      u16[entry >> 1] = head;
      publish16(this.driverArea + SplitArea.Index, this.count(RingState.Available));
    }
  }

  /** An index in `arena.i32`. */
  private loan(id: number): number {
    return (this.state + RingState.Slots + id * Slot.Size + Slot.Mbuf) >> 2;
  }

  private usedAhead(): number {
    return (acquire16(this.deviceArea + SplitArea.Index) - this.count(RingState.Used)) & COUNT_MASK;
  }

  private usedEntry(nth: number): number {
    return this.deviceArea + SplitArea.Entries + ((this.count(RingState.Used) + nth) & this.mask) * UsedEntry.Size;
  }

  private descriptorAt(position: number): number {
    return this.descriptors + (position & this.mask) * Descriptor.Size;
  }

  private availableMark(position: number): number {
    return position & this.size ? DescriptorFlag.Used : DescriptorFlag.Available;
  }
}
