import { MbufField } from "@burstline/core/assembly/layout";
import { RingBuffer, RingState, Slot, Tally } from "../../src/ring/driver/state";
import { PackedDescriptor, SplitArea, UsedEntry } from "../../src/ring/layout";
import { addTo, copyFrame, SHORTEST, tally } from "./frames";
import { descriptorOf, isUsed, publish, setAvailable, setPacked, usedAhead } from "./ring";

function slotOf(state: i32, index: i32): i32 {
  return state + RingState.Slots + index * Slot.Size;
}

/** A store of what is there already would take the cache line from the device for nothing. */
function update(at: i32, value: v128): void {
  if (v128.any_true(v128.xor(v128.load(at), value))) v128.store(at, value);
}

export function driverSend(
  state: i32,
  packed: bool,
  table: i32,
  most: i32,
  lead: i32,
  unusual: i32,
  tallies: i32,
): i32 {
  const mask = load<i32>(state, RingState.Size) - 1;
  const first = load<i32>(state, RingState.Offered);
  let bytes = 0;
  let count = 0;
  for (; count < most; count++) {
    const m = load<i32>(table + (count << 2));
    const length = load<i32>(m, MbufField.PacketLength);
    if (length !== i32(load<u16>(m, MbufField.DataLength)) || load<i32>(m, MbufField.TxFlags) & unusual) break;
    if (u32(length - SHORTEST) > u32(RingBuffer.Room - SHORTEST)) break;
    const id = i32(load<u16>(slotOf(state, (first + count) & mask), Slot.Free));
    const frame = m + load<i32>(m, MbufField.DataOffset);
    const buffer = load<i32>(state, RingState.Buffers) + id * RingBuffer.Stride;
    store<u16>(slotOf(state, id), 1, Slot.Chain);
    inline.always(update(buffer - 16, i32x4.splat(0)));
    inline.always(copyFrame(buffer, frame, length));
    inline.always(tally(tallies, frame, length));
    bytes += length;
    if (packed) inline.always(setPacked(state, first + count, count === 0, id, lead, length, 0));
    else {
      const descriptor = inline.always(descriptorOf(state, id, lead, length, 0));
      inline.always(update(load<i32>(state, RingState.Descriptors) + (id << 4), descriptor));
      inline.always(setAvailable(state, (load<i32>(state, RingState.Available) + count) & mask, id));
    }
  }
  if (count === 0) return 0;
  addTo(tallies + Tally.Bytes, bytes);
  publish(state, packed, count, 0);
  return count;
}

export function driverReclaim(state: i32, packed: bool): bool {
  const size = load<i32>(state, RingState.Size);
  const mask = size - 1;
  const offered = load<i32>(state, RingState.Offered);
  const inOrder = load<i32>(state, RingState.InOrder) !== 0;
  let returned = load<i32>(state, RingState.Returned);
  let used = load<i32>(state, RingState.Used);
  const end = packed ? 0 : used + inline.always(usedAhead(state));
  if (!packed && end - used > ((load<i32>(state, RingState.Available) - used) & 0xffff)) return false;
  let sound = true;
  while ((returned & 0xffff) !== offered) {
    const entry = packed
      ? load<i32>(state, RingState.Descriptors) + ((returned & mask) << 4)
      : load<i32>(state, RingState.DeviceArea) + SplitArea.Entries + (used & mask) * UsedEntry.Size;
    if (packed ? !inline.always(isUsed(entry, returned, size)) : used >= end) break;
    const last = packed ? i32(load<u16>(entry, PackedDescriptor.Id)) : load<i32>(entry, UsedEntry.Id);
    sound = u32(last) < u32(size) && load<u16>(slotOf(state, last), Slot.Chain) !== 0;
    if (!sound) break;
    for (let head = -1; head !== last; used++) {
      head = inOrder ? returned & mask : last;
      for (let id = head, left = i32(load<u16>(slotOf(state, head), Slot.Chain)); left > 0; left--) {
        store<u16>(slotOf(state, returned++ & mask), id, Slot.Free);
        id = i32(load<u16>(slotOf(state, id), Slot.Next));
      }
      store<u16>(slotOf(state, head), 0, Slot.Chain);
    }
  }
  store<i32>(state, returned & 0xffff, RingState.Returned);
  store<i32>(state, used & 0xffff, RingState.Used);
  return sound && (packed || used <= end);
}
