// The vector path. src/queues/kernels.ts says what each kernel does, and the scalar path is their twin.
import { MbufField, MbufShape } from "@burstline/core/assembly/layout";
import { Limit, RxDescriptor, RxMask, RxState, RxStatus, TxCommand, TxState } from "../src/queues/layout";

const WHOLE = RxStatus.DD | RxStatus.EOF;

function lowWords(a: v128, b: v128): v128 {
  return i32x4.shuffle(a, b, 0, 4, 1, 5);
}

function highWords(a: v128, b: v128): v128 {
  return i32x4.shuffle(a, b, 2, 6, 3, 7);
}

function lowHalves(a: v128, b: v128): v128 {
  return i64x2.shuffle(a, b, 0, 2);
}

function highHalves(a: v128, b: v128): v128 {
  return i64x2.shuffle(a, b, 1, 3);
}

function within(values: v128, least: i32, most: i32): v128 {
  return i32x4.le_u(i32x4.sub(values, i32x4.splat(least)), i32x4.splat(most - least));
}

/** The ring has spare descriptors after its end, so this may look up to three past `most`. */
export function countWhole(first: i32, stride: i32, most: i32, bufferSize: i32): i32 {
  let at = first + RxDescriptor.Length;
  for (let count = 0; count < most; count += 4, at += stride << 2) {
    const ab = lowWords(v128.load64_zero(at), v128.load64_zero(at + stride));
    const cd = lowWords(v128.load64_zero(at + 2 * stride), v128.load64_zero(at + 3 * stride));
    const lengths = v128.and(lowHalves(ab, cd), i32x4.splat(RxMask.Length));
    const statuses = v128.and(highHalves(ab, cd), i32x4.splat(WHOLE | RxStatus.RXE));
    const good = v128.and(i32x4.eq(statuses, i32x4.splat(WHOLE)), within(lengths, Limit.MinRxFrame, bufferSize));
    if (!i32x4.all_true(good)) return min(most, count + ctz(~i32x4.bitmask(good)));
  }
  return most;
}

export function deliver(first: i32, stride: i32, count: i32, slots: i32, table: i32, state: i32): i32 {
  let bytes = 0;
  // V8 builds the mask of an irregular shuffle anew each time round a loop, so plain moves are faster here.
  for (let offset = 0, at = first; offset < count << 2; offset += 4, at += stride) {
    const m = load<i32>(slots + offset);
    const length = i32(load<u16>(at, RxDescriptor.Length)) & RxMask.Length;
    const type = i32(load<u16>(at, RxDescriptor.PacketType)) & RxMask.PacketType;
    const flags = (i32(load<u16>(at, RxDescriptor.Status)) >> RxMask.FlagsShift) & RxMask.Flags;
    store<i32>(m, length, MbufField.PacketLength);
    store<u16>(m, length, MbufField.DataLength);
    store<i32>(m, load<i32>(state + (type << 2), RxState.PacketTypes), MbufField.PacketType);
    store<i32>(m, load<i32>(state + (flags << 2), RxState.Flags), MbufField.RxFlags);
    store<i32>(m, load<i32>(at, RxDescriptor.Hash), MbufField.RssHash);
    store<u16>(m, load<u16>(at, RxDescriptor.Tag1), MbufField.VlanTci);
    store<i32>(table + offset, m);
    bytes += length;
  }
  return bytes;
}

export function arm(first: i32, stride: i32, slots: i32, busLow: i32, busHigh: i32): void {
  const zero = i32x4.splat(0);
  const toBuffer = i32x4.splat(MbufField.Buffer + MbufShape.Headroom + busLow);
  const high = i32x4.splat(busHigh);
  for (let offset = 0, at = first; offset < Limit.Block << 2; offset += 16, at += stride << 2) {
    const buffers = i32x4.add(v128.load(slots + offset), toBuffer);
    const ab = lowWords(buffers, high);
    const cd = highWords(buffers, high);
    v128.store(at, lowHalves(ab, zero));
    v128.store(at + stride, highHalves(ab, zero));
    v128.store(at + 2 * stride, lowHalves(cd, zero));
    v128.store(at + 3 * stride, highHalves(cd, zero));
  }
}

function flagsAt(entry: i32): i32 {
  return load<i32>(load<i32>(entry), MbufField.TxFlags);
}

export function describe(state: i32, table: i32, most: i32, first: i32, slots: i32, pool: i32, offloads: i32): i32 {
  const low = v128.load32_splat(state, TxState.BusLow);
  const high = v128.load32_splat(state, TxState.BusHigh);
  const commands = i32x4.splat(TxCommand.EOP);
  const plain = i32x4(MbufShape.Alone, pool, MbufShape.Alone, pool);
  const least = i32x4.splat(Limit.MinTxFrame);
  const greatest = i32x4.splat(Limit.MaxTxFrame);
  const end = (most & -4) << 2;
  let bytes = i32x4.splat(0);
  let at = 0;
  for (; at < end; at += 16) {
    const from = table + at;
    const a = v128.load(load<i32>(from));
    const b = v128.load(load<i32>(from, 4));
    const c = v128.load(load<i32>(from, 8));
    const d = v128.load(load<i32>(from, 12));
    const flags = flagsAt(from) | flagsAt(from + 4) | flagsAt(from + 8) | flagsAt(from + 12);
    const lengths = highHalves(lowWords(a, b), lowWords(c, d));
    const owners = v128.or(v128.xor(highHalves(a, b), plain), v128.xor(highHalves(c, d), plain));
    const excess = v128.xor(i32x4.min_s(i32x4.max_s(lengths, least), greatest), lengths);
    if ((flags & offloads) !== 0 || v128.any_true(v128.or(owners, excess))) break;
    const packets = v128.load(from);
    const buffers = i32x4.add(i32x4.add(packets, low), lowHalves(lowWords(a, b), lowWords(c, d)));
    const sizes = i32x4.shl(lengths, 2);
    const to = first + (at << 2);
    v128.store(to, lowHalves(lowWords(buffers, high), lowWords(commands, sizes)));
    v128.store(to, highHalves(lowWords(buffers, high), lowWords(commands, sizes)), 16);
    v128.store(to, lowHalves(highWords(buffers, high), highWords(commands, sizes)), 32);
    v128.store(to, highHalves(highWords(buffers, high), highWords(commands, sizes)), 48);
    v128.store(slots + at, packets);
    bytes = i32x4.add(bytes, lengths);
  }
  bytes = i32x4.add(bytes, highHalves(bytes, bytes));
  store<i32>(state, i32x4.extract_lane(bytes, 0) + i32x4.extract_lane(bytes, 1), TxState.Bytes);
  return at >> 2;
}
