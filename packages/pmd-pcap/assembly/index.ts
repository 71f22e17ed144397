// src/rx/kernels.ts says what the kernel does.
import { MbufField } from "@burstline/core/assembly/layout";
import { ENTRY_ALIGN, Entry } from "../src/rx/entry";

/** Both the entry and the mbuf have room after the frame, up to a whole vector. */
function copyVectors(to: i32, from: i32, size: i32): void {
  let at = 0;
  for (; at + 128 <= size; at += 128) {
    const a = v128.load(from + at);
    const b = v128.load(from + at, 16);
    const c = v128.load(from + at, 32);
    const d = v128.load(from + at, 48);
    const e = v128.load(from + at, 64);
    const f = v128.load(from + at, 80);
    const g = v128.load(from + at, 96);
    const h = v128.load(from + at, 112);
    v128.store(to + at, a);
    v128.store(to + at, b, 16);
    v128.store(to + at, c, 32);
    v128.store(to + at, d, 48);
    v128.store(to + at, e, 64);
    v128.store(to + at, f, 80);
    v128.store(to + at, g, 96);
    v128.store(to + at, h, 112);
  }
  for (; at < size; at += 16) v128.store(to + at, v128.load(from + at));
}

export function fillFromEntries(table: i32, count: i32, first: i32, end: i32, room: i32, flags: i32, after: i32): i32 {
  let entry = first;
  let index = 0;
  for (; index < count && entry !== end; index++) {
    const length = load<i32>(entry, Entry.Length);
    if (length <= 0 || length > room) break;
    const m = load<i32>(table + (index << 2));
    const padded = (length + ENTRY_ALIGN - 1) & -ENTRY_ALIGN;
    store<i32>(m, length, MbufField.PacketLength);
    store<u16>(m, length, MbufField.DataLength);
    store<i32>(m, flags, MbufField.RxFlags);
    store<i64>(m, load<i64>(entry, Entry.Seconds), MbufField.TimestampSeconds);
    inline.always(copyVectors(m + load<i32>(m, MbufField.DataOffset), entry + Entry.Data, padded));
    entry += Entry.Data + padded;
  }
  store<i32>(after, entry);
  return index;
}
