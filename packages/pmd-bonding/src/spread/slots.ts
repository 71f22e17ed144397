// Sets of slots, as masks.

export const lowestSlot = (slots: number): number => 31 - Math.clz32(slots & -slots);

export const hasSlot = (slots: number, slot: number): boolean => ((slots >> slot) & 1) === 1;

/** The slots that are filled. */
export const maskOf = (slots: readonly unknown[]): number =>
  slots.reduce<number>((mask, each, slot) => (each === undefined ? mask : mask | (1 << slot)), 0);

export const BUCKETS = 256;

/** One of `BUCKETS`, to which all bits of the hash contribute. */
export const bucketOf = (hash: number): number => Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> 24;

function rank(bucket: number, slot: number): number {
  const mixed = Math.imul((bucket << 5) | slot, 0x9e3779b1);
  return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 2;
}

/**
 * Which of the `usable` slots takes a bucket's flows when their own member cannot. It is rendezvous hashing: each bucket
 * has a fixed order of the slots, so the loss of one more moves only the flows that were on it.
 */
export function standIn(bucket: number, usable: number): number {
  let best = lowestSlot(usable);
  for (let left = usable & (usable - 1); left !== 0; left &= left - 1) {
    const slot = lowestSlot(left);
    if (rank(bucket, slot) > rank(bucket, best)) best = slot;
  }
  return best;
}
