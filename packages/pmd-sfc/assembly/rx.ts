import { MbufField, MbufShape } from "../node_modules/@burstline/core/src/mbuf/layout";
import {
  Descriptor,
  Event,
  EventState,
  Limit,
  Prefix,
  RxHigh,
  RxLow,
  RxState,
  SuperPrefix,
} from "../src/queues/layout";
import { passEvent, readEvent } from "./events";

const BUFFER = MbufField.Buffer + MbufShape.Headroom;
const UNUSUAL_LOW =
  RxLow.CONT | RxLow.PARSE_INCOMPLETE | RxLow.ECRC_ERR | RxLow.IPCKSUM_ERR | RxLow.TCPUDP_CKSUM_ERR | RxLow.TRUNC_ERR;
const UNUSUAL_HIGH =
  (0xf << Event.CodeShift) | Event.DROP_EVENT | RxHigh.IP_INNER_CHKSUM_ERR | RxHigh.TCP_UDP_INNER_CHKSUM_ERR;
const UNUSUAL: i64 = (i64(UNUSUAL_HIGH) << 32) | UNUSUAL_LOW;

function fill(m: i32, length: i32, first: v128, second: v128, port: i32): void {
  v128.store(m, i32x4.replace_lane(first, 1, length));
  v128.store(m, i32x4.replace_lane(second, 0, length | port), MbufField.DataLength);
}

function deliverAny(state: i32, slots: i32, most: i32, table: i32, isSuper: bool): i32 {
  const offset = BUFFER + (isSuper ? SuperPrefix.Size : Prefix.Size);
  const first = i32x4(offset, 0, MbufShape.Alone, load<i32>(state, RxState.Pool));
  const port = load<i32>(state, RxState.Port) << 16;
  const spread = u32(load<i32>(state, RxState.MaxLength) - Limit.MinFrame);
  const taken = load<i32>(state, RxState.Taken);
  const filled = load<i32>(state, RxState.Given) - taken;
  let event = load<i32>(state, EventState.Next);
  let begun = load<i32>(state, RxState.Begun);
  let count = 0;
  let bytes = 0;
  while (count < most) {
    const words = readEvent(event);
    if (words & UNUSUAL) break;
    const high = i32(words >> 32);
    const left = ((high >> RxHigh.CountShift) + i32(isSuper) - taken - count) & RxHigh.Count;
    const all = count + left;
    if (left === 0 || all > filled) break;
    const entry = state + ((((high & RxHigh.Classes) >> RxHigh.ClassesShift) | (high & RxHigh.ENCAP_HDR)) << 3);
    const kind = v128.load64_zero(entry, RxState.Classes);
    const second = i32x4.shuffle(kind, kind, 2, 0, 1, 3);
    const start = count;
    if (!isSuper && left === 1 && !begun) {
      const m = load<i32>(slots + (count << 2));
      const length = (i32(words) & RxLow.BYTES) - Prefix.Size;
      if (u32(length - Limit.MinFrame) > spread) break;
      inline.always(fill(m, length, first, second, port));
      store<i32>(m, load<i32>(m, BUFFER + Prefix.Hash), MbufField.RssHash);
      bytes += length;
      count++;
    } else {
      for (const end = min(all, most); count < end; count++) {
        const m = load<i32>(slots + (count << 2));
        const word = isSuper ? load<i32>(m, BUFFER + SuperPrefix.Word) : i32(load<u16>(m, BUFFER + Prefix.Length));
        const length = isSuper ? word & SuperPrefix.Length : word;
        if (u32(length - Limit.MinFrame) > spread) break;
        inline.always(fill(m, length, first, second, port));
        store<i32>(m, load<i32>(m + BUFFER + (isSuper ? SuperPrefix.Hash : Prefix.Hash)), MbufField.RssHash);
        if (isSuper) {
          const flags = load<i32>(state + (((word >> SuperPrefix.FlagsShift) & SuperPrefix.Flags) << 2), RxState.Marks);
          store<i32>(m, flags | i32x4.extract_lane(kind, 1), MbufField.RxFlags);
          store<i32>(m, (word >> SuperPrefix.MarkShift) & SuperPrefix.Mark, MbufField.Mark);
        }
        bytes += length;
      }
      if (count < all) {
        begun |= i32(count > start);
        break;
      }
      begun = 0;
    }
    event = inline.always(passEvent(state, event));
  }
  store<i32>(state, event, EventState.Next);
  store<i32>(state, begun, RxState.Begun);
  store<i32>(state, taken + count, RxState.Taken);
  store<i32>(state, bytes, EventState.Bytes);
  let at = 0;
  for (; at + 16 <= count << 2; at += 16) v128.store(table + at, v128.load(slots + at));
  for (; at < count << 2; at += 4) store<i32>(table + at, load<i32>(slots + at));
  return count;
}

export function deliver(state: i32, slots: i32, most: i32, table: i32): i32 {
  return inline.always(deliverAny(state, slots, most, table, false));
}

export function deliverSuper(state: i32, slots: i32, most: i32, table: i32): i32 {
  return inline.always(deliverAny(state, slots, most, table, true));
}

export function arm(first: i32, slots: i32, bufferSize: i32): void {
  const size = i32x4.splat(bufferSize << Descriptor.LengthShift);
  const offset = i32x4.splat(BUFFER);
  for (let from = slots, to = first; from < slots + (Limit.Batch << 2); from += 16, to += 32) {
    const buffers = i32x4.add(v128.load(from), offset);
    v128.store(to, i32x4.shuffle(buffers, size, 0, 4, 1, 5));
    v128.store(to, i32x4.shuffle(buffers, size, 2, 6, 3, 7), 16);
  }
}
