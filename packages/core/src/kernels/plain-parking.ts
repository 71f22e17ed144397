import { i32 } from "../arena/memory.ts";
import { acquire, claim, setBits, takeBits } from "../arena/ordering.ts";
import { MbufField } from "../layouts/mbuf.ts";
import { Block, PoolField } from "../layouts/mempool.ts";

const word = (address: number): number => i32[address >> 2];
const bitsOf = (pool: number, index: number): number => word(pool + PoolField.Parked) + 4 * (index >> Block.Shift);
const mbufAt = (pool: number, index: number): number =>
  word(pool + PoolField.FirstMbuf) + index * word(pool + PoolField.Stride);
const indexOf = (pool: number, m: number): number =>
  ((m - word(pool + PoolField.FirstMbuf)) / word(pool + PoolField.Stride)) | 0;

export function park(pool: number, table: number, count: number): void {
  let bits = 0;
  for (let at = 0; at < count; at++) {
    const index = indexOf(pool, word(table + 4 * at));
    bits |= 1 << index;
    if (at + 1 < count && (indexOf(pool, word(table + 4 * at + 4)) ^ index) < Block.Size) continue;
    setBits(bitsOf(pool, index), bits);
    bits = 0;
  }
}

export function unpark(pool: number, table: number, most: number): number {
  let count = 0;
  const touched = acquire(pool + PoolField.Touched);
  for (let first = 0; count < most && first < touched; first += Block.Size) {
    if (word(bitsOf(pool, first)) === 0) continue;
    let bits = takeBits(bitsOf(pool, first));
    for (; bits !== 0 && count < most; bits &= (bits - 1) | 0)
      i32[(table >> 2) + count++] = mbufAt(pool, first + 31 - Math.clz32(bits & -bits));
    if (bits !== 0) setBits(bitsOf(pool, first), bits);
  }
  return count;
}

function touch(pool: number, end: number): void {
  for (let touched = word(pool + PoolField.Touched); touched < end; touched = acquire(pool + PoolField.Touched)) {
    if (!claim(pool + PoolField.Touched, touched, end)) continue;
    for (let index = touched; index < end; index++) i32[(mbufAt(pool, index) + MbufField.Next) >> 2] = 0;
    setBits(bitsOf(pool, touched), -1 << touched);
  }
}

export function unparkBlocks(pool: number, table: number, most: number): number {
  let found = 0;
  for (let first = 0; found < most && first + Block.Size <= word(pool + PoolField.Count); first += Block.Size) {
    touch(pool, first + Block.Size);
    if (word(bitsOf(pool, first)) !== -1 || !claim(bitsOf(pool, first), -1, 0)) continue;
    for (let step = 0; step < Block.Size; step++)
      i32[(table >> 2) + found * Block.Size + step] = mbufAt(pool, first + step);
    found++;
  }
  return found;
}
