import { Tally } from "../../src/ring/driver/state";

/** From this length on, the C library's wider vectors repay the call to it. */
const LONG_COPY = 256;
/** The kernels move no frame that is shorter than a vector. */
export const SHORTEST = 16;

/** It moves not a byte beyond the frame, since the device would see it. */
export function copyFrame(to: i32, from: i32, length: i32): void {
  if (length >= LONG_COPY) {
    memory.copy(to, from, length);
    return;
  }
  const last = length - 16;
  for (let at = 0; at < last; at += 16) v128.store(to + at, v128.load(from + at));
  v128.store(to + last, v128.load(from + last));
}

export function addTo(counter: i32, amount: i32): void {
  store<f64>(counter, load<f64>(counter) + f64(amount));
}

export function tally(tallies: i32, frame: i32, length: i32): void {
  const bin = length <= 64 ? i32(length === 64) : length <= 1518 ? 27 - clz(length) : 7;
  inline.always(addTo(tallies + Tally.Sizes + (bin << 3), 1));
  const destination = load<i64>(frame);
  if (destination & 1) addTo(tallies + (~destination << 16 === 0 ? Tally.Broadcast : Tally.Multicast), 1);
}
