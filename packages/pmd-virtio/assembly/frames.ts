// What both halves of a ring do with frames.
import { MbufField } from "@burstline/core/assembly/layout";
import { Tally } from "../src/ring/device/layout";

/** From this length on, the C library's wider vectors repay the call to it. */
const LONG_COPY = 256;
const MAC_MASK: u64 = 0xffff_ffff_ffff;

/** It moves not a byte beyond the frame, since the other side would see it. */
export function copyFrame(to: i32, from: i32, length: i32): void {
  if (length < 16 || length >= LONG_COPY) {
    memory.copy(to, from, length);
    return;
  }
  const last = length - 16;
  for (let at = 0; at < last; at += 16) v128.store(to + at, v128.load(from + at));
  v128.store(to + last, v128.load(from + last));
}

export function add(tallies: i32, tally: i32, amount: i32): void {
  const at = tallies + (tally << 3);
  store<f64>(at, load<f64>(at) + f64(amount));
}

function sizeClass(length: i32): i32 {
  if (length <= 64) return i32(length === 64);
  return length < 1024 ? 27 - clz(length) : 6 + i32(length > 1518);
}

function tallyDestination(tallies: i32, frame: i32): void {
  const destination = load<u64>(frame) & MAC_MASK;
  if (destination & 1) inline.always(add(tallies, destination === MAC_MASK ? Tally.Broadcast : Tally.Multicast, 1));
}

/** For a loop that has the frame at hand. It leaves the bytes to the caller. */
export function tallyOne(tallies: i32, frame: i32, length: i32): void {
  inline.always(add(tallies, Tally.Sizes + inline.always(sizeClass(length)), 1));
  inline.always(tallyDestination(tallies, frame));
}

/** Counts the frames in a table of mbufs, and returns their total length. */
export function tally(tallies: i32, table: i32, count: i32): i32 {
  let bytes = 0;
  let alike = 0;
  let last = 0;
  for (let index = 0; index < count; index++) {
    const m = load<i32>(table + (index << 2));
    const length = load<i32>(m, MbufField.PacketLength);
    inline.always(tallyDestination(tallies, m + load<i32>(m, MbufField.DataOffset)));
    if (length !== last && alike > 0) {
      inline.always(add(tallies, Tally.Sizes + inline.always(sizeClass(last)), alike));
      alike = 0;
    }
    alike++;
    last = length;
    bytes += length;
  }
  add(tallies, Tally.Sizes + sizeClass(last), alike);
  add(tallies, Tally.Bytes, bytes);
  return bytes;
}
