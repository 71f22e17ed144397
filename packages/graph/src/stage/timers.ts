/** A length of time, such as `{ seconds: 30 }`. Its parts add up, and may have fractions. */
export interface Duration {
  readonly seconds?: number;
  readonly milliseconds?: number;
  readonly microseconds?: number;
}

/** What a stage's `every` and `after` return. */
export interface Timer {
  /** It is going to fire. */
  readonly active: boolean;
  cancel(): void;
  /** Starts its wait again from now, also after it has fired or been cancelled. It allocates nothing. */
  restart(wait?: Duration): void;
}

const isAmount = (value: unknown): boolean => value === undefined || (Number.isFinite(value) && (value as number) >= 0);

export function microsecondsOf(duration: Duration): number {
  const { seconds, milliseconds, microseconds } = duration ?? {};
  const isGiven = (seconds ?? milliseconds ?? microseconds) !== undefined;
  if (!(isGiven && isAmount(seconds) && isAmount(milliseconds) && isAmount(microseconds)))
    throw new RangeError("give a time as { seconds }, { milliseconds } or { microseconds }, with a number from 0 up");
  return 1e6 * (seconds ?? 0) + 1e3 * (milliseconds ?? 0) + (microseconds ?? 0);
}
