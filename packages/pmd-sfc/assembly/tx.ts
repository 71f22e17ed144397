import { MbufField, MbufShape } from "@burstline/core/assembly/layout";
import { Descriptor, Event, EventState, Limit, TxState } from "../src/queues/layout";
import { passEvent, readEvent } from "./events";

const KIND = (0xf << Event.CodeShift) | Event.DROP_EVENT;

export function lastSent(state: i32): i32 {
  let event = load<i32>(state, EventState.Next);
  let index = -1;
  for (
    let words = readEvent(event);
    (i32(words >> 32) & KIND) === Event.TX_EV << Event.CodeShift;
    words = readEvent(event)
  ) {
    if (i32(words) === Event.None) break;
    index = i32(words) & 0xffff;
    event = inline.always(passEvent(state, event));
  }
  store<i32>(state, event, EventState.Next);
  return index;
}

export function describe(state: i32, table: i32, most: i32, first: i32, slots: i32, pool: i32): i32 {
  const flags = load<i32>(state, TxState.PlainFlags);
  const plain = i32x4(MbufShape.Alone, pool, MbufShape.Alone, pool);
  const least = i32x4.splat(Limit.MinFrame);
  const greatest = i32x4.splat(Limit.MaxFrame);
  const low = v128.load32_splat(state, TxState.BusLow);
  const high = v128.load32_splat(state, TxState.BusHigh);
  const end = (most & -4) << 2;
  let bytes = i32x4.splat(0);
  let at = 0;
  for (; at < end; at += 16) {
    const from = table + at;
    const a = load<i32>(from);
    const b = load<i32>(from, 4);
    const c = load<i32>(from, 8);
    const d = load<i32>(from, 12);
    const other =
      (load<i32>(a, MbufField.TxFlags) ^ flags) |
      (load<i32>(b, MbufField.TxFlags) ^ flags) |
      (load<i32>(c, MbufField.TxFlags) ^ flags) |
      (load<i32>(d, MbufField.TxFlags) ^ flags);
    const fieldsA = v128.load(a);
    const fieldsB = v128.load(b);
    const fieldsC = v128.load(c);
    const fieldsD = v128.load(d);
    const ab = i32x4.shuffle(fieldsA, fieldsB, 0, 4, 1, 5);
    const cd = i32x4.shuffle(fieldsC, fieldsD, 0, 4, 1, 5);
    const lengths = i64x2.shuffle(ab, cd, 1, 3);
    const owners = v128.or(
      v128.xor(i64x2.shuffle(fieldsA, fieldsB, 1, 3), plain),
      v128.xor(i64x2.shuffle(fieldsC, fieldsD, 1, 3), plain),
    );
    const excess = v128.xor(i32x4.min_s(i32x4.max_s(lengths, least), greatest), lengths);
    if (other !== 0 || v128.any_true(v128.or(owners, excess))) break;
    const packets = v128.load(from);
    const buffers = i32x4.add(i32x4.add(packets, low), i64x2.shuffle(ab, cd, 0, 2));
    const sizes = v128.or(i32x4.shl(lengths, Descriptor.LengthShift), high);
    v128.store(first + (at << 1), i32x4.shuffle(buffers, sizes, 0, 4, 1, 5));
    v128.store(first + (at << 1), i32x4.shuffle(buffers, sizes, 2, 6, 3, 7), 16);
    v128.store(slots + at, packets);
    bytes = i32x4.add(bytes, lengths);
  }
  bytes = i32x4.add(bytes, i64x2.shuffle(bytes, bytes, 1, 1));
  store<i32>(state, i32x4.extract_lane(bytes, 0) + i32x4.extract_lane(bytes, 1), EventState.Bytes);
  return at >> 2;
}

export function push(register: i32, descriptor: i32, pointer: i32): void {
  v128.store(register, i32x4.replace_lane(v128.load64_zero(descriptor), 2, pointer));
}
