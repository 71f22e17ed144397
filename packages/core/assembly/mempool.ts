import { MbufField, MbufShape } from "../src/layouts/mbuf";
import { Block, CacheField, PoolField } from "../src/layouts/mempool";
import { acquire, claim } from "./ordering";
import { park, unpark, unparkBlocks } from "./parking";
import { ringDequeue, ringEnqueue } from "./ring";

const GATHERED_AT_ONCE = 1024;

function entry(cache: i32, index: i32): i32 {
  return cache + CacheField.Entries + (index << 2);
}

/** Tops a cache up from the pool's ring, then with what is parked, and only then with mbufs that have never been used. */
function refill(pool: i32, cache: i32, needed: i32): i32 {
  const target = needed + load<i32>(pool, PoolField.CacheSize);
  let count = load<i32>(cache, CacheField.Count);
  count += ringDequeue(load<i32>(pool, PoolField.Ring), entry(cache, count), target - count, 1);
  if (count < needed && load<i32>(pool, PoolField.Parking)) count += unpark(pool, entry(cache, count), target - count);
  while (count < needed) {
    const touched = acquire(pool + PoolField.Touched);
    const fresh = min(target - count, load<i32>(pool, PoolField.Count) - touched);
    if (fresh === 0) break;
    if (!claim(pool + PoolField.Touched, touched, touched + fresh)) continue;
    for (let index = touched + fresh - 1; index >= touched; index--) {
      const m = load<i32>(pool, PoolField.FirstMbuf) + index * load<i32>(pool, PoolField.Stride);
      store<i32>(m, 0, MbufField.Next);
      store<i32>(entry(cache, count++), m);
    }
  }
  store<i32>(cache, count, CacheField.Count);
  return count;
}

/** What spills leaves the cache before it enters the ring, so that `inUse` never counts it as free twice. */
function setCacheCount(pool: i32, cache: i32, count: i32): void {
  if (count > load<i32>(pool, PoolField.CacheLimit)) {
    const kept = load<i32>(pool, PoolField.CacheSize);
    store<i32>(cache, kept, CacheField.Count);
    ringEnqueue(load<i32>(pool, PoolField.Ring), entry(cache, kept), count - kept, 1);
  } else store<i32>(cache, count, CacheField.Count);
}

function reset(m: i32, low: v128, high: v128): void {
  v128.store(m, low);
  v128.store(m, high, MbufField.DataLength);
}

/** Takes entries off a cache, and returns the address of the first, or 0. */
function pop(pool: i32, cache: i32, count: i32): i32 {
  let cached = load<i32>(cache, CacheField.Count);
  if (cached < count) {
    cached = refill(pool, cache, count);
    if (cached < count) {
      setCacheCount(pool, cache, cached);
      return 0;
    }
  }
  store<i32>(cache, cached - count, CacheField.Count);
  return entry(cache, cached - count);
}

function copyEntries(to: i32, from: i32, count: i32): void {
  const size = count << 2;
  let at = 0;
  for (; at + 32 <= size; at += 32) {
    v128.store(to + at, v128.load(from + at));
    v128.store(to + at, v128.load(from + at, 16), 16);
  }
  for (; at < size; at += 4) store<i32>(to + at, load<i32>(from + at));
}

export function poolAllocate(pool: i32, cacheOffset: i32, table: i32, count: i32, length: i32, port: i32): bool {
  let from = inline.always(pop(pool, pool + cacheOffset, count));
  if (from === 0) return false;
  const low = i32x4(load<i32>(pool, PoolField.BufferOffset) + MbufShape.Headroom, length, MbufShape.Alone, pool);
  const high = i32x4(length | (port << 16), 0, 0, 0);
  const end = table + (count << 2);
  let to = table;
  for (; to + 16 <= end; to += 16, from += 16) {
    v128.store(to, v128.load(from));
    reset(load<i32>(from), low, high);
    reset(load<i32>(from, 4), low, high);
    reset(load<i32>(from, 8), low, high);
    reset(load<i32>(from, 12), low, high);
  }
  for (; to < end; to += 4, from += 4) {
    store<i32>(to, load<i32>(from));
    reset(load<i32>(from), low, high);
  }
  return true;
}

export function poolRecycle(cacheOffset: i32, table: i32, count: i32): i32 {
  const pool = load<i32>(load<i32>(table), MbufField.Pool) & ~MbufShape.CloneBit;
  const cache = pool + cacheOffset;
  const cached = load<i32>(cache, CacheField.Count);
  const plain = i32x4(0, 0, MbufShape.Alone, pool);
  const end = table + (count << 2);
  let differences = i32x4.splat(0);
  let sums = i32x4.splat(0);
  // The entries are copied before they are known to be plain. They count only once the cache's count covers them.
  let to = entry(cache, cached);
  let from = table;
  for (; from + 16 <= end; to += 16, from += 16) {
    v128.store(to, v128.load(from));
    const a = v128.xor(v128.load(load<i32>(from)), plain);
    const b = v128.xor(v128.load(load<i32>(from, 4)), plain);
    const c = v128.xor(v128.load(load<i32>(from, 8)), plain);
    const d = v128.xor(v128.load(load<i32>(from, 12)), plain);
    differences = v128.or(differences, v128.or(v128.or(a, b), v128.or(c, d)));
    sums = i32x4.add(sums, i32x4.add(i32x4.add(a, b), i32x4.add(c, d)));
  }
  for (; from < end; to += 4, from += 4) {
    store<i32>(to, load<i32>(from));
    const fields = v128.xor(v128.load(load<i32>(from)), plain);
    differences = v128.or(differences, fields);
    sums = i32x4.add(sums, fields);
  }
  if (i64x2.extract_lane(differences, 1) !== 0) return -1;
  inline.always(setCacheCount(pool, cache, cached + count));
  return i32x4.extract_lane(sums, 1);
}

export function poolPut(cacheOffset: i32, m: i32): void {
  const pool = load<i32>(m, MbufField.Pool) & ~MbufShape.CloneBit;
  const cache = pool + cacheOffset;
  const cached = load<i32>(cache, CacheField.Count);
  store<i32>(entry(cache, cached), m);
  setCacheCount(pool, cache, cached + 1);
}

export function poolTake(pool: i32, cacheOffset: i32, table: i32, count: i32): bool {
  const from = inline.always(pop(pool, pool + cacheOffset, count));
  if (from === 0) return false;
  inline.always(copyEntries(table, from, count));
  return true;
}

export function poolReturn(pool: i32, cacheOffset: i32, table: i32, count: i32): void {
  const cache = pool + cacheOffset;
  const cached = load<i32>(cache, CacheField.Count);
  inline.always(copyEntries(entry(cache, cached), table, count));
  inline.always(setCacheCount(pool, cache, cached + count));
}

export function poolGather(pool: i32, cacheOffset: i32, blocks: i32): bool {
  const cache = pool + cacheOffset;
  const entries = entry(cache, 0);
  if (!load<i32>(pool, PoolField.Parking)) store<i32>(pool, 1, PoolField.Parking);
  // A thread may be ended here, and what it has parked must not be in its cache too.
  const cached = load<i32>(cache, CacheField.Count);
  store<i32>(cache, 0, CacheField.Count);
  park(pool, entries, cached);
  for (let count = GATHERED_AT_ONCE; count === GATHERED_AT_ONCE; park(pool, entries, count))
    count = ringDequeue(load<i32>(pool, PoolField.Ring), entries, GATHERED_AT_ONCE, 1);
  const found = unparkBlocks(pool, entries, blocks);
  if (found < blocks) park(pool, entries, found << Block.Shift);
  store<i32>(cache, found < blocks ? 0 : found << Block.Shift, CacheField.Count);
  return found === blocks;
}
