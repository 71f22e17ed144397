// A bounded queue of bytes in the arena, from any number of lcores to the main thread. A writer claims a run of it,
// fills that, and then publishes its size, so no writer ever waits for another. The reader zeroes what it has taken.
import { arena, ordering } from "@burstline/core";
import { MAX_THREADS, THREAD_SLOT } from "@burstline/core/internal";
import { MAX_SNAP_LENGTH, packetBlockSize } from "./pcapng.ts";

const { u8, i32, f64 } = arena;

/** Positions count bytes, and wrap as signed words do. */
enum Header {
  Claimed = 0,
  Taken = 64,
  Capacity = 68,
  /** A word for each thread, on a line of its own: an atomic addition would cost half as much as a burst. */
  Missed = 128,
}

const CACHE_LINE = 64;
const HEADER_LENGTH = Header.Missed + MAX_THREADS * CACHE_LINE;

enum RunField {
  /** Zero until the run is complete. */
  Size = 0,
  Port = 4,
  Time = 8,
  Bytes = 16,
}

/** The most bytes in a run. One that starts near the end goes on past it, into this much spare room. */
export const MAX_RUN = packetBlockSize(MAX_SNAP_LENGTH);

const spaceFor = (size: number): number => (RunField.Bytes + size + 7) & ~7;

export interface Run {
  readonly start: number;
  readonly end: number;
  readonly port: number;
  /** By the monotonic clock. */
  readonly time: number;
}

export class Spool {
  readonly address: number;
  private readonly capacity: number;
  private missedBefore = 0;
  /** How far the reader had got when this writer last found no room. No position is odd. */
  private refusedAt = 1;

  constructor(address: number) {
    this.address = address;
    this.capacity = i32[(address + Header.Capacity) >> 2];
  }

  /** `capacity` is a power of two. */
  static create(capacity: number): Spool {
    const address = arena.allocate(HEADER_LENGTH + capacity + spaceFor(MAX_RUN), { purpose: "a capture's buffer" });
    i32[(address + Header.Capacity) >> 2] = capacity;
    return new Spool(address);
  }

  /** A claim has failed, and the reader has made no room since. */
  get isFull(): boolean {
    if (i32[(this.address + Header.Taken) >> 2] === this.refusedAt) return true;
    this.refusedAt = 1;
    return false;
  }

  /** The address of `size` zeroed bytes, which must then be given to `commit`. Zero if there is no room. */
  claim(size: number): number {
    for (;;) {
      // In this order, a stale value can only make the room seem less.
      const taken = ordering.acquire(this.address + Header.Taken);
      const claimed = ordering.acquire(this.address + Header.Claimed);
      const next = (claimed + spaceFor(size)) | 0;
      if (((next - taken) | 0) > this.capacity) {
        this.refusedAt = taken;
        return 0;
      }
      if (ordering.claim(this.address + Header.Claimed, claimed, next)) return this.runAt(claimed) + RunField.Bytes;
    }
  }

  commit(start: number, size: number, port: number, time: number): void {
    const run = start - RunField.Bytes;
    i32[(run + RunField.Port) >> 2] = port;
    f64[(run + RunField.Time) >> 3] = time;
    ordering.publish(run + RunField.Size, size);
  }

  addMissed(count: number): void {
    i32[(this.address + Header.Missed + THREAD_SLOT * CACHE_LINE) >> 2] += count;
  }

  /** For the reader: how many packets found no room since it last asked. */
  takeMissed(): number {
    const before = this.missedBefore;
    this.missedBefore = 0;
    for (let at = this.address + Header.Missed; at < this.address + HEADER_LENGTH; at += CACHE_LINE)
      this.missedBefore = (this.missedBefore + i32[at >> 2]) | 0;
    return (this.missedBefore - before) >>> 0;
  }

  /** For the reader: the time of the oldest run, or infinity if no run is complete. */
  get nextTime(): number {
    const run = this.runAt(i32[(this.address + Header.Taken) >> 2]);
    return ordering.acquire(run + RunField.Size) === 0 ? Number.POSITIVE_INFINITY : f64[(run + RunField.Time) >> 3];
  }

  /** For the reader: shows `use` the oldest run, and then frees it. False if no run is complete. */
  take(use: (run: Run) => void): boolean {
    const taken = i32[(this.address + Header.Taken) >> 2];
    const run = this.runAt(taken);
    const size = ordering.acquire(run + RunField.Size);
    if (size === 0) return false;
    const start = run + RunField.Bytes;
    use({ start, end: start + size, port: i32[(run + RunField.Port) >> 2], time: f64[(run + RunField.Time) >> 3] });
    u8.fill(0, run, start + size);
    ordering.publish(this.address + Header.Taken, (taken + spaceFor(size)) | 0);
    return true;
  }

  destroy(): void {
    arena.free(this.address);
  }

  private runAt(position: number): number {
    return this.address + HEADER_LENGTH + (position & (this.capacity - 1));
  }
}
