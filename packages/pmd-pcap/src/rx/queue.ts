import { arena, type Burst, type Mbuf, Mempool, mbuf, ordering, RxFlag } from "@burstline/core";
import { QueueCounters, type QueueSetup, type RxQueue } from "@burstline/ethdev";
import { Skip } from "../format/frame.ts";
import { Entry } from "./entry.ts";
import { entrySize, Field, FrameBuffer, InputState, WAKE_INTERVAL, WRAP } from "./frame-buffer.ts";
import { captureKernels } from "./kernels.ts";
import { explainSkip } from "./skips.ts";

const { i32 } = arena;
const { acquire, publish, signal } = ordering;

interface CaptureRxArgs {
  readonly queue: QueueSetup;
  /** The address of the frame buffer. */
  readonly buffer: number;
  readonly label: string;
}

function stamp(m: Mbuf, entry: number): void {
  mbuf.setRxFlags(m, RxFlag.TIMESTAMP);
  mbuf.setTimestamp(m, i32[(entry + Entry.Seconds) >> 2], i32[(entry + Entry.Nanoseconds) >> 2]);
}

class CaptureRx implements RxQueue {
  private readonly address: number;
  private readonly buffer: FrameBuffer;
  private readonly label: string;
  private readonly port: number;
  private readonly pool: Mempool;
  private readonly counters: QueueCounters;
  private readonly kernels = captureKernels();
  /** What a chain of every mbuf in the pool would hold. */
  private readonly largest: number;

  constructor({ queue, buffer, label }: CaptureRxArgs) {
    this.address = buffer;
    this.buffer = new FrameBuffer(buffer);
    this.label = label;
    this.port = queue.port;
    this.pool = Mempool.at(queue.pool);
    this.counters = new QueueCounters(queue.counters);
    this.largest = Math.min(this.pool.count * this.pool.dataRoom, 1 << 29);
  }

  receive(burst: Burst): void {
    const { address } = this;
    // The state first: once it says that the file loops, the tail is the file's end.
    const looping = acquire(address + Field.InputState) === InputState.Looping;
    const tail = acquire(address + Field.Tail);
    const start = i32[(address + Field.Head) >> 2];
    let head = this.deliver(burst, start, tail);
    while (looping && head === tail && burst.room > 0) {
      const before = burst.count;
      head = this.deliver(burst, 0, tail);
      if (burst.count === before) break;
    }
    if (head === start) return;
    publish(address + Field.Head, head);
    if (!looping && (head < start || (head ^ start) >= WAKE_INTERVAL)) signal(address + Field.Wake);
  }

  /** Takes entries until the tail, a full burst or an empty pool. Returns the new head. */
  private deliver(burst: Burst, from: number, tail: number): number {
    const entries = this.address + Field.Entries;
    let head = this.deliverInBulk(burst, from, tail);
    const before = burst.count;
    let bytes = 0;
    while (head !== tail && burst.room > 0) {
      const entry = entries + head;
      const length = i32[(entry + Entry.Length) >> 2];
      if (length <= 0 || length > this.largest) {
        head = length === WRAP ? 0 : head + this.skip(length);
        continue;
      }
      const m = this.pool.copyIn(entry + Entry.Data, length);
      if (m === 0) {
        this.counters.addNoMbuf(1);
        break;
      }
      mbuf.setPort(m, this.port);
      stamp(m, entry);
      burst.push(m);
      bytes += length;
      head += entrySize(length);
    }
    if (bytes > 0) this.counters.add(burst.count - before, bytes);
    return head;
  }

  /** The usual case: a run of frames that each fit one mbuf. Returns the new head. */
  private deliverInBulk(burst: Burst, from: number, tail: number): number {
    const { address, kernels, pool } = this;
    const entries = address + Field.Entries;
    const { count: first, room } = burst;
    // To count the entries first would be a chain of cache misses, so it takes mbufs for a whole burst.
    if (kernels === undefined || from === tail || !pool.allocateBulk(burst, room, 0, this.port)) return from;
    const table = burst.table + 4 * first;
    const reached = address + Field.Reached;
    const count = kernels.fillFromEntries(
      table,
      room,
      entries + from,
      entries + tail,
      pool.dataRoom,
      RxFlag.TIMESTAMP,
      reached,
    );
    burst.count = first + count;
    if (count < room) pool.returnRaw(table + 4 * count, room - count);
    this.counters.add(count, burst.markReceived(this.port, first));
    return i32[reached >> 2] - entries;
  }

  /** Counts an entry that yields no packet, and returns its size. */
  private skip(length: number): number {
    const reason: Skip = length < 0 ? -length : Skip.PoolTooSmall;
    this.counters.addErrors(1);
    this.buffer.countSkipped(reason);
    if (reason !== Skip.PoolTooSmall) return entrySize(0);
    if (this.buffer.isNews(reason)) {
      const why = `the whole of mempool ${this.pool.name} holds only ${this.largest}`;
      explainSkip(this.label, reason, `a frame of ${length} bytes`, why);
    }
    return entrySize(length);
  }
}

export function captureRx(args: CaptureRxArgs): RxQueue {
  return new CaptureRx(args);
}

export function emptyRx(): RxQueue {
  return { receive: () => {}, descriptors: [] };
}
