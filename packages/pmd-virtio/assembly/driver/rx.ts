import { MbufField } from "@burstline/core/assembly/layout";
import { FrameLength } from "../../src/ring/device/layout";
import { Found, RingBuffer, RingState, Slot } from "../../src/ring/driver/state";
import { Descriptor, DescriptorFlag, NetHeader, PackedDescriptor, SplitArea, UsedEntry } from "../../src/ring/layout";
import { copyFrame, tally } from "../frames";
import {
  advance,
  bufferOf,
  dataOf,
  isUsed,
  publish,
  setAvailable,
  setPacked,
  setSplit,
  slotOf,
  usedAhead,
} from "./ring";

export function driverFind(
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
    const header = inline.always(bufferOf(state, id)) - lead;
    if (i32(load<u16>(header)) & unusual || (merges && load<u16>(header, NetHeader.BufferCount) !== 1)) break;
    store<i32>(state + count * Found.Size, id, RingState.Found + Found.Id);
    store<i32>(state + count * Found.Size, length, RingState.Found + Found.Length);
    bytes += length;
  }
  store<i32>(state, bytes, RingState.Bytes);
  return count;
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
  const mask = load<i32>(state, RingState.Size) - 1;
  const first = load<i32>(state, RingState.Offered);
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
    const buffer = inline.always(bufferOf(state, id));
    store<i32>(m, length, MbufField.PacketLength);
    store<u16>(m, length, MbufField.DataLength);
    if (!exchanges) inline.always(copyFrame(dataOf(m), buffer, length));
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
  return tally(tallies, table, count);
}
