import { arena, ethernet, type Mbuf, mbuf } from "@burstline/core";
import type { QueueCounters } from "@burstline/ethdev";

const { i32 } = arena;

const NO_MBUF = 0 as Mbuf;

/**
 * Chains the buffers of a scattered frame as they come, and drops a bad frame whole. It keeps two words in the arena,
 * which are both zero between frames: the start of the frame, and whether the rest of a bad one is being skipped.
 */
export class RxReassembler {
  private readonly partial: number;
  private readonly skipping: number;
  private readonly maxBuffers: number;
  private readonly counters: QueueCounters;

  constructor(address: number, maxBuffers: number, counters: QueueCounters) {
    this.partial = address >> 2;
    this.skipping = this.partial + 1;
    this.maxBuffers = maxBuffers;
    this.counters = counters;
  }

  /** True between the first and the last buffer of a frame. */
  get midFrame(): boolean {
    return (i32[this.partial] | i32[this.skipping]) !== 0;
  }

  /** Returns the packet that this buffer completes, if any. `sound` is false if the card found an error in it. */
  add(m: Mbuf, sound: boolean, last: boolean): Mbuf {
    const packet = (i32[this.partial] || m) as Mbuf;
    if (packet !== m) mbuf.chain(packet, m);
    const fits = mbuf.segments(packet) <= this.maxBuffers && !(last && mbuf.length(packet) < ethernet.LENGTH);
    if (sound && fits && i32[this.skipping] === 0) {
      i32[this.partial] = last ? 0 : packet;
      return last ? packet : NO_MBUF;
    }
    mbuf.free(packet);
    i32[this.partial] = 0;
    i32[this.skipping] = Number(!last);
    if (last) this.counters.addErrors(1);
    return NO_MBUF;
  }

  /** The rest of the frame will not come. */
  abandon(): void {
    mbuf.free(i32[this.partial] as Mbuf);
    i32[this.partial] = 0;
    i32[this.skipping] = 0;
  }
}
