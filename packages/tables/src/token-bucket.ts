const MICROSECONDS = 1e6;

// In a typed array, because V8 would box a fraction that is kept anywhere else.
enum State {
  Tokens,
  Now,
  FilledAt,
  Rate,
  Depth,
  Length,
}

/** Lets through `rate` tokens a second, and saves up at most `depth`. It starts full, and belongs to one thread. */
export class TokenBucket {
  private readonly state = new Float64Array(State.Length);

  constructor(rate: number, depth: number) {
    this.state[State.Rate] = rate;
    // Tokens are kept in millionths, so that whole rates and times add up with no rounding.
    this.state[State.Tokens] = this.state[State.Depth] = depth * MICROSECONDS;
  }

  /** Adds what has been earned up to this time, in microseconds. Once a burst is enough. */
  refill(now: number): void {
    // So short that V8 always inlines it. Otherwise it would box the argument.
    this.state[State.Now] = now;
    this.earn();
  }

  private earn(): void {
    const { state } = this;
    const now = state[State.Now];
    const earned = Math.max(0, now - state[State.FilledAt]) * state[State.Rate];
    state[State.Tokens] = Math.min(state[State.Depth], state[State.Tokens] + earned);
    state[State.FilledAt] = now;
  }

  has(tokens: number): boolean {
    return this.state[State.Tokens] >= tokens * MICROSECONDS;
  }

  /** Takes all of `tokens`, or none. */
  take(tokens: number): boolean {
    const left = this.state[State.Tokens] - tokens * MICROSECONDS;
    if (left < 0) return false;
    this.state[State.Tokens] = left;
    return true;
  }
}
