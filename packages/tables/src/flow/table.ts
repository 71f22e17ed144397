import { randomInt } from "node:crypto";
import { BurstlineError } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import { checkHandle, lock, unlock } from "@burstline/core/internal";
import { unchanged } from "../sharing.ts";
import { allocateForLookups, freeForLookups } from "../table-memory.ts";
import {
  awaitsReport,
  Bucket,
  bucketBytes,
  FLOW_TABLE_MAGIC,
  FLOWS_PER_BUCKET,
  Header,
  isFresh,
  isLive,
  lastUsedIndex,
  Tag,
  timeoutIndex,
} from "./layout.ts";
import { Slots } from "./slots.ts";

const { i32, u8, f64 } = arena;

const MAX_CAPACITY = 1 << 24;
const MAX_SIZE = 256;

export interface FlowTableOptions {
  /** How many live flows it should have room for. */
  readonly capacity: number;
  /** In bytes, a multiple of 4. */
  readonly keySize: number;
  readonly valueSize: number;
  /** A flow is gone once it has been idle for this long, in the unit of the callers' `now`. The default is never. */
  readonly timeout?: number;
  /** An expired flow keeps its room until `expire` has reported it. Otherwise a new flow may take it at once. */
  readonly reportsExpiry?: boolean;
}

/** A copy of a flow, outside the arena. */
export interface FlowEntry {
  readonly key: Uint8Array;
  readonly value: Uint8Array;
  readonly lastUsed: number;
  readonly timeout: number;
}

function check(option: string, value: number, min: number, max: number, step: number): void {
  if (value >= min && value <= max && value % step === 0) return;
  const kind = step === 1 ? "an integer" : `a multiple of ${step}`;
  throw new BurstlineError("EINVAL", `flow table: ${option} must be ${kind} from ${min} to ${max}, not ${value}`);
}

/**
 * An exact-match table whose entries age. Keys and values are passed by their addresses in the arena. Any thread may
 * read or write it, and readers take no lock. To use it on another thread, send `address`.
 */
export class FlowTable {
  readonly address: number;
  readonly keySize: number;
  readonly valueSize: number;
  /** How many places for flows it has, which `expire` goes round: some 1.6 times its capacity. */
  readonly slotCount: number;
  private readonly slots: Slots;

  private constructor(address: number) {
    this.address = address;
    this.slots = new Slots(address);
    this.keySize = this.slots.keySize;
    this.valueSize = this.slots.valueSize;
    this.slotCount = this.slots.count;
  }

  static create(options: FlowTableOptions): FlowTable {
    const { capacity, keySize, valueSize, timeout = Number.POSITIVE_INFINITY, reportsExpiry = false } = options;
    check("capacity", capacity, 1, MAX_CAPACITY, 1);
    check("keySize", keySize, 4, MAX_SIZE, 4);
    check("valueSize", valueSize, 0, MAX_SIZE, 4);
    if (!(timeout > 0)) throw new BurstlineError("EINVAL", `flow table: timeout must be above 0, not ${timeout}`);
    const buckets = Math.ceil(capacity / FLOWS_PER_BUCKET);
    const address = allocateForLookups(Header.Length + buckets * bucketBytes(keySize + valueSize), "a flow table");
    // The seed is secret, so that a sender cannot choose keys that share their buckets.
    i32.set([FLOW_TABLE_MAGIC, buckets, keySize, valueSize, randomInt(2 ** 32), reportsExpiry ? 1 : 0], address >> 2);
    f64[(address + Header.Timeout) >> 3] = timeout;
    return new FlowTable(address);
  }

  /** Opens a table that any thread has made. It throws if there is none at this address. */
  static at(address: number): FlowTable {
    checkHandle("FlowTable", address);
    if (i32[(address + Header.Magic) >> 2] === FLOW_TABLE_MAGIC) return new FlowTable(address);
    throw new BurstlineError("EINVAL", `FlowTable.at: what is at ${address} is not a flow table, or was destroyed`);
  }

  /** If the flow is there, copies its value to `value` and counts it as used at `now`. A miss may spoil `value`. */
  lookup(key: number, value: number, now: number): boolean {
    const slot = this.slots.read(key, value, now);
    if (slot === 0) return false;
    // Should the slot have gone to another flow just now, this only makes a fresh flow as fresh.
    if (f64[lastUsedIndex(slot)] < now) f64[lastUsedIndex(slot)] = now;
    return true;
  }

  /** As `lookup`, but the flow does not count as used. */
  peek(key: number, value: number, now: number): boolean {
    return this.slots.read(key, value, now) !== 0;
  }

  /**
   * Adds a flow, or changes its value. False if there is no room: a live flow is never pushed out. Without a `timeout`,
   * a live flow keeps its own, and a new one gets the table's.
   */
  set(key: number, value: number, now: number, timeout?: number): boolean {
    const hash = this.slots.hash(key);
    this.lockAt(now);
    const found = this.slots.find(hash, key);
    const slot = found !== 0 && isFresh(found, now) ? found : this.slots.claim(hash, found, now);
    if (slot !== 0) this.slots.write(slot, hash, key, value, now, timeout);
    this.unlock();
    return slot !== 0;
  }

  /** Adds a flow unless it is there, in which case nothing changes. Of threads that race to add one, only one does. */
  insert(key: number, value: number, now: number, timeout?: number): "added" | "present" | "full" {
    const hash = this.slots.hash(key);
    this.lockAt(now);
    const found = this.slots.find(hash, key);
    const isPresent = found !== 0 && isFresh(found, now);
    const slot = isPresent ? 0 : this.slots.claim(hash, found, now);
    if (slot !== 0) this.slots.write(slot, hash, key, value, now, timeout);
    this.unlock();
    if (isPresent) return "present";
    return slot === 0 ? "full" : "added";
  }

  /** Removes a flow, which `expire` then does not report. To have it reported, `set` it with a timeout of 0. */
  delete(key: number): void {
    const hash = this.slots.hash(key);
    lock(this.address + Header.Lock);
    const slot = this.slots.find(hash, key);
    if (slot !== 0) i32[slot >> 2] = Tag.Empty;
    this.unlock();
  }

  /**
   * Looks at the next `limit` slots, by default all, removes the flows in them that have expired, and returns how many.
   * Each is given once to `onExpired`, as addresses that hold until it returns. It may use the table meanwhile.
   */
  expire(now: number, onExpired: (key: number, value: number) => void, limit: number = this.slotCount): number {
    if (!this.slots.reportsExpiry)
      throw new BurstlineError("EINVAL", "flow table: expire needs a table that was made with reportsExpiry: true");
    if (!(limit >= 0)) throw new BurstlineError("EINVAL", `flow table: limit must be 0 or more, not ${limit}`);
    const count = Math.min(Math.ceil(limit), this.slotCount) | 0;
    const sweep = (this.address + Header.Sweep) >> 2;
    this.lockAt(now);
    let index = i32[sweep];
    i32[sweep] = (index + count) % this.slotCount;
    this.unlock();
    let expired = 0;
    for (let left = count; left > 0; left--) {
      const slot = this.slots.at(index);
      if (awaitsReport(slot, now) && this.report(slot, now, onExpired)) expired++;
      if (++index === this.slotCount) index = 0;
    }
    return expired;
  }

  /**
   * Copies the next live flow to `key` and `value`, and returns the cursor to go on from, or 0 if there are no more.
   * Start with a cursor of 0. A flow that is there all the while comes exactly once, whatever else changes.
   */
  iterate(cursor: number, key: number, value: number, now: number): number {
    for (let index = cursor >>> 0; index < this.slotCount; index++)
      if (this.slots.copy(this.slots.at(index), key, value, now)) return index + 1;
    return 0;
  }

  /** Copies of the live flows, for code off the data path. The default `now` is the last that a writer gave. */
  *entries(now: number = this.time()): Generator<FlowEntry, void, undefined> {
    for (let index = 0; index < this.slotCount; index++) {
      const entry = this.entryIn(this.slots.at(index), now);
      if (entry !== undefined) yield entry;
    }
  }

  /** `peek` for code off the data path: a copy of the value. The default `now` is the last that a writer gave. */
  get(key: Uint8Array, now: number = this.time()): Uint8Array | undefined {
    if (!(key instanceof Uint8Array) || key.length !== this.keySize)
      throw new BurstlineError("EINVAL", `flow table: get takes a key as a Uint8Array of ${this.keySize} bytes`);
    const scratch = arena.allocate(this.keySize + this.valueSize, { purpose: "a flow" });
    const value = scratch + this.keySize;
    u8.set(key, scratch);
    const copy = this.peek(scratch, value, now) ? u8.slice(value, value + this.valueSize) : undefined;
    arena.free(scratch);
    return copy;
  }

  /** The number of live flows. It reads the whole table. The default `now` is the last that a writer gave. */
  count(now: number = this.time()): number {
    let live = 0;
    for (let index = 0; index < this.slotCount; index++) if (isLive(this.slots.at(index), now)) live++;
    return live;
  }

  /** Gives the memory back to the arena. No thread may use the table any more. */
  destroy(): void {
    i32[(this.address + Header.Magic) >> 2] = 0;
    freeForLookups(this.address);
  }

  private time(): number {
    return f64[(this.address + Header.Time) >> 3];
  }

  private lockAt(now: number): void {
    lock(this.address + Header.Lock);
    f64[(this.address + Header.Time) >> 3] = now;
  }

  private unlock(): void {
    unlock(this.address + Header.Lock);
  }

  /** False if another thread has used or reported the flow first. The callback runs without the lock. */
  private report(slot: number, now: number, onExpired: (key: number, value: number) => void): boolean {
    lock(this.address + Header.Lock);
    const isOurs = awaitsReport(slot, now);
    if (isOurs) i32[slot >> 2] = Tag.Reporting;
    this.unlock();
    if (!isOurs) return false;
    try {
      onExpired(this.slots.entryOf(slot), this.slots.entryOf(slot) + this.keySize);
    } finally {
      ordering.publish(slot, Tag.Empty);
    }
    return true;
  }

  private entryIn(slot: number, now: number): FlowEntry | undefined {
    while (isLive(slot, now)) {
      const version = ordering.acquire(slot + Bucket.Versions);
      const key = this.slots.entryOf(slot);
      const value = key + this.keySize;
      const entry = {
        key: u8.slice(key, value),
        value: u8.slice(value, value + this.valueSize),
        lastUsed: f64[lastUsedIndex(slot)],
        timeout: f64[timeoutIndex(slot)],
      };
      const live = isLive(slot, now);
      ordering.barrier();
      if (live && unchanged(slot + Bucket.Versions, version & ~1, 0)) return entry;
    }
    return undefined;
  }
}
