// Finds and returns runs of buffers that have one descriptor each, in either kind of ring.
import { Window, WindowTable } from "../src/guest-memory/layout";
import { DeviceState, Found, RingMode } from "../src/ring/device/layout";
import { Descriptor, DescriptorFlag, PackedDescriptor, SplitArea, UsedEntry } from "../src/ring/layout";

/** Notes where in the arena a descriptor's buffer lies. False unless all of it is in one window. */
function note(found: i32, windows: i32, descriptor: v128, id: i32): bool {
  const address = u64(i64x2.extract_lane(descriptor, 0));
  const length = u64(u32(i32x4.extract_lane(descriptor, 2)));
  const window = windows + ((i32(address >> WindowTable.Shift) & (WindowTable.Entries - 1)) << 4);
  const size = u64(atomic.load<u32>(window, Window.Length));
  const offset = address - load<u64>(window, Window.Start);
  if (offset >= size || offset + length > size) return false;
  store<i32>(found, load<i32>(window, Window.Address) + i32(offset), Found.Address);
  store<i32>(found, i32(length), Found.Length);
  store<i32>(found, id, Found.Id);
  return true;
}

function findSplit(state: i32, most: i32, mask: i32, wanted: i32): i32 {
  const entries = load<i32>(state, DeviceState.Entries);
  const position = load<i32>(state, DeviceState.Position);
  const available = load<i32>(state, DeviceState.DriverArea);
  let waiting = (load<i32>(state, DeviceState.Available) - position) & 0xffff;
  // The driver's index is in another core's cache, so what is known of it is used up first.
  if (waiting < most || waiting > entries) {
    const index = i32(atomic.load<u16>(available, SplitArea.Index));
    store<i32>(state, index, DeviceState.Available);
    waiting = (index - position) & 0xffff;
    if (waiting > entries) return 0;
  }
  const descriptors = load<i32>(state, DeviceState.Descriptors);
  const windows = load<i32>(state, DeviceState.Windows);
  const count = min(waiting, most);
  let found = state + DeviceState.Found;
  for (let index = 0; index < count; index++, found += Found.Size) {
    const id = i32(load<u16>(available + (((position + index) & (entries - 1)) << 1), SplitArea.Entries));
    if (id >= entries) return index;
    const descriptor = v128.load(descriptors + (id << 4));
    if ((i32x4.extract_lane(descriptor, 3) & mask) !== wanted) return index;
    if (!inline.always(note(found, windows, descriptor, id))) return index;
  }
  return count;
}

/** A run ends with the ring. */
function findPacked(state: i32, most: i32, mask: i32, wanted: i32): i32 {
  const entries = load<i32>(state, DeviceState.Entries);
  const position = load<i32>(state, DeviceState.Position);
  const first = position < entries ? position : position - entries;
  const allMask = mask | DescriptorFlag.Available | DescriptorFlag.Used;
  const allWanted = wanted | (position < entries ? DescriptorFlag.Available : DescriptorFlag.Used);
  const windows = load<i32>(state, DeviceState.Windows);
  const count = min(most, entries - first);
  let at = load<i32>(state, DeviceState.Descriptors) + (first << 4);
  let found = state + DeviceState.Found;
  for (let index = 0; index < count; index++, found += Found.Size, at += Descriptor.Size) {
    const idAndFlags = atomic.load<u32>(at, PackedDescriptor.Id);
    if ((i32(idAndFlags >> 16) & allMask) !== allWanted) return index;
    if (!inline.always(note(found, windows, v128.load(at), idAndFlags & 0xffff))) return index;
  }
  return count;
}

/** Fills the list of `Found`, and says how long it is. */
export function findBuffers(state: i32, most: i32, writable: i32): i32 {
  const wanted = writable ? DescriptorFlag.Write : 0;
  const mask = wanted | DescriptorFlag.Next | DescriptorFlag.Indirect;
  const isPacked = load<i32>(state, DeviceState.Mode) & RingMode.Packed;
  return isPacked ? findPacked(state, most, mask, wanted) : findSplit(state, most, mask, wanted);
}

function returnSplit(state: i32, count: i32): void {
  const last = load<i32>(state, DeviceState.Entries) - 1;
  const position = load<i32>(state, DeviceState.Position);
  const used = load<i32>(state, DeviceState.DeviceArea);
  let found = state + DeviceState.Found;
  for (let index = 0; index < count; index++, found += Found.Size) {
    const at = used + SplitArea.Entries + ((position + index) & last) * UsedEntry.Size;
    const entry = rotl<u64>(load<u64>(found, Found.Length), 32);
    // A driver that goes round in order finds most entries as they were, and still in its cache.
    if (load<u64>(at) !== entry) store<u64>(at, entry);
  }
  store<i32>(state, (position + count) & 0xffff, DeviceState.Position);
  atomic.store<u16>(used, u16(position + count), SplitArea.Index);
}

function returnPacked(state: i32, count: i32, written: bool): void {
  const entries = load<i32>(state, DeviceState.Entries);
  const position = load<i32>(state, DeviceState.Position);
  const first = load<i32>(state, DeviceState.Descriptors) + ((position < entries ? position : position - entries) << 4);
  const turn = position < entries ? DescriptorFlag.Available | DescriptorFlag.Used : 0;
  const flags = (turn | (written ? DescriptorFlag.Write : 0)) << 16;
  const list = state + DeviceState.Found;
  // In order, and with no lengths to tell, the last buffer's id stands for the whole run.
  const asOne = !written && (load<i32>(state, DeviceState.Mode) & RingMode.InOrder) !== 0;
  for (let index = asOne ? count : 1; index < count; index++) {
    const tail = load<u64>(list + (index << 4), Found.Length) | (u64(u32(flags)) << 32);
    store<u64>(first + (index << 4), tail, Descriptor.Length);
  }
  store<i32>(state, position + count === 2 * entries ? 0 : position + count, DeviceState.Position);
  store<i32>(first, load<i32>(list, Found.Length), Descriptor.Length);
  atomic.store<i32>(first, load<i32>(list + (asOne ? (count - 1) << 4 : 0), Found.Id) | flags, PackedDescriptor.Id);
}

/** Hands back the first `count` of the list, each with the length that stands there. */
export function returnBuffers(state: i32, count: i32, written: bool): void {
  if (load<i32>(state, DeviceState.Mode) & RingMode.Packed) returnPacked(state, count, written);
  else returnSplit(state, count);
  // This orders the caller's plain read, of whether the driver wants a notification, after the store.
  atomic.load<u16>(load<i32>(state, DeviceState.DriverArea));
}
