import { Color } from "../mbuf/color.ts";
import type { MeterProfile } from "./profile.ts";

const { GREEN, YELLOW, RED } = Color;

/** Tokens are kept in millionths, so that whole rates and whole microseconds add up with no rounding. */
const MICROSECONDS = 1e6;

enum Bucket {
  Tokens,
  Rate,
  Depth,
  Size,
}

// All in a typed array, because V8 would box a fraction that is kept anywhere else.
enum State {
  Algorithm,
  Now,
  FilledAt,
  Committed,
  /** The excess bucket, or RFC 2698's peak bucket. */
  Second = 6,
  Size = 9,
}

enum Algorithm {
  /** What overflows the committed bucket fills the excess one. */
  SingleRate,
  /** Green packets are charged to both buckets. */
  Peak,
  /** The buckets have nothing to do with each other. */
  Excess,
}

/** How many doubles a marker keeps. */
export const MARKER_SIZE: number = State.Size;

function secondBucket(profile: MeterProfile): [Algorithm, rate: number, depth: number] {
  if (profile.algorithm === "srtcm_rfc2697") return [Algorithm.SingleRate, 0, profile.ebs];
  if (profile.algorithm === "trtcm_rfc2698") return [Algorithm.Peak, profile.pir, profile.pbs];
  return [Algorithm.Excess, profile.eir, profile.ebs];
}

/**
 * The three-colour markers of RFC 2697, 2698 and 4115: two token buckets, which start full. One thread at a time may
 * use it. Its state is some doubles of `state`, from `first` on, so one object can serve many markers in turn.
 */
export class ColorMarker {
  first = 0;
  private readonly state: Float64Array;

  constructor(state: Float64Array) {
    this.state = state;
  }

  /** With a state of its own. */
  static of(profile: MeterProfile): ColorMarker {
    const marker = new ColorMarker(new Float64Array(State.Size));
    marker.configure(profile);
    return marker;
  }

  /** A plain token bucket: green within the rate, and otherwise red. */
  static bucket(rate: number, depth: number): ColorMarker {
    return ColorMarker.of({ algorithm: "srtcm_rfc2697", cir: rate, cbs: depth, ebs: 0 });
  }

  configure(profile: MeterProfile): void {
    const { state, first } = this;
    const full = (rate: number, depth: number): number[] => [depth * MICROSECONDS, rate, depth * MICROSECONDS];
    const [algorithm, rate, depth] = secondBucket(profile);
    state[first + State.Algorithm] = algorithm;
    state.set(full(profile.cir, profile.cbs), first + State.Committed);
    state.set(full(rate, depth), first + State.Second);
  }

  /** Adds what has been earned up to this time, in microseconds. Once a burst is enough. */
  refill(now: number): void {
    // So short that V8 always inlines it. Otherwise it would box the argument.
    this.state[this.first + State.Now] = now;
    this.earn();
  }

  /** Charges for a packet, and returns its colour, which is never better than the one that it came with. */
  mark(tokens: number, input: Color = GREEN): Color {
    const { first } = this;
    if (input === RED) return RED;
    if (this.state[first + State.Algorithm] === Algorithm.Peak) {
      if (!this.take(first + State.Second, tokens)) return RED;
      return input === GREEN && this.take(first + State.Committed, tokens) ? GREEN : YELLOW;
    }
    if (input === GREEN && this.take(first + State.Committed, tokens)) return GREEN;
    return this.take(first + State.Second, tokens) ? YELLOW : RED;
  }

  /** Whether a green packet would stay green. It charges nothing. */
  commits(tokens: number): boolean {
    const { state, first } = this;
    const cost = tokens * MICROSECONDS;
    if (state[first + State.Algorithm] === Algorithm.Peak && state[first + State.Second] < cost) return false;
    return state[first + State.Committed] >= cost;
  }

  private earn(): void {
    const { state, first } = this;
    const elapsed = state[first + State.Now] - state[first + State.FilledAt];
    // Another thread may have read the clock later, and come here first.
    if (elapsed <= 0) return;
    state[first + State.FilledAt] = state[first + State.Now];
    const committed = first + State.Committed;
    const second = first + State.Second;
    const earned = state[committed + Bucket.Tokens] + elapsed * state[committed + Bucket.Rate];
    state[committed + Bucket.Tokens] = Math.min(earned, state[committed + Bucket.Depth]);
    const alsoEarned =
      state[first + State.Algorithm] === Algorithm.SingleRate
        ? earned - state[committed + Bucket.Tokens]
        : elapsed * state[second + Bucket.Rate];
    state[second + Bucket.Tokens] = Math.min(state[second + Bucket.Tokens] + alsoEarned, state[second + Bucket.Depth]);
  }

  /** Takes all of `tokens`, or none. */
  private take(bucket: number, tokens: number): boolean {
    const left = this.state[bucket + Bucket.Tokens] - tokens * MICROSECONDS;
    if (left < 0) return false;
    this.state[bucket + Bucket.Tokens] = left;
    return true;
  }
}
