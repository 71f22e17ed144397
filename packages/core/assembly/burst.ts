import { MbufField } from "../src/layouts/mbuf";
import { copy } from "./bytes";

const MAC_PAIR_LENGTH = 12;

function dataOf(m: i32): i32 {
  return m + load<i32>(m, MbufField.DataOffset);
}

function dataLengthOf(m: i32): i32 {
  return i32(load<u16>(m, MbufField.DataLength));
}

function lengthOf(m: i32): i32 {
  return load<i32>(m, MbufField.PacketLength);
}

export function sumLengths(table: i32, count: i32): i32 {
  const end = table + (count << 2);
  let total = 0;
  let at = table;
  for (; at + 16 <= end; at += 16) {
    total += lengthOf(load<i32>(at)) + lengthOf(load<i32>(at, 4));
    total += lengthOf(load<i32>(at, 8)) + lengthOf(load<i32>(at, 12));
  }
  for (; at < end; at += 4) total += lengthOf(load<i32>(at));
  return total;
}

function mark(m: i32, port: i32): i32 {
  store<u16>(m, port, MbufField.Port);
  return lengthOf(m);
}

export function markReceived(table: i32, count: i32, port: i32): i32 {
  const end = table + (count << 2);
  let total = 0;
  let at = table;
  for (; at + 16 <= end; at += 16) {
    total += mark(load<i32>(at), port) + mark(load<i32>(at, 4), port);
    total += mark(load<i32>(at, 8), port) + mark(load<i32>(at, 12), port);
  }
  for (; at < end; at += 4) total += mark(load<i32>(at), port);
  return total;
}

export function swapMacs(table: i32, count: i32): void {
  const end = table + (count << 2);
  for (let at = table; at < end; at += 4) {
    const m = load<i32>(at);
    if (dataLengthOf(m) < MAC_PAIR_LENGTH) continue;
    const data = dataOf(m);
    const header = v128.load(data);
    v128.store(data, i8x16.shuffle(header, header, 6, 7, 8, 9, 10, 11, 0, 1, 2, 3, 4, 5, 12, 13, 14, 15));
  }
}

/** Three vectors that overlap cover any length from 16 to 48, and stay in registers for the whole burst. */
function stampVectors(table: i32, end: i32, from: i32, length: i32): void {
  const last = length - 16;
  const middle = min(16, last);
  const a = v128.load(from);
  const b = v128.load(from + middle);
  const c = v128.load(from + last);
  for (let at = table; at < end; at += 4) {
    const m = load<i32>(at);
    if (dataLengthOf(m) < length) continue;
    const data = dataOf(m);
    v128.store(data, a);
    v128.store(data + middle, b);
    v128.store(data + last, c);
  }
}

function stampWords(table: i32, end: i32, from: i32, length: i32): void {
  const last = length - 8;
  const a = load<i64>(from);
  const b = load<i64>(from + last);
  for (let at = table; at < end; at += 4) {
    const m = load<i32>(at);
    if (dataLengthOf(m) < length) continue;
    const data = dataOf(m);
    store<i64>(data, a);
    store<i64>(data + last, b);
  }
}

export function stamp(table: i32, count: i32, from: i32, length: i32): void {
  const end = table + (count << 2);
  if (length >= 8 && length < 16) {
    stampWords(table, end, from, length);
  } else if (length >= 16 && length <= 48) {
    stampVectors(table, end, from, length);
  } else {
    for (let at = table; at < end; at += 4) {
      const m = load<i32>(at);
      if (dataLengthOf(m) >= length) inline.always(copy(dataOf(m), from, length));
    }
  }
}

export function drain(table: i32, count: i32, to: i32): void {
  const end = table + (count << 2);
  for (let at = table; at < end; at += 4) {
    for (let m = load<i32>(at); m !== 0; m = load<i32>(m, MbufField.Next)) {
      inline.always(copy(to, dataOf(m), dataLengthOf(m)));
    }
  }
}

export function copyIn(table: i32, count: i32, spans: i32): i32 {
  let total = 0;
  for (let index = 0; index < count; index++) {
    const m = load<i32>(table + (index << 2));
    const span = spans + (index << 3);
    const length = load<i32>(span, 4);
    store<i32>(m, length, MbufField.PacketLength);
    store<u16>(m, length, MbufField.DataLength);
    inline.always(copy(dataOf(m), load<i32>(span), length));
    total += length;
  }
  return total;
}

export function copyOut(table: i32, count: i32, spans: i32): void {
  for (let index = 0; index < count; index++) {
    let to = load<i32>(spans + (index << 3));
    for (let m = load<i32>(table + (index << 2)); m !== 0; m = load<i32>(m, MbufField.Next)) {
      inline.always(copy(to, dataOf(m), dataLengthOf(m)));
      to += dataLengthOf(m);
    }
  }
}
