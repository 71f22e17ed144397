// VIRTIO 1.2, 2.8. Buffers are used in the order of the offer, so each is returned where it was found.
import { arena, ordering } from "@burstline/core";
import { Descriptor, DescriptorFlag, PackedDescriptor, PackedEvent, PackedEventMode } from "../layout.ts";
import { DeviceRing, Outcome } from "./ring.ts";

const { i32 } = arena;

const WORDS = Descriptor.Size >> 2;
const LENGTH = Descriptor.Length >> 2;
const ID_AND_FLAGS = PackedDescriptor.Id >> 2;
const TURN = DescriptorFlag.Available | DescriptorFlag.Used;

/** From an index with its wrap counter, to a count that runs twice round the ring. */
export function unwrap(position: number, entries: number): number {
  return (position & (PackedEvent.WrapCounter - 1)) + (position & PackedEvent.WrapCounter ? 0 : entries);
}

export function wrap(count: number, entries: number): number {
  return count < entries ? count | PackedEvent.WrapCounter : count - entries;
}

export class PackedRing extends DeviceRing {
  /** The first descriptor since `publish` is not yet marked as used, which hides the rest too. -1 if there is none. */
  private withheldAt = -1;
  private withheld = 0;

  isEmpty(): boolean {
    const { position } = this;
    return !this.isOffered(position, this.descriptors[WORDS * this.indexOf(position) + ID_AND_FLAGS]);
  }

  askForNotifications(wanted: boolean): void {
    this.deviceArea[PackedEvent.Mode >> 1] = wanted ? PackedEventMode.Enable : PackedEventMode.Disable;
    if (wanted) ordering.barrier();
  }

  wantsNotification(slots: number): boolean {
    const { driverArea, entries } = this;
    const mode = driverArea[PackedEvent.Mode >> 1];
    if (mode !== PackedEventMode.AtPosition || !this.eventIndex) return mode !== PackedEventMode.Disable;
    const since = this.position - unwrap(Atomics.load(driverArea, PackedEvent.Position >> 1), entries) - 1;
    return (since < 0 ? since + 2 * entries : since) < slots;
  }

  finish(written: number): void {
    for (let buffer = 0; buffer < this.buffers; buffer++) {
      const position = this.ahead(this.slotsBefore[buffer]);
      const at = WORDS * this.indexOf(position);
      const flags = (position < this.entries ? TURN : 0) | (written > 0 ? DescriptorFlag.Write : 0);
      this.descriptors[at + LENGTH] = this.shareOf(buffer, written);
      const idAndFlags = this.ids[buffer] | (flags << 16);
      if (this.withheldAt >= 0) this.descriptors[at + ID_AND_FLAGS] = idAndFlags;
      else {
        this.withheldAt = at + ID_AND_FLAGS;
        this.withheld = idAndFlags;
      }
    }
    this.position = this.ahead(this.slots);
  }

  publish(): void {
    if (this.withheldAt >= 0) Atomics.store(this.descriptors, this.withheldAt, this.withheld);
    this.withheldAt = -1;
  }

  protected walk(): Outcome {
    const head = this.ahead(this.slots);
    const first = Atomics.load(this.descriptors, WORDS * this.indexOf(head) + ID_AND_FLAGS);
    if (this.slots === this.entries || !this.isOffered(head, first)) return Outcome.Empty;
    while (this.slots < this.entries) {
      this.hold(this.indexOf(this.ahead(this.slots++)));
      const idAndFlags = i32[this.held + ID_AND_FLAGS];
      const flags = idAndFlags >>> 16;
      this.ids[this.buffers] = idAndFlags;
      if (flags & DescriptorFlag.Indirect) return this.addTable();
      const outcome = this.addPiece((flags & DescriptorFlag.Write) !== 0);
      if (outcome !== Outcome.Done || !(flags & DescriptorFlag.Next)) return outcome;
    }
    return Outcome.Endless;
  }

  private addTable(): Outcome {
    const count = this.enterTable();
    let outcome = count === 0 ? Outcome.BadTable : Outcome.Done;
    for (let index = 0; index < count && outcome === Outcome.Done; index++) {
      outcome = this.holdFromTable(index);
      if (outcome === Outcome.Done)
        outcome = this.addPiece(((i32[this.held + ID_AND_FLAGS] >>> 16) & DescriptorFlag.Write) !== 0);
    }
    return outcome;
  }

  private ahead(slots: number): number {
    const position = this.position + slots;
    return position < 2 * this.entries ? position : position - 2 * this.entries;
  }

  private indexOf(position: number): number {
    return position < this.entries ? position : position - this.entries;
  }

  private isOffered(position: number, idAndFlags: number): boolean {
    return ((idAndFlags >>> 16) & TURN) === (position < this.entries ? DescriptorFlag.Available : DescriptorFlag.Used);
  }
}
