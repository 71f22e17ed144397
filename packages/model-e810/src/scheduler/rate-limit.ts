/**
 * A card never stops looking at its queues, and this thread sleeps or loses its core. So a bucket holds at least what
 * its rate brings in this time, which is under 2% of a second's.
 */
const CATCH_UP_MILLISECONDS = 15;
/** ICE_SCHED_DFLT_BURST_SIZE. */
const DEFAULT_BURST = 15 * 1024;

/** A token bucket that may go into debt by a packet. Times are in milliseconds. */
export class RateLimit {
  /** In bytes a second. */
  readonly rate: number;
  private readonly depth: number;
  /** When it was, or will be, just empty. */
  private emptyAt = Number.NEGATIVE_INFINITY;

  constructor(rate: number, burst = DEFAULT_BURST) {
    this.rate = rate;
    this.depth = Math.max((1000 * burst) / rate, CATCH_UP_MILLISECONDS);
  }

  allows(now: number): boolean {
    return this.emptyAt <= now;
  }

  take(bytes: number, now: number): void {
    this.emptyAt = Math.max(this.emptyAt, now - this.depth) + (1000 * bytes) / this.rate;
  }
}
