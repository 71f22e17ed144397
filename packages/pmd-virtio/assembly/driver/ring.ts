// The twin of src/ring/driver/driver-ring.ts, for chains of one descriptor.
import { MbufField } from "@burstline/core/assembly/layout";
import { RingState, Slot } from "../../src/ring/driver/state";
import {
  DescriptorFlag,
  PackedDescriptor,
  PackedEvent,
  PackedEventMode,
  SplitArea,
  SplitFlag,
} from "../../src/ring/layout";

const BOTH_MARKS = DescriptorFlag.Available | DescriptorFlag.Used;

export function advance(counter: i32, by: i32): void {
  store<i32>(counter, (load<i32>(counter) + by) & 0xffff);
}

export function slotOf(state: i32, index: i32): i32 {
  return state + RingState.Slots + index * Slot.Size;
}

export function dataOf(m: i32): i32 {
  return m + load<i32>(m, MbufField.DataOffset);
}

/** A store of what is there already would take the cache line from the device for nothing. */
export function update(at: i32, value: v128): void {
  if (v128.any_true(v128.xor(v128.load(at), value))) v128.store(at, value);
}

export function isUsed(descriptor: i32, position: i32, size: i32): bool {
  return (
    (i32(atomic.load<u16>(descriptor, PackedDescriptor.Flags)) & BOTH_MARKS) === (position & size ? 0 : BOTH_MARKS)
  );
}

export function usedAhead(state: i32): i32 {
  const index = i32(atomic.load<u16>(load<i32>(state, RingState.DeviceArea), SplitArea.Index));
  return (index - load<i32>(state, RingState.Used)) & 0xffff;
}

function availableMark(position: i32, size: i32): i32 {
  return position & size ? DescriptorFlag.Used : DescriptorFlag.Available;
}

/** `last` is the word that follows the length. */
function descriptorOf(state: i32, start: i32, length: i32, last: i32): v128 {
  const address = load<i64>(state, RingState.DmaOffset) + i64(start);
  return i32x4.replace_lane(i32x4.replace_lane(i64x2.splat(address), 2, length), 3, last);
}

export function setSplit(state: i32, id: i32, start: i32, length: i32, flags: i32): void {
  const descriptor = inline.always(descriptorOf(state, start, length, flags));
  inline.always(update(load<i32>(state, RingState.Descriptors) + (id << 4), descriptor));
}

/** An entry seldom changes, and a store would take its cache line from the device. */
export function setAvailable(state: i32, index: i32, id: i32): void {
  const entry = load<i32>(state, RingState.DriverArea) + (index << 1);
  if (i32(load<u16>(entry, SplitArea.Entries)) !== id) store<u16>(entry, id, SplitArea.Entries);
}

/** Shows the device `count` new buffers. In a packed ring it cannot pass the first, which is therefore marked last. */
export function publish(state: i32, packed: bool, count: i32, flags: i32): void {
  const size = load<i32>(state, RingState.Size);
  const first = load<i32>(state, RingState.Offered);
  const device = load<i32>(state, RingState.DeviceArea);
  advance(state + RingState.Offered, count);
  advance(state + RingState.Available, count);
  if (packed) {
    const head = load<i32>(state, RingState.Descriptors) + ((first & (size - 1)) << 4);
    atomic.store<u16>(head, u16(flags | availableMark(first, size)), PackedDescriptor.Flags);
    store<i32>(
      state,
      i32(i32(atomic.load<u16>(device, PackedEvent.Mode)) !== PackedEventMode.Disable),
      RingState.WantsNotice,
    );
  } else {
    atomic.store<u16>(load<i32>(state, RingState.DriverArea), load<u16>(state, RingState.Available), SplitArea.Index);
    store<i32>(
      state,
      ~i32(atomic.load<u16>(device, SplitArea.Flags)) & SplitFlag.NoNotification,
      RingState.WantsNotice,
    );
  }
}

/** Writes a packed descriptor. The first of a batch gets the marks of a used one from the lap before, until `publish`. */
export function setPacked(
  state: i32,
  position: i32,
  isFirst: bool,
  id: i32,
  start: i32,
  length: i32,
  flags: i32,
): void {
  const size = load<i32>(state, RingState.Size);
  const marks = isFirst ? (position & size ? BOTH_MARKS : 0) : inline.always(availableMark(position, size));
  const descriptor = inline.always(descriptorOf(state, start, length, id | ((flags | marks) << 16)));
  v128.store(load<i32>(state, RingState.Descriptors) + ((position & (size - 1)) << 4), descriptor);
}
