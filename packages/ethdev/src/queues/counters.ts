import { arena } from "@burstline/core";

const { f64 } = arena;

enum Slot {
  Packets,
  Bytes,
  Errors,
  NoMbuf,
  Missed,
  Filtered,
  Count,
}

export interface QueueStats {
  readonly packets: number;
  readonly bytes: number;
  readonly errors: number;
  /** Packets that had to wait, or were lost, for want of an mbuf. */
  readonly noMbuf: number;
  /** Packets that were lost because the queue was full. */
  readonly missed: number;
  /** Packets that were received, and then refused by an address or VLAN filter in software. */
  readonly filtered: number;
}

/**
 * One queue's running totals. Only the thread that uses the queue writes them, and any thread may read them. They are
 * doubles, which JavaScript adds and stores whole without allocating, and which are exact up to 2^53.
 */
export class QueueCounters {
  private readonly first: number;

  static allocate(): number {
    return arena.allocate(8 * Slot.Count, { purpose: "a queue's counters" });
  }

  constructor(address: number) {
    this.first = address >> 3;
  }

  add(packets: number, bytes: number): void {
    f64[this.first + Slot.Packets] += packets;
    f64[this.first + Slot.Bytes] += bytes;
  }

  addErrors(packets: number): void {
    f64[this.first + Slot.Errors] += packets;
  }

  addNoMbuf(packets: number): void {
    f64[this.first + Slot.NoMbuf] += packets;
  }

  addMissed(packets: number): void {
    f64[this.first + Slot.Missed] += packets;
  }

  addFiltered(packets: number): void {
    f64[this.first + Slot.Filtered] += packets;
  }

  read(): QueueStats {
    const [packets, bytes, errors, noMbuf, missed, filtered] = f64.subarray(this.first, this.first + Slot.Count);
    return { packets, bytes, errors, noMbuf, missed, filtered };
  }
}
