// Time is an integer here, fine enough to price a byte at 1 Tbit/s, and it counts from an epoch that moves now and then.

export const MICROSECOND: i64 = 1 << 24;
export const DAY: i64 = 86_400_000_000 * MICROSECOND;
export const UNLIMITED: i32 = 1 << 30;

const SHORTEST_FRAME: f64 = 60;

/** What some packets amount to on the wire. Both numbers are in one word, so that loads add up in one step. */
export type Load = i64;

export function loadOf(frames: i32, bytes: i32): Load {
  return (i64(frames) << 32) + i64(bytes);
}

export function framesOf(load: Load): i64 {
  return load >>> 32;
}

export function bytesOf(load: Load): i64 {
  return i64(u32(load));
}

export enum Owner {
  Node,
  Commitment,
  SharedShaper,
}

/**
 * A token bucket, kept as the time at which its debt is paid. While that is past, a packet of any length may go, so no
 * frame is ever too long for a bucket. One with no rate is never in debt.
 */
@unmanaged
export class Bucket {
  due: i64;
  /** How long it takes to fill. */
  depth: i64;
  perByte: i64;
  perFrame: i64;
  /** The bytes that a unit of time buys, if they come in the shortest frames. 0 if it has no rate. */
  yield: f32;
  /** In the same slot of the wheel, or the same line of `Waiters`. */
  nextWaiting: Bucket | null;
  owner: u16;

  /** `depth` is in seconds, and a `rate` of 0 is no limit. It starts full. */
  setRate(rate: f64, depth: f64, lengthAdjust: i32, packetMode: bool): void {
    const second = 1e6 * f64(MICROSECOND);
    const price = rate > 0 ? i64(nearest(second / rate)) : 0;
    this.perByte = packetMode ? 0 : price;
    this.perFrame = packetMode ? price : price * lengthAdjust;
    this.depth = i64(min(depth * second, f64(DAY)));
    this.yield = rate > 0 ? f32(1 / (f64(this.perByte) + f64(max(this.perFrame, 0)) / SHORTEST_FRAME)) : 0;
    this.due = -DAY;
  }

  /** Packets may go for as long as fewer bytes than this have gone. */
  @inline
  allowance(now: i64): i32 {
    if (this.due > now) return 0;
    if (this.yield === 0) return UNLIMITED;
    const bytes = f32(min(now - this.due, this.depth)) * this.yield;
    return bytes < f32(UNLIMITED) ? i32(bytes) + 1 : UNLIMITED;
  }

  @inline
  charge(now: i64, load: Load): void {
    this.due = max(this.due, now - this.depth) + bytesOf(load) * this.perByte + framesOf(load) * this.perFrame;
  }

  @inline
  chargeFrame(now: i64, length: u32): void {
    this.due = max(this.due, now - this.depth) + (i64(length) * this.perByte + this.perFrame);
  }
}
