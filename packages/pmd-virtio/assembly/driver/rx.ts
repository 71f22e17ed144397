import { MbufField, MbufShape } from "@burstline/core/assembly/layout";
import { FrameLength, Tally } from "../../src/ring/device/layout";
import { Found, RingBuffer, RingState, Slot } from "../../src/ring/driver/state";
import { Descriptor, DescriptorFlag, NetHeader, PackedDescriptor, SplitArea, UsedEntry } from "../../src/ring/layout";
import { add, copyFrame, tallyOne } from "../frames";
import { advance, dataOf, isUsed, publish, setAvailable, setPacked, setSplit, slotOf, usedAhead } from "./ring";

/** Either all of a ring's buffers are lent mbufs, or none. */
function hasLent(state: i32): bool {
  return load<i32>(slotOf(state, 0), Slot.Mbuf) !== 0;
}

function bufferOf(lent: bool, state: i32, buffers: i32, id: i32): i32 {
  return lent ? dataOf(load<i32>(slotOf(state, id), Slot.Mbuf)) : buffers + id * RingBuffer.Stride;
}

function find(
  lent: bool,
  state: i32,
  packed: bool,
  most: i32,
  lead: i32,
  longest: i32,
  unusual: i32,
  merges: bool,
): i32 {
  const size = load<i32>(state, RingState.Size);
  const first = load<i32>(state, RingState.Returned);
  const buffers = load<i32>(state, RingState.Buffers);
  const entries = packed
    ? load<i32>(state, RingState.Descriptors)
    : load<i32>(state, RingState.DeviceArea) + SplitArea.Entries;
  const ready = packed ? size : inline.always(usedAhead(state));
  if (ready > size) return 0;
  const limit = min(min(most, ready), Found.Most);
  let bytes = 0;
  let count = 0;
  for (; count < limit; count++) {
    const entry = entries + (((first + count) & (size - 1)) << (packed ? 4 : 3));
    if (packed && !inline.always(isUsed(entry, first + count, size))) break;
    const id = packed ? i32(load<u16>(entry, PackedDescriptor.Id)) : load<i32>(entry, UsedEntry.Id);
    const length = (packed ? load<i32>(entry, Descriptor.Length) : load<i32>(entry, UsedEntry.Length)) - lead;
    if (u32(id) >= u32(size) || u32(length - FrameLength.Min) > u32(longest - FrameLength.Min)) break;
    const header = inline.always(bufferOf(lent, state, buffers, id)) - lead;
    if (i32(load<u16>(header)) & unusual || (merges && load<u16>(header, NetHeader.BufferCount) !== 1)) break;
    store<i32>(state + count * Found.Size, id, RingState.Found + Found.Id);
    store<i32>(state + count * Found.Size, length, RingState.Found + Found.Length);
    bytes += length;
  }
  store<i32>(state, bytes, RingState.Bytes);
  return count;
}

function deliver(
  lent: bool,
  state: i32,
  packed: bool,
  table: i32,
  count: i32,
  lead: i32,
  tallies: i32,
  exchanges: bool,
): i32 {
  const mask = load<i32>(state, RingState.Size) - 1;
  const first = load<i32>(state, RingState.Offered);
  const buffers = load<i32>(state, RingState.Buffers);
  const room = lead + RingBuffer.Room;
  for (let index = 0; index < count; index++) {
    const id = load<i32>(state + index * Found.Size, RingState.Found + Found.Id);
    const length = load<i32>(state + index * Found.Size, RingState.Found + Found.Length);
    let m = load<i32>(table + (index << 2));
    if (exchanges) {
      const filled = load<i32>(slotOf(state, id), Slot.Mbuf);
      store<i32>(slotOf(state, id), m, Slot.Mbuf);
      store<i32>(table + (index << 2), filled);
      m = filled;
    }
    const buffer = inline.always(bufferOf(lent, state, buffers, id));
    store<i32>(m, length, MbufField.PacketLength);
    store<u16>(m, length, MbufField.DataLength);
    const frame = exchanges ? dataOf(m) : m + MbufField.Buffer + MbufShape.Headroom;
    if (!exchanges) inline.always(copyFrame(frame, buffer, length));
    inline.always(tallyOne(tallies, frame, length));
    if (packed)
      inline.always(setPacked(state, first + index, index === 0, id, buffer - lead, room, DescriptorFlag.Write));
    else {
      // A descriptor that keeps its buffer stays as it was written.
      if (exchanges) inline.always(setSplit(state, id, buffer - lead, room, DescriptorFlag.Write));
      inline.always(setAvailable(state, (first + index) & mask, id));
    }
  }
  advance(state + RingState.Returned, count);
  advance(state + RingState.Used, count);
  publish(state, packed, count, DescriptorFlag.Write);
  const bytes = load<i32>(state, RingState.Bytes);
  add(tallies, Tally.Bytes, bytes);
  return bytes;
}

// Each case gets a loop of its own. One loop for all costs short frames a tenth of their rate.

export function driverFind(
  state: i32,
  packed: bool,
  most: i32,
  lead: i32,
  longest: i32,
  unusual: i32,
  merges: bool,
): i32 {
  if (hasLent(state)) return inline.always(find(true, state, packed, most, lead, longest, unusual, merges));
  return inline.always(find(false, state, packed, most, lead, longest, unusual, merges));
}

export function driverDeliver(
  state: i32,
  packed: bool,
  table: i32,
  count: i32,
  lead: i32,
  tallies: i32,
  exchanges: bool,
): i32 {
  if (exchanges) return inline.always(deliver(true, state, packed, table, count, lead, tallies, true));
  if (hasLent(state)) return inline.always(deliver(true, state, packed, table, count, lead, tallies, false));
  return inline.always(deliver(false, state, packed, table, count, lead, tallies, false));
}
