import { i32, u16 } from "../arena/memory.ts";
import { acquire, claim } from "../arena/ordering.ts";
import { MbufField, MbufShape } from "../layouts/mbuf.ts";
import { Block, CacheField, MAX_BURST, PoolField } from "../layouts/mempool.ts";
import { park, unpark, unparkBlocks } from "./plain-parking.ts";
import { ringDequeue, ringEnqueue } from "./plain-ring.ts";

const word = (address: number): number => i32[address >> 2];
const entry = (cache: number, index: number): number => cache + CacheField.Entries + 4 * index;

function refill(pool: number, cache: number, needed: number): number {
  const target = needed + word(pool + PoolField.CacheSize);
  let count = word(cache + CacheField.Count);
  count += ringDequeue(word(pool + PoolField.Ring), entry(cache, count), target - count, 1);
  if (count < needed && word(pool + PoolField.Parking)) count += unpark(pool, entry(cache, count), target - count);
  while (count < needed) {
    const touched = acquire(pool + PoolField.Touched);
    const fresh = Math.min(target - count, word(pool + PoolField.Count) - touched);
    if (fresh === 0) break;
    if (!claim(pool + PoolField.Touched, touched, touched + fresh)) continue;
    for (let index = touched + fresh - 1; index >= touched; index--) {
      const m = word(pool + PoolField.FirstMbuf) + index * word(pool + PoolField.Stride);
      i32[(m + MbufField.Next) >> 2] = 0;
      i32[entry(cache, count++) >> 2] = m;
    }
  }
  return count;
}

function setCacheCount(pool: number, cache: number, count: number): void {
  const kept = count > word(pool + PoolField.CacheLimit) ? word(pool + PoolField.CacheSize) : count;
  i32[(cache + CacheField.Count) >> 2] = kept;
  if (kept < count) ringEnqueue(word(pool + PoolField.Ring), entry(cache, kept), count - kept, 1);
}

function pop(pool: number, cache: number, count: number): number {
  let cached = word(cache + CacheField.Count);
  if (cached < count) cached = refill(pool, cache, count);
  if (cached < count) {
    setCacheCount(pool, cache, cached);
    return 0;
  }
  i32[(cache + CacheField.Count) >> 2] = cached - count;
  return entry(cache, cached - count);
}

function copyEntries(to: number, from: number, count: number): void {
  for (let index = 0; index < count; index++) i32[(to >> 2) + index] = i32[(from >> 2) + index];
}

export function poolAllocate(
  pool: number,
  cacheOffset: number,
  table: number,
  count: number,
  length: number,
  port: number,
): number {
  const from = pop(pool, pool + cacheOffset, count);
  if (from === 0) return 0;
  for (let index = 0; index < count; index++) {
    const m = word(from + 4 * index);
    i32[(table >> 2) + index] = m;
    i32[(m + MbufField.DataOffset) >> 2] = word(pool + PoolField.BufferOffset) + MbufShape.Headroom;
    i32[(m + MbufField.PacketLength) >> 2] = length;
    u16[(m + MbufField.RefCount) >> 1] = 1;
    u16[(m + MbufField.Segments) >> 1] = 1;
    i32[(m + MbufField.Pool) >> 2] = pool;
    u16[(m + MbufField.DataLength) >> 1] = length;
    u16[(m + MbufField.Port) >> 1] = port;
    i32[(m + MbufField.PacketType) >> 2] = 0;
    i32[(m + MbufField.RxFlags) >> 2] = 0;
    i32[(m + MbufField.TxFlags) >> 2] = 0;
  }
  return 1;
}

export function poolRecycle(cacheOffset: number, table: number, count: number): number {
  const pool = word(word(table) + MbufField.Pool) & ~MbufShape.CloneBit;
  const cache = pool + cacheOffset;
  const cached = word(cache + CacheField.Count);
  let bytes = 0;
  for (let index = 0; index < count; index++) {
    const m = word(table + 4 * index);
    const alone = u16[(m + MbufField.RefCount) >> 1] === 1 && u16[(m + MbufField.Segments) >> 1] === 1;
    if (!alone || word(m + MbufField.Pool) !== pool) return -1;
    i32[entry(cache, cached + index) >> 2] = m;
    bytes += word(m + MbufField.PacketLength);
  }
  setCacheCount(pool, cache, cached + count);
  return bytes;
}

export function poolPut(cacheOffset: number, m: number): void {
  const pool = word(m + MbufField.Pool) & ~MbufShape.CloneBit;
  const cache = pool + cacheOffset;
  const cached = word(cache + CacheField.Count);
  i32[entry(cache, cached) >> 2] = m;
  setCacheCount(pool, cache, cached + 1);
}

export function poolTake(pool: number, cacheOffset: number, table: number, count: number): number {
  const from = pop(pool, pool + cacheOffset, count);
  if (from === 0) return 0;
  copyEntries(table, from, count);
  return 1;
}

export function poolReturn(pool: number, cacheOffset: number, table: number, count: number): void {
  const cache = pool + cacheOffset;
  const cached = word(cache + CacheField.Count);
  copyEntries(entry(cache, cached), table, count);
  setCacheCount(pool, cache, cached + count);
}

export function poolGather(pool: number, cacheOffset: number, blocks: number): number {
  const cache = pool + cacheOffset;
  const entries = entry(cache, 0);
  if (!word(pool + PoolField.Parking)) i32[(pool + PoolField.Parking) >> 2] = 1;
  const cached = word(cache + CacheField.Count);
  i32[(cache + CacheField.Count) >> 2] = 0;
  park(pool, entries, cached);
  for (let count = MAX_BURST; count === MAX_BURST; park(pool, entries, count))
    count = ringDequeue(word(pool + PoolField.Ring), entries, MAX_BURST, 1);
  const found = unparkBlocks(pool, entries, blocks);
  if (found < blocks) park(pool, entries, found * Block.Size);
  i32[(cache + CacheField.Count) >> 2] = found < blocks ? 0 : found * Block.Size;
  return Number(found === blocks);
}
