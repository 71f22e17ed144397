// A key has two buckets of eight slots, and goes into the emptier. It never moves, so a reader cannot miss it.
import { arena } from "@burstline/core";

const { i32, f64 } = arena;

export const SLOTS = 8;
/** With two choices, no bucket overflows in practice until about three quarters of all slots are taken. */
export const FLOWS_PER_BUCKET = 5;
export const FLOW_TABLE_MAGIC = 0x464c4f57;

export enum Header {
  Magic = 0,
  Buckets = 4,
  KeySize = 8,
  ValueSize = 12,
  Seed = 16,
  ReportsExpiry = 20,
  Timeout = 24,
  Lock = 64,
  /** The number of the slot that `expire` looks at next. */
  Sweep = 68,
  /** The `now` of the last writer. */
  Time = 72,
  Length = 128,
}

/** A bucket starts with a tag for each slot, and a slot is known by the address of its tag. */
export enum Bucket {
  /** Odd while the slot is being written. */
  Versions = 32,
  /** When each flow was last used, and then its timeout. */
  Ages = 64,
  /** Each a key and then its value. */
  Entries = 192,
}

/** A tag that is odd is a part of its key's hash. No lookup matches these others. */
export enum Tag {
  Empty = 0,
  /** An expired flow, still to be reported, whose key has been given to a new one. */
  Superseded = 2,
  /** An expired flow that a callback is reading. */
  Reporting = 4,
}

export const tagOf = (hash: number): number => hash | 1;

/** Whole cache lines, so that the low bits of a slot's address give its place in the bucket. */
export const bucketBytes = (entrySize: number): number => Bucket.Entries + ((SLOTS * entrySize + 63) & ~63);
export const placeOf = (slot: number): number => (slot >> 2) & (SLOTS - 1);
export const bucketOf = (slot: number): number => slot & ~(4 * SLOTS - 1);
export const lastUsedIndex = (slot: number): number => ((bucketOf(slot) + Bucket.Ages) >> 3) + 2 * placeOf(slot);
export const timeoutIndex = (slot: number): number => lastUsedIndex(slot) + 1;

export function isFresh(slot: number, now: number): boolean {
  const index = lastUsedIndex(slot);
  return now - f64[index] < f64[index + 1];
}

export const isLive = (slot: number, now: number): boolean => (i32[slot >> 2] & 1) !== 0 && isFresh(slot, now);

export function awaitsReport(slot: number, now: number): boolean {
  const tag = i32[slot >> 2];
  return tag === Tag.Superseded || ((tag & 1) !== 0 && !isFresh(slot, now));
}
