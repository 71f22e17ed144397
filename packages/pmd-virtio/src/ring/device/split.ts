// VIRTIO 1.2, 2.7. Buffers are used in the order of the offer, so one position serves both areas.
import { arena, ordering } from "@burstline/core";
import { DescriptorFlag, SplitArea, SplitDescriptor, SplitFlag, UsedEntry } from "../layout.ts";
import { DeviceState } from "./layout.ts";
import { DeviceRing, Outcome } from "./ring.ts";

const { i32 } = arena;

// In 16-bit words.
const FLAGS = SplitArea.Flags >> 1;
const INDEX = SplitArea.Index >> 1;
const ENTRIES = SplitArea.Entries >> 1;
const USED_WORDS = UsedEntry.Size >> 1;

export class SplitRing extends DeviceRing {
  isEmpty(): boolean {
    return this.driverArea[INDEX] === this.position;
  }

  askForNotifications(wanted: boolean): void {
    // An event index that has been passed asks for nothing.
    if (this.eventIndex) this.deviceArea[ENTRIES + USED_WORDS * this.entries] = this.position - (wanted ? 0 : 1);
    this.deviceArea[FLAGS] = wanted || this.eventIndex ? 0 : SplitFlag.NoNotification;
    if (wanted) ordering.barrier();
  }

  wantsNotification(slots: number): boolean {
    if (!this.eventIndex) return (this.driverArea[FLAGS] & SplitFlag.NoNotification) === 0;
    return ((this.position - this.driverArea[ENTRIES + this.entries] - 1) & 0xffff) < slots;
  }

  finish(written: number): void {
    const { deviceArea, position } = this;
    for (let buffer = 0; buffer < this.buffers; buffer++) {
      const at = ENTRIES + USED_WORDS * ((position + buffer) & (this.entries - 1));
      const length = this.shareOf(buffer, written);
      deviceArea[at] = this.ids[buffer];
      deviceArea[at + 1] = 0;
      deviceArea[at + 2] = length;
      deviceArea[at + 3] = length >> 16;
    }
    this.position = (position + this.buffers) & 0xffff;
  }

  publish(): void {
    Atomics.store(this.deviceArea, INDEX, this.position);
  }

  protected walk(): Outcome {
    const acquired = (this.state + DeviceState.Available) >> 2;
    let waiting = (i32[acquired] - this.position) & 0xffff;
    if (waiting <= this.slots || waiting > this.entries) {
      i32[acquired] = Atomics.load(this.driverArea, INDEX);
      waiting = (i32[acquired] - this.position) & 0xffff;
    }
    if (waiting > this.entries) return Outcome.Overrun;
    if (waiting <= this.slots) return Outcome.Empty;
    const head = this.driverArea[ENTRIES + ((this.position + this.slots++) & (this.entries - 1))];
    this.ids[this.buffers] = head;
    return this.follow(head);
  }

  private follow(head: number): Outcome {
    let tableSize = 0;
    for (let index = head; ; ) {
      if (index >= (tableSize || this.entries)) return Outcome.BadIndex;
      if (tableSize === 0) this.hold(index);
      let outcome = tableSize === 0 ? Outcome.Done : this.holdFromTable(index);
      if (outcome !== Outcome.Done) return outcome;
      const flagsAndNext = i32[this.held + (SplitDescriptor.Flags >> 2)];
      if (flagsAndNext & DescriptorFlag.Indirect) {
        tableSize = tableSize === 0 ? this.enterTable() : 0;
        if (tableSize === 0) return Outcome.BadTable;
        index = 0;
        continue;
      }
      outcome = this.addPiece((flagsAndNext & DescriptorFlag.Write) !== 0);
      if (outcome !== Outcome.Done || !(flagsAndNext & DescriptorFlag.Next)) return outcome;
      index = flagsAndNext >>> 16;
    }
  }
}
