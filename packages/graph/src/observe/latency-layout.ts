// What one lcore knows of latency, as places in `arena.f64` from the start of its block. Times are in nanoseconds.

export enum Sample {
  Count = 0,
  Sum = 1,
  Min = 2,
  Max = 3,
  Jitter = 4,
  Last = 5,
  /** The meter's generation when these were begun. Older ones have been cleared. */
  Generation = 6,
  /** The sample that is being recorded. As an argument it would be boxed. */
  Newest = 7,
  Buckets = 8,
}

/** What all lcores share, as offsets of words. */
export enum Shared {
  /** How many sampled packets may be on their way. */
  Pending = 0,
  Generation = 4,
  Size = 8,
}

/** To each power of two, which makes a percentile good to about 2%. */
const STEPS = 32;
export const BUCKETS = 40 * STEPS;

export const bucketOf = (nanoseconds: number): number =>
  Math.min(BUCKETS - 1, (STEPS * Math.log2(Math.max(1, nanoseconds))) | 0);

export const middleOf = (bucket: number): number => 2 ** ((bucket + 0.5) / STEPS);
