import { arena, ordering } from "@burstline/core";

const { f64 } = arena;

enum Slot {
  Packets,
  Bytes,
  Errors,
  NoMbuf,
  Missed,
  Filtered,
  RuleDropped,
  Isolated,
  GsoPackets,
  GsoSegments,
  /** Odd from `beginUpdate` to `endUpdate`. */
  Turn,
  SettledPackets,
  SettledBytes,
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
  /** Packets that a flow rule in software dropped, and that none wanted in isolated mode. Neither were received. */
  readonly ruleDropped: number;
  readonly isolated: number;
  /** Of `packets`, those that were long frames still to be cut, and how many segments they stood for. */
  readonly gsoPackets: number;
  readonly gsoSegments: number;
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

  /** @internal */
  addSegmented(packets: number, segments: number): void {
    f64[this.first + Slot.GsoPackets] += packets;
    f64[this.first + Slot.GsoSegments] += segments;
  }

  /** @internal */
  addRuledOut(dropped: number, isolated: number): void {
    f64[this.first + Slot.RuleDropped] += dropped;
    f64[this.first + Slot.Isolated] += isolated;
  }

  /** @internal Packets may be taken back until `endUpdate`, so readers get the totals as they are now, which never fall. */
  beginUpdate(): void {
    f64[this.first + Slot.SettledPackets] = f64[this.first + Slot.Packets];
    f64[this.first + Slot.SettledBytes] = f64[this.first + Slot.Bytes];
    f64[this.first + Slot.Turn] += 1;
  }

  /** @internal */
  endUpdate(): void {
    f64[this.first + Slot.Turn] += 1;
  }

  /** @internal The queue's thread has packets in its hands that it may yet pass to another queue. */
  get hasUnsettled(): boolean {
    return this.slot(Slot.Turn) % 2 === 1 && this.slot(Slot.Packets) !== this.slot(Slot.SettledPackets);
  }

  read(): QueueStats {
    const turn = this.slot(Slot.Turn);
    const [packets, bytes, errors, noMbuf, missed, filtered, ruleDropped, isolated, gsoPackets, gsoSegments] =
      f64.subarray(this.first, this.first + Slot.Turn);
    const stats = { packets, bytes, errors, noMbuf, missed, filtered, ruleDropped, isolated, gsoPackets, gsoSegments };
    if (turn % 2 === 0 && this.slot(Slot.Turn) === turn) return stats;
    return { ...stats, packets: this.slot(Slot.SettledPackets), bytes: this.slot(Slot.SettledBytes) };
  }

  private slot(slot: Slot): number {
    ordering.barrier();
    const value = f64[this.first + slot];
    ordering.barrier();
    return value;
  }
}
