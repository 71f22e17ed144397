import { DescriptorFlag } from "../layout.ts";
import { DriverRing } from "./driver-ring.ts";
import { RingBuffer, RingState } from "./state.ts";

/** A ring of buffers that the device writes. Each is offered again as soon as it has been read, so all are always out. */
export class InRing extends DriverRing {
  /** Offers every buffer, with room for a header of `lead` bytes. */
  fill(lead: number): void {
    for (let id = 0; id < this.size; id++) this.offerBuffer(id, lead);
  }

  /** Passes the oldest used entry, whose id this is, and offers its buffer again. */
  recycle(id: number, lead: number): void {
    this.advance(RingState.Returned, 1);
    this.advance(RingState.Used, 1);
    this.offerBuffer(id, lead);
  }

  private offerBuffer(id: number, lead: number): void {
    this.describe(0, id, lead, RingBuffer.Room, DescriptorFlag.Write, this.packed ? id : 0);
    this.offer(id, 1, DescriptorFlag.Write);
  }
}
