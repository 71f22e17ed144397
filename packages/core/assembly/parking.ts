// A bucket pool's parked mbufs. src/layouts/mempool.ts says what they are.
import { MbufField } from "../src/layouts/mbuf";
import { Block, PoolField } from "../src/layouts/mempool";
import { acquire, claim, setBits, takeBits } from "./ordering";

function wordOf(pool: i32, block: i32): i32 {
  return load<i32>(pool, PoolField.Parked) + (block << 2);
}

function mbufAt(pool: i32, index: i32): i32 {
  return load<i32>(pool, PoolField.FirstMbuf) + index * load<i32>(pool, PoolField.Stride);
}

/** Mbufs mostly come back in the order in which they left, and such a run needs one division and one atomic. */
export function park(pool: i32, table: i32, count: i32): void {
  const stride = load<i32>(pool, PoolField.Stride);
  const end = table + (count << 2);
  for (let at = table; at < end; ) {
    let m = load<i32>(at);
    const index = u32(m - load<i32>(pool, PoolField.FirstMbuf)) / u32(stride);
    const start = at;
    const last = min(end, at + ((Block.Size - (index & (Block.Size - 1))) << 2));
    do {
      at += 4;
      m += stride;
    } while (at < last && load<i32>(at) === m);
    setBits(wordOf(pool, index >> Block.Shift), (-1 >>> (Block.Size - ((at - start) >> 2))) << index);
  }
}

/** Puts up to `most` parked mbufs in a table, the lowest first, and returns how many. */
export function unpark(pool: i32, table: i32, most: i32): i32 {
  let count = 0;
  for (let first = 0; count < most && first < acquire(pool + PoolField.Touched); first += Block.Size) {
    const word = wordOf(pool, first >> Block.Shift);
    if (acquire(word) === 0) continue;
    let bits = takeBits(word);
    for (; bits !== 0 && count < most; bits &= bits - 1)
      store<i32>(table + (count++ << 2), mbufAt(pool, first + ctz(bits)));
    if (bits !== 0) setBits(word, bits);
  }
  return count;
}

/** Parks those of a block's mbufs that have never been used. All blocks before it have been touched. */
function touch(pool: i32, block: i32): void {
  const end = (block + 1) << Block.Shift;
  for (let touched = acquire(pool + PoolField.Touched); touched < end; touched = acquire(pool + PoolField.Touched)) {
    if (!claim(pool + PoolField.Touched, touched, end)) continue;
    for (let index = touched; index < end; index++) store<i32>(mbufAt(pool, index), 0, MbufField.Next);
    setBits(wordOf(pool, block), -1 << touched);
  }
}

/** Puts the mbufs of up to `most` whole blocks in a table, the lowest first, and returns how many blocks. */
export function unparkBlocks(pool: i32, table: i32, most: i32): i32 {
  const blocks = load<i32>(pool, PoolField.Count) >> Block.Shift;
  const stride = i32x4.splat(load<i32>(pool, PoolField.Stride));
  let found = 0;
  for (let block = 0; found < most && block < blocks; block++) {
    inline.always(touch(pool, block));
    if (acquire(wordOf(pool, block)) !== -1 || !claim(wordOf(pool, block), -1, 0)) continue;
    let four = i32x4.add(i32x4.splat(mbufAt(pool, block << Block.Shift)), i32x4.mul(stride, i32x4(0, 1, 2, 3)));
    const first = table + (found++ << (Block.Shift + 2));
    for (let at = first; at < first + (Block.Size << 2); at += 16) {
      v128.store(at, four);
      four = i32x4.add(four, i32x4.shl(stride, 2));
    }
  }
  return found;
}
