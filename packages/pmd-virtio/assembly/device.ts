// The kernels of a ring's device half. src/ring/device/kernels.ts says what each does.
// The driver may rewrite anything at any moment, so whatever is used of a descriptor is read once, and then checked.
import { MbufField } from "@burstline/core/assembly/layout";
import { DeviceState, Found, FrameLength, RingMode } from "../src/ring/device/layout";
import { NetHeader } from "../src/ring/layout";
import { findBuffers, returnBuffers } from "./device-rings";
import { copyFrame, tally } from "./frames";

const CACHE_LINE = 64;

export function findFrames(state: i32, most: i32, longest: i32): i32 {
  const count = findBuffers(state, most, 0);
  const headerSize = load<i32>(state, DeviceState.HeaderSize);
  const mayAsk = load<i32>(state, DeviceState.Mode) & RingMode.Offloads;
  let found = state + DeviceState.Found;
  for (let index = 0; index < count; index++, found += Found.Size) {
    const header = load<i32>(found, Found.Address);
    const length = load<i32>(found, Found.Length) - headerSize;
    if (length < FrameLength.Min || length > longest || (mayAsk && load<u16>(header))) return index;
    // Wasm cannot prefetch. In so short a loop, these misses of the cache overlap.
    const frame = header + headerSize;
    const ends = load<u8>(frame) | load<u8>(frame + min(length - 1, CACHE_LINE));
    store<i32>(found, ends, Found.Touched);
  }
  return count;
}

export function takeFrames(state: i32, table: i32, count: i32): i32 {
  const headerSize = load<i32>(state, DeviceState.HeaderSize);
  let found = state + DeviceState.Found;
  for (let index = 0; index < count; index++, found += Found.Size) {
    const m = load<i32>(table + (index << 2));
    const length = load<i32>(found, Found.Length) - headerSize;
    store<i32>(m, length, MbufField.PacketLength);
    store<u16>(m, length, MbufField.DataLength);
    store<i32>(found, 0, Found.Length);
    inline.always(
      copyFrame(m + load<i32>(m, MbufField.DataOffset), load<i32>(found, Found.Address) + headerSize, length),
    );
  }
  returnBuffers(state, count, false);
  return tally(state + DeviceState.Tallies, table, count);
}

/** A header that is right already is left alone, so that its line stays in the driver's cache too. */
function writeHeader(header: i32, size: i32): void {
  if (load<u64>(header) !== 0) store<u64>(header, 0);
  if (size < NetHeader.Size) store<u16>(header, 0, 8);
  else if (load<u32>(header, 8) !== 1 << 16) store<u32>(header, 1 << 16, 8);
}

export function giveFrames(state: i32, table: i32, most: i32, pendingFlag: i32): i32 {
  const offered = findBuffers(state, most, 1);
  const headerSize = load<i32>(state, DeviceState.HeaderSize);
  let count = 0;
  for (let found = state + DeviceState.Found; count < offered; count++, found += Found.Size) {
    const m = load<i32>(table + (count << 2));
    const length = load<i32>(m, MbufField.PacketLength);
    if (load<i32>(m, MbufField.Next) | (load<i32>(m, MbufField.TxFlags) & pendingFlag)) break;
    if (length < FrameLength.Min || length + headerSize > load<i32>(found, Found.Length)) break;
    store<i32>(found, length + headerSize, Found.Length);
    inline.always(writeHeader(load<i32>(found, Found.Address), headerSize));
  }
  if (count === 0) return 0;
  let found = state + DeviceState.Found;
  for (let index = 0; index < count; index++, found += Found.Size) {
    const m = load<i32>(table + (index << 2));
    const length = load<i32>(found, Found.Length) - headerSize;
    inline.always(
      copyFrame(load<i32>(found, Found.Address) + headerSize, m + load<i32>(m, MbufField.DataOffset), length),
    );
  }
  tally(state + DeviceState.Tallies, table, count);
  returnBuffers(state, count, true);
  return count;
}
