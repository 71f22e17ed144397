import { MbufField, MbufShape } from "@burstline/core/assembly/layout";
import { FrameLength, Tally } from "../../src/ring/device/layout";
import { RingBuffer, RingState, Slot } from "../../src/ring/driver/state";
import { PackedDescriptor, SplitArea, UsedEntry } from "../../src/ring/layout";
import { add, copyFrame, tallyOne } from "../frames";
import { dataOf, isUsed, publish, setAvailable, setPacked, setSplit, slotOf, update, usedAhead } from "./ring";

/** The header is cleared as one vector. */
const HEADER_ROOM = 16;

function isLendable(m: i32, sharedPool: i32, bufferOffset: i32): bool {
  return (
    load<i32>(m, MbufField.Pool) === sharedPool &&
    load<i32>(m, MbufField.RefCount) === MbufShape.Alone &&
    load<i32>(m, MbufField.DataOffset) - bufferOffset >= HEADER_ROOM
  );
}

function noteFinished(state: i32, id: i32): void {
  const lent = load<i32>(slotOf(state, id), Slot.Mbuf);
  if (lent === 0) return;
  const count = load<i32>(state, RingState.Finished);
  store<i32>(slotOf(state, id), 0, Slot.Mbuf);
  store<i32>(slotOf(state, load<i32>(state, RingState.Size)) + (count << 2), lent);
  store<i32>(state, count + 1, RingState.Finished);
}

function send(
  mayLend: bool,
  state: i32,
  packed: bool,
  table: i32,
  most: i32,
  lead: i32,
  unusual: i32,
  tallies: i32,
  sharedPool: i32,
  bufferOffset: i32,
): i32 {
  const mask = load<i32>(state, RingState.Size) - 1;
  const first = load<i32>(state, RingState.Offered);
  let bytes = 0;
  let copied = 0;
  let count = 0;
  for (; count < most; count++) {
    const m = load<i32>(table + (count << 2));
    const length = load<i32>(m, MbufField.PacketLength);
    if (length !== i32(load<u16>(m, MbufField.DataLength)) || load<i32>(m, MbufField.TxFlags) & unusual) break;
    if (u32(length - FrameLength.Min) > u32(RingBuffer.Room - FrameLength.Min)) break;
    const id = i32(load<u16>(slotOf(state, (first + count) & mask), Slot.Free));
    const frame = dataOf(m);
    const lends = mayLend && inline.always(isLendable(m, sharedPool, bufferOffset));
    const buffer = lends ? frame : load<i32>(state, RingState.Buffers) + id * RingBuffer.Stride;
    store<u16>(slotOf(state, id), 1, Slot.Chain);
    inline.always(update(buffer - HEADER_ROOM, i32x4.splat(0)));
    if (lends) store<i32>(slotOf(state, id), m, Slot.Mbuf);
    else {
      inline.always(copyFrame(buffer, frame, length));
      if (mayLend) store<i32>(table + (copied++ << 2), m);
    }
    inline.always(tallyOne(tallies, frame, length));
    bytes += length;
    if (packed) inline.always(setPacked(state, first + count, count === 0, id, buffer - lead, lead + length, 0));
    else {
      inline.always(setSplit(state, id, buffer - lead, lead + length, 0));
      inline.always(setAvailable(state, (load<i32>(state, RingState.Available) + count) & mask, id));
    }
  }
  if (count === 0) return 0;
  store<i32>(state, mayLend ? copied : count, RingState.Copied);
  store<i32>(state, bytes, RingState.Bytes);
  add(tallies, Tally.Bytes, bytes);
  publish(state, packed, count, 0);
  return count;
}

/** As in rx.ts, each case gets a loop of its own. */
export function driverSend(
  state: i32,
  packed: bool,
  table: i32,
  most: i32,
  lead: i32,
  unusual: i32,
  tallies: i32,
  sharedPool: i32,
  bufferOffset: i32,
): i32 {
  if (sharedPool)
    return inline.always(send(true, state, packed, table, most, lead, unusual, tallies, sharedPool, bufferOffset));
  return inline.always(send(false, state, packed, table, most, lead, unusual, tallies, 0, 0));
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
      inline.always(noteFinished(state, head));
    }
  }
  store<i32>(state, returned & 0xffff, RingState.Returned);
  store<i32>(state, used & 0xffff, RingState.Used);
  return sound && (packed || used <= end);
}
