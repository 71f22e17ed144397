import { arena, type Burst, MAX_BURST, type Mbuf, ordering, Ring } from "@burstline/core";
import type { QueueCounters } from "../../queues/counters.ts";
import { type HandOverPlan, WAITING_BYTES } from "./hand-over.ts";

const { i32 } = arena;

const NONE = -1;

// The packets that this thread is handing over. Those for one queue are linked in order, and go in one move.
const packets = new Int32Array(MAX_BURST);
const links = new Int32Array(MAX_BURST);
const destinations = new Int32Array(MAX_BURST);

/** One queue's end of the hand-over, on its lcore. */
export class Distributor {
  readonly inbox: Ring;
  private readonly rings: readonly Ring[];
  private readonly waiting: number;
  private readonly counters: QueueCounters;
  private readonly batch: Burst;
  /** By queue, the first and last of its packets. */
  private readonly firsts: Int32Array;
  private readonly lasts: Int32Array;
  private packetCount = 0;
  private destinationCount = 0;

  /** `batch` is an empty burst of the largest size, which it leaves empty. */
  constructor({ rings, waiting }: HandOverPlan, queue: number, counters: QueueCounters, batch: Burst) {
    this.rings = rings.map(Ring.at);
    this.inbox = this.rings[queue];
    this.waiting = waiting && waiting + queue * WAITING_BYTES;
    this.counters = counters;
    this.batch = batch;
    this.firsts = new Int32Array(rings.length).fill(NONE);
    this.lasts = new Int32Array(rings.length);
  }

  add(m: Mbuf, queue: number): void {
    const index = this.packetCount++;
    packets[index] = m;
    links[index] = NONE;
    if (this.firsts[queue] === NONE) {
      this.firsts[queue] = index;
      destinations[this.destinationCount++] = queue;
    } else {
      links[this.lasts[queue]] = index;
    }
    this.lasts[queue] = index;
  }

  /** Sends what has been added. What finds no room waits, on a lossless port, and is otherwise missed. */
  flush(): void {
    const { batch, waiting } = this;
    let left = 0;
    for (let next = 0; next < this.destinationCount; next++) {
      const queue = destinations[next];
      for (let index = this.firsts[queue]; index !== NONE; index = links[index]) batch.push(packets[index] as Mbuf);
      this.firsts[queue] = NONE;
      this.rings[queue].enqueueBurst(batch);
      if (waiting === 0 && batch.count > 0) {
        this.counters.addMissed(batch.count);
        batch.free();
      }
      for (let index = 0; index < batch.count; index++, left++) {
        i32[(waiting >> 2) + 1 + 2 * left] = batch.at(index);
        i32[(waiting >> 2) + 2 + 2 * left] = queue;
      }
      batch.count = 0;
    }
    if (left !== this.held) ordering.publish(waiting, left);
    this.packetCount = 0;
    this.destinationCount = 0;
  }

  /** Tries again with what is waiting. True if nothing is left, and the device may be read. */
  retry(): boolean {
    const { held } = this;
    if (held === 0) return true;
    const list = this.waiting >> 2;
    for (let index = 0; index < held; index++) this.add(i32[list + 1 + 2 * index] as Mbuf, i32[list + 2 + 2 * index]);
    this.flush();
    return this.held === 0;
  }

  private get held(): number {
    return this.waiting === 0 ? 0 : i32[this.waiting >> 2];
  }
}
