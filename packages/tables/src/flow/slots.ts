import { arena } from "@burstline/core";
import { absorb, avalanche } from "../mixing.ts";
import { advance, after, unchanged } from "../sharing.ts";
import {
  Bucket,
  bucketBytes,
  bucketOf,
  Header,
  isFresh,
  isLive,
  lastUsedIndex,
  placeOf,
  SLOTS,
  Tag,
  tagOf,
  timeoutIndex,
} from "./layout.ts";

const { i32, f64, view } = arena;

/** Returns a word that depends on all that was read. */
function copyWords(to: number, from: number, size: number): number {
  let read = 0;
  for (let at = 0; at < size; at += 4) {
    const word = view.getInt32(from + at, true);
    view.setInt32(to + at, word, true);
    read |= word;
  }
  return read;
}

/** Finds, reads and writes the slots of a flow table. Where there is no such slot, the answer is 0. */
export class Slots {
  readonly count: number;
  readonly keySize: number;
  readonly valueSize: number;
  readonly reportsExpiry: boolean;
  private readonly table: number;
  private readonly buckets: number;
  private readonly bucketBytes: number;
  private readonly seed: number;

  constructor(table: number) {
    this.table = table;
    this.buckets = i32[(table + Header.Buckets) >> 2];
    this.count = this.buckets * SLOTS;
    this.keySize = i32[(table + Header.KeySize) >> 2];
    this.valueSize = i32[(table + Header.ValueSize) >> 2];
    this.reportsExpiry = i32[(table + Header.ReportsExpiry) >> 2] !== 0;
    this.bucketBytes = bucketBytes(this.keySize + this.valueSize);
    this.seed = i32[(table + Header.Seed) >> 2];
  }

  /** The slot with this number, from 0 to `count`. */
  at(index: number): number {
    return this.bucket((index / SLOTS) | 0) + 4 * (index & (SLOTS - 1));
  }

  entryOf(slot: number): number {
    return bucketOf(slot) + Bucket.Entries + placeOf(slot) * (this.keySize + this.valueSize);
  }

  hash(key: number): number {
    let hash = this.seed;
    for (let at = 0; at < this.keySize; at += 4) hash = absorb(hash, view.getInt32(key + at, true));
    return avalanche(hash);
  }

  /** The slot of the live flow with this key, whose value it copies out. It needs no lock. */
  read(key: number, value: number, now: number): number {
    const hash = this.hash(key);
    return (
      this.readIn(this.first(hash), hash, key, value, now) || this.readIn(this.second(hash), hash, key, value, now)
    );
  }

  /** Copies out a slot's key and value, if it has a live flow. It needs no lock. */
  copy(slot: number, key: number, value: number, now: number): boolean {
    for (;;) {
      const version = i32[(slot + Bucket.Versions) >> 2];
      const steady = slot + after(version);
      if (!isLive(steady, now)) return false;
      const entry = this.entryOf(steady);
      const read = copyWords(key, entry, this.keySize) | copyWords(value, entry + this.keySize, this.valueSize);
      if (unchanged(slot + Bucket.Versions, version & ~1, read)) return true;
    }
  }

  /** For the lock's holder: the slot that has this key, live or not. */
  find(hash: number, key: number): number {
    return this.findIn(this.first(hash), hash, key) || this.findIn(this.second(hash), hash, key);
  }

  /** For the lock's holder: a slot for a new flow. `expired` is what `find` gave for its key. */
  claim(hash: number, expired: number, now: number): number {
    if (expired !== 0 && !this.reportsExpiry) return expired;
    if (expired !== 0) i32[expired >> 2] = Tag.Superseded;
    const first = this.first(hash);
    const second = this.second(hash);
    const bucket = this.vacanciesIn(first, now) >= this.vacanciesIn(second, now) ? first : second;
    for (let slot = bucket; slot < bucket + 4 * SLOTS; slot += 4) if (this.isVacant(slot, now)) return slot;
    return 0;
  }

  /** For the lock's holder. */
  write(slot: number, hash: number, key: number, value: number, now: number, timeout: number | undefined): void {
    const keepsTimeout = timeout === undefined && isLive(slot, now);
    advance(slot + Bucket.Versions);
    copyWords(this.entryOf(slot), key, this.keySize);
    copyWords(this.entryOf(slot) + this.keySize, value, this.valueSize);
    f64[lastUsedIndex(slot)] = now;
    if (timeout !== undefined) f64[timeoutIndex(slot)] = timeout;
    else if (!keepsTimeout) f64[timeoutIndex(slot)] = f64[(this.table + Header.Timeout) >> 3];
    i32[slot >> 2] = tagOf(hash);
    advance(slot + Bucket.Versions);
  }

  private bucket(index: number): number {
    return this.table + Header.Length + index * this.bucketBytes;
  }

  private first(hash: number): number {
    return this.bucket((hash >>> 1) % this.buckets);
  }

  private second(hash: number): number {
    return this.first(avalanche(~hash));
  }

  /** Zero if the entry has this key. */
  private difference(entry: number, key: number): number {
    let bits = 0;
    for (let at = 0; at < this.keySize; at += 4) bits |= i32[(entry + at) >> 2] ^ view.getInt32(key + at, true);
    return bits;
  }

  private readIn(bucket: number, hash: number, key: number, value: number, now: number): number {
    for (let slot = bucket; slot < bucket + 4 * SLOTS; slot += 4) {
      while (i32[slot >> 2] === tagOf(hash)) {
        const version = i32[(slot + Bucket.Versions) >> 2];
        const steady = slot + after(version);
        const difference = this.difference(this.entryOf(steady), key);
        const live = i32[steady >> 2] === tagOf(hash) && isFresh(steady, now);
        const read = copyWords(value, this.entryOf(steady) + this.keySize, this.valueSize) | difference;
        if (!unchanged(slot + Bucket.Versions, version & ~1, read)) continue;
        if (difference !== 0) break;
        return live ? slot : 0;
      }
    }
    return 0;
  }

  private findIn(bucket: number, hash: number, key: number): number {
    for (let slot = bucket; slot < bucket + 4 * SLOTS; slot += 4) {
      if (i32[slot >> 2] === tagOf(hash) && this.difference(this.entryOf(slot), key) === 0) return slot;
    }
    return 0;
  }

  private isVacant(slot: number, now: number): boolean {
    return i32[slot >> 2] === Tag.Empty || (!this.reportsExpiry && !isFresh(slot, now));
  }

  private vacanciesIn(bucket: number, now: number): number {
    let vacancies = 0;
    for (let slot = bucket; slot < bucket + 4 * SLOTS; slot += 4) if (this.isVacant(slot, now)) vacancies++;
    return vacancies;
  }
}
