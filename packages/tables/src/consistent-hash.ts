// Rendezvous hashing, worked out ahead for each bucket: every backend draws a lot for it, and the highest wins. A lot
// depends only on the bucket and the backend's name, so no change of the other backends can reorder two that stay.

import { createHash } from "node:crypto";
import { BurstlineError, quote } from "@burstline/config";
import { arena } from "@burstline/core";
import { checkHandle } from "@burstline/core/internal";
import { absorb, avalanche } from "./mixing.ts";

const { i32 } = arena;

const BUCKETS = 1 << 16;
const MAX_BACKENDS = 4096;
const NONE = -1;

/** Each a name, which alone decides its flows, and the number that a lookup is to give for it. */
type Backends = Iterable<readonly [name: string, value: number]>;

function draw(backends: Backends): Int32Array {
  // In order of name, so that a tie goes the same way whatever order they came in.
  const sorted = [...new Map(backends)].sort(([a], [b]) => (a < b ? -1 : 1));
  if (sorted.length > MAX_BACKENDS) throw new BurstlineError("E2BIG", `there may be at most ${MAX_BACKENDS} backends`);
  const winners = new Int32Array(BUCKETS).fill(NONE);
  const highest = new Int32Array(BUCKETS).fill(-1);
  for (const [name, value] of sorted) {
    if (value !== (value & 0x7fffffff)) {
      throw new BurstlineError("EINVAL", `backend ${quote(name)}: ${value} is not an integer from 0 to 2147483647`);
    }
    const digest = createHash("sha256").update(name).digest();
    const [first, second] = [digest.readInt32LE(0), digest.readInt32LE(4)];
    for (let bucket = 0; bucket < BUCKETS; bucket++) {
      const lot = avalanche(absorb(first, bucket) ^ second) >>> 1;
      if (lot <= highest[bucket]) continue;
      highest[bucket] = lot;
      winners[bucket] = value;
    }
  }
  return winners;
}

/**
 * Shares hashes out evenly among backends. Taking one away moves only its own, and adding one moves hashes only to it.
 * To use it on another thread, send `address`.
 */
export class ConsistentHash {
  readonly address: number;

  private constructor(address: number) {
    this.address = address;
  }

  static create(backends: Backends): ConsistentHash {
    const winners = draw(backends);
    const table = new ConsistentHash(arena.allocate(4 * BUCKETS, { purpose: "a consistent hash" }));
    table.store(winners);
    return table;
  }

  static at(address: number): ConsistentHash {
    return new ConsistentHash(checkHandle("ConsistentHash", address));
  }

  /** The value of the backend for a well-mixed hash, such as `flowHash` gives. With no backends, -1. */
  lookup(hash: number): number {
    return i32[(this.address >> 2) + (hash & (BUCKETS - 1))];
  }

  /** Replaces the backends, from one thread at a time. Meanwhile, a lookup gives the old answer or the new. */
  update(backends: Backends): void {
    this.store(draw(backends));
  }

  /** Gives the memory back to the arena. No thread may use the table any more. */
  destroy(): void {
    arena.free(this.address);
  }

  /** Word by word, because a bulk copy may tear them. */
  private store(winners: Int32Array): void {
    for (let bucket = 0; bucket < BUCKETS; bucket++) i32[(this.address >> 2) + bucket] = winners[bucket];
  }
}
