import { arena } from "@burstline/core";

const { view } = arena;

/** What DPDK's txonly writes behind the UDP header of a timed packet. */
export const TimeMark = { SIGNATURE: 0xbeef_c0de, INDEX: 4, QUEUE: 6, TIME: 8, LENGTH: 16 } as const;

/** When each packet of `set txtimes` is due. Times are in microseconds, and gaps in nanoseconds. */
export class BurstSchedule {
  /** Of the next packet. A late one does not delay those after it. */
  due: number;
  private index = 0;
  private readonly betweenBursts: number;
  private readonly betweenPackets: number;

  constructor(start: number, betweenBursts: number, betweenPackets: number) {
    this.betweenBursts = betweenBursts / 1000;
    this.betweenPackets = betweenPackets / 1000;
    this.due = start + this.betweenBursts;
  }

  /** Describes the next packet. One that just follows the packet before has no time. */
  writeMark(at: number, queue: number): void {
    const nanoseconds = this.index === 0 || this.betweenPackets > 0 ? 1000 * this.due : 0;
    view.setUint32(at, TimeMark.SIGNATURE);
    view.setUint16(at + TimeMark.INDEX, this.index);
    view.setUint16(at + TimeMark.QUEUE, queue);
    view.setUint32(at + TimeMark.TIME, nanoseconds / 2 ** 32);
    view.setUint32(at + TimeMark.TIME + 4, nanoseconds % 2 ** 32);
  }

  advance(burstSize: number): void {
    this.index = (this.index + 1) % burstSize;
    this.due += this.index === 0 ? this.betweenBursts : this.betweenPackets;
  }
}
