// A key has two buckets of eight slots, and goes into the emptier. It never moves, so a reader cannot miss it.
import { randomInt } from "node:crypto";
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { absorb, avalanche } from "./mixing.ts";
import { advance, after, lock, unchanged, unlock } from "./sharing.ts";
import { allocateForLookups, freeForLookups } from "./table-memory.ts";

const { i32, f64, view } = arena;

const SLOTS = 8;
const MAX_CAPACITY = 1 << 24;
const MAX_SIZE = 256;
/** With two choices, no bucket overflows in practice until about three quarters of all slots are taken. */
const FLOWS_PER_BUCKET = 5;
const EMPTY = 0;

enum Header {
  Buckets = 0,
  KeySize = 4,
  ValueSize = 8,
  Seed = 12,
  Timeout = 16,
  Lock = 64,
  Length = 128,
}

/** A slot is known by the address of its tag, which is a part of its key's hash. */
enum Bucket {
  Tags = 0,
  /** Odd while the slot is being written. */
  Versions = 32,
  LastUsed = 64,
  /** Each a key and then its value. */
  Entries = 128,
}

export interface FlowTableOptions {
  /** How many live flows it should have room for. */
  readonly capacity: number;
  /** In bytes, a multiple of 4. */
  readonly keySize: number;
  readonly valueSize: number;
  /** A flow is gone once it has been idle for this long, in the unit of the callers' `now`. The default is never. */
  readonly timeout?: number;
}

function check(option: string, value: number, min: number, max: number, step: number): void {
  if (value >= min && value <= max && value % step === 0) return;
  const kind = step === 1 ? "an integer" : `a multiple of ${step}`;
  throw new BurstlineError("EINVAL", `flow table: ${option} must be ${kind} from ${min} to ${max}, not ${value}`);
}

/** Whole cache lines, so that the low bits of a slot's address give its place in the bucket. */
const bucketBytes = (entrySize: number): number => Bucket.Entries + ((SLOTS * entrySize + 63) & ~63);
const placeOf = (slot: number): number => (slot >> 2) & (SLOTS - 1);
const bucketOf = (slot: number): number => slot & ~(4 * SLOTS - 1);
const lastUsedIndex = (slot: number): number => ((bucketOf(slot) + Bucket.LastUsed) >> 3) + placeOf(slot);
const tagOf = (hash: number): number => hash | 1;

function copyWords(to: number, from: number, size: number): number {
  let read = 0;
  for (let at = 0; at < size; at += 4) {
    const word = view.getInt32(from + at, true);
    view.setInt32(to + at, word, true);
    read |= word;
  }
  return read;
}

/**
 * An exact-match table whose entries age. Keys and values are passed by their addresses in the arena. Any thread may
 * read or write it, and readers take no lock. To use it on another thread, send `address`.
 */
export class FlowTable {
  readonly address: number;
  private readonly buckets: number;
  private readonly keySize: number;
  private readonly valueSize: number;
  private readonly bucketBytes: number;
  private readonly seed: number;

  private constructor(address: number) {
    this.address = address;
    this.buckets = i32[(address + Header.Buckets) >> 2];
    this.keySize = i32[(address + Header.KeySize) >> 2];
    this.valueSize = i32[(address + Header.ValueSize) >> 2];
    this.bucketBytes = bucketBytes(this.keySize + this.valueSize);
    this.seed = i32[(address + Header.Seed) >> 2];
  }

  static create({ capacity, keySize, valueSize, timeout = Number.POSITIVE_INFINITY }: FlowTableOptions): FlowTable {
    check("capacity", capacity, 1, MAX_CAPACITY, 1);
    check("keySize", keySize, 4, MAX_SIZE, 4);
    check("valueSize", valueSize, 0, MAX_SIZE, 4);
    if (!(timeout > 0)) throw new BurstlineError("EINVAL", `flow table: timeout must be above 0, not ${timeout}`);
    const buckets = Math.ceil(capacity / FLOWS_PER_BUCKET);
    const address = allocateForLookups(Header.Length + buckets * bucketBytes(keySize + valueSize), "a flow table");
    // The seed is secret, so that a sender cannot choose keys that share their buckets.
    i32.set([buckets, keySize, valueSize, randomInt(2 ** 32)], address >> 2);
    f64[(address + Header.Timeout) >> 3] = timeout;
    return new FlowTable(address);
  }

  static at(address: number): FlowTable {
    return new FlowTable(address);
  }

  /** If the flow is there, copies its value to `value` and counts it as used at `now`. A miss may spoil `value`. */
  lookup(key: number, value: number, now: number): boolean {
    const hash = this.hash(key);
    return this.read(this.first(hash), hash, key, value, now) || this.read(this.second(hash), hash, key, value, now);
  }

  /** Adds a flow, or changes its value. False if there is no room: a live flow is never pushed out. */
  set(key: number, value: number, now: number): boolean {
    const hash = this.hash(key);
    lock(this.address + Header.Lock);
    const slot = this.find(hash, key) || this.vacancy(hash, now);
    if (slot !== 0) {
      advance(slot + Bucket.Versions);
      copyWords(this.entryOf(slot), key, this.keySize);
      copyWords(this.entryOf(slot) + this.keySize, value, this.valueSize);
      f64[lastUsedIndex(slot)] = now;
      i32[slot >> 2] = tagOf(hash);
      advance(slot + Bucket.Versions);
    }
    unlock(this.address + Header.Lock);
    return slot !== 0;
  }

  delete(key: number): void {
    const hash = this.hash(key);
    lock(this.address + Header.Lock);
    const slot = this.find(hash, key);
    if (slot !== 0) i32[slot >> 2] = EMPTY;
    unlock(this.address + Header.Lock);
  }

  /** The number of live flows. It reads the whole table. */
  count(now: number): number {
    let live = 0;
    for (let index = 0; index < this.buckets; index++) live += this.liveIn(this.bucket(index), now);
    return live;
  }

  /** Gives the memory back to the arena. No thread may use the table any more. */
  destroy(): void {
    freeForLookups(this.address);
  }

  private hash(key: number): number {
    let hash = this.seed;
    for (let at = 0; at < this.keySize; at += 4) hash = absorb(hash, view.getInt32(key + at, true));
    return avalanche(hash);
  }

  private bucket(index: number): number {
    return this.address + Header.Length + index * this.bucketBytes;
  }

  private first(hash: number): number {
    return this.bucket((hash >>> 1) % this.buckets);
  }

  private second(hash: number): number {
    return this.first(avalanche(~hash));
  }

  private entryOf(slot: number): number {
    return bucketOf(slot) + Bucket.Entries + placeOf(slot) * (this.keySize + this.valueSize);
  }

  /** Zero if the entry has this key. */
  private difference(entry: number, key: number): number {
    let bits = 0;
    for (let at = 0; at < this.keySize; at += 4) bits |= i32[(entry + at) >> 2] ^ view.getInt32(key + at, true);
    return bits;
  }

  private isLive(slot: number, now: number): boolean {
    return i32[slot >> 2] !== EMPTY && now - f64[lastUsedIndex(slot)] < f64[(this.address + Header.Timeout) >> 3];
  }

  private read(bucket: number, hash: number, key: number, value: number, now: number): boolean {
    for (let slot = bucket; slot < bucket + 4 * SLOTS; slot += 4) {
      while (i32[slot >> 2] === tagOf(hash)) {
        const version = i32[(slot + Bucket.Versions) >> 2];
        const steady = slot + after(version);
        const difference = this.difference(this.entryOf(steady), key);
        const live = this.isLive(steady, now);
        const read = copyWords(value, this.entryOf(steady) + this.keySize, this.valueSize) | difference;
        if (!unchanged(slot + Bucket.Versions, version & ~1, read)) continue;
        if (difference !== 0) break;
        // Should the slot have gone to another flow just now, this only makes a fresh flow as fresh.
        if (live && f64[lastUsedIndex(slot)] < now) f64[lastUsedIndex(slot)] = now;
        return live;
      }
    }
    return false;
  }

  /** The slot that has this key, live or not, or 0. */
  private find(hash: number, key: number): number {
    return this.findIn(this.first(hash), hash, key) || this.findIn(this.second(hash), hash, key);
  }

  private findIn(bucket: number, hash: number, key: number): number {
    for (let slot = bucket; slot < bucket + 4 * SLOTS; slot += 4) {
      if (i32[slot >> 2] === tagOf(hash) && this.difference(this.entryOf(slot), key) === 0) return slot;
    }
    return 0;
  }

  private liveIn(bucket: number, now: number): number {
    let live = 0;
    for (let slot = bucket; slot < bucket + 4 * SLOTS; slot += 4) if (this.isLive(slot, now)) live++;
    return live;
  }

  private vacancy(hash: number, now: number): number {
    const first = this.first(hash);
    const second = this.second(hash);
    const bucket = this.liveIn(first, now) <= this.liveIn(second, now) ? first : second;
    for (let slot = bucket; slot < bucket + 4 * SLOTS; slot += 4) if (!this.isLive(slot, now)) return slot;
    return 0;
  }
}
