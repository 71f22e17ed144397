// Who holds an mbuf and its buffer, and how they let go.
import { DEBUG, i32, u16 } from "../arena/memory.ts";
import { adjustCount } from "../arena/ordering.ts";
import { assertInUse } from "../kernels/debug-pools.ts";
import { kernels } from "../kernels/kernels.ts";
import { MbufField, MbufShape } from "../layouts/mbuf.ts";
import { data, type Mbuf, next, refCount } from "../layouts/mbuf-fields.ts";
import { CACHE_OFFSET } from "../threads/thread-slot.ts";

export const poolOf = (m: Mbuf): number => i32[(m + MbufField.Pool) >> 2] & ~MbufShape.CloneBit;
const isClone = (m: Mbuf): boolean => (i32[(m + MbufField.Pool) >> 2] & MbufShape.CloneBit) !== 0;
/** True if a change to this segment's bytes would show in another packet. */
export const isShared = (m: Mbuf): boolean => isClone(m) || refCount(m) > 1;

const ownerOf = (m: Mbuf): Mbuf => (isClone(m) ? (i32[(m + MbufField.Owner) >> 2] as Mbuf) : m);

/** Adds a reference to every segment: the packet then has to be freed once more. */
export function retain(packet: Mbuf): void {
  for (let m = packet; m !== 0; m = next(m)) adjustCount(m + MbufField.RefCount, 1);
}

/** Points a fresh mbuf at the bytes of another. */
export function attach(clone: Mbuf, original: Mbuf): void {
  const owner = ownerOf(original);
  adjustCount(owner + MbufField.RefCount, 1);
  i32[(clone + MbufField.Owner) >> 2] = owner;
  i32[(clone + MbufField.Pool) >> 2] |= MbufShape.CloneBit;
  i32[(clone + MbufField.DataOffset) >> 2] = data(original) - clone;
  u16[(clone + MbufField.DataLength) >> 1] = u16[(original + MbufField.DataLength) >> 1];
}

function freeSegment(m: Mbuf): void {
  if (DEBUG) assertInUse(m, "double free");
  // The only holder needs no atomic operation: nobody else can be changing the count.
  if (refCount(m) !== 1 && adjustCount(m + MbufField.RefCount, -1) !== 0) return;
  if (isClone(m)) freeSegment(ownerOf(m));
  i32[(m + MbufField.Next) >> 2] = 0;
  kernels.poolPut(CACHE_OFFSET, m);
}

export function free(packet: Mbuf): void {
  for (let m = packet; m !== 0; ) {
    const following = next(m);
    freeSegment(m);
    m = following;
  }
}
