import { MbufField, MbufShape } from "@burstline/core/assembly/layout";
import { Event, EventState, Limit, Prefix, RxHigh, RxLow, RxState, SuperPrefix } from "../src/queues/layout";
import { passEvent, readEvent } from "./events";

const BUFFER = MbufField.Buffer + MbufShape.Headroom;
const UNUSUAL_LOW =
  RxLow.CONT | RxLow.PARSE_INCOMPLETE | RxLow.ECRC_ERR | RxLow.IPCKSUM_ERR | RxLow.TCPUDP_CKSUM_ERR | RxLow.TRUNC_ERR;
const UNUSUAL_HIGH =
  (0xf << Event.CodeShift) | Event.DROP_EVENT | RxHigh.IP_INNER_CHKSUM_ERR | RxHigh.TCP_UDP_INNER_CHKSUM_ERR;
const UNUSUAL: i64 = (i64(UNUSUAL_HIGH) << 32) | UNUSUAL_LOW;

/** Fills in an mbuf from two patterns that lack only the length. */
function fill(m: i32, length: i32, first: v128, second: v128, isSuper: bool): void {
  v128.store(m, i32x4.replace_lane(first, 1, length));
  v128.store(m, i16x8.replace_lane(second, 0, i16(length)), MbufField.DataLength);
  const hash = isSuper ? load<i32>(m, BUFFER + SuperPrefix.Hash) : load<i32>(m, BUFFER + Prefix.Hash);
  store<i32>(m, hash, MbufField.RssHash);
}

function mark(state: i32, m: i32, second: v128): void {
  const word = load<i32>(m, BUFFER + SuperPrefix.Word);
  const flags = load<i32>(state + (((word >> SuperPrefix.FlagsShift) & SuperPrefix.Flags) << 2), RxState.Marks);
  store<i32>(m, flags | i32x4.extract_lane(second, 2), MbufField.RxFlags);
  store<i32>(m, (word >> SuperPrefix.MarkShift) & SuperPrefix.Mark, MbufField.Mark);
}

/** It counts in slots' addresses, whose low bits go with the card's count, because V8 has few registers to spare. */
function deliverAny(state: i32, slots: i32, most: i32, table: i32, isSuper: bool): i32 {
  const first = v128.load(state, RxState.Pattern);
  const spread = u32(load<i32>(state, RxState.MaxLength) - Limit.MinFrame);
  const unfilled = slots + ((load<i32>(state, RxState.Given) - load<i32>(state, RxState.Taken)) << 2);
  const end = slots + (most << 2);
  let event = load<i32>(state, EventState.Next);
  let slot = slots;
  let bytes = 0;
  while (slot < end) {
    const words = readEvent(event);
    if (words & UNUSUAL) break;
    const high = i32(words >> 32);
    const left = ((high >> (RxHigh.CountShift - 2)) + (isSuper ? 4 : 0) - slot) & (RxHigh.Count << 2);
    const after = slot + left;
    if (after > unfilled) break;
    const index = ((high & RxHigh.Classes) >> RxHigh.ClassesShift) | (high & RxHigh.ENCAP_HDR);
    const second = v128.load(state + RxState.Classes + (index << 4));
    if (!isSuper && left + load<i32>(state, RxState.Begun) === 4) {
      const length = (i32(words) & RxLow.BYTES) - Prefix.Size;
      if (u32(length - Limit.MinFrame) > spread) break;
      inline.always(fill(load<i32>(slot), length, first, second, isSuper));
      bytes += length;
      slot = after;
    } else {
      if (left === 0) break;
      const last = min(after, end);
      do {
        const m = load<i32>(slot);
        const length = i32(isSuper ? load<u16>(m, BUFFER + SuperPrefix.Word) : load<u16>(m, BUFFER + Prefix.Length));
        if (u32(length - Limit.MinFrame) > spread) break;
        inline.always(fill(m, length, first, second, isSuper));
        if (isSuper) inline.always(mark(state, m, second));
        bytes += length;
        slot += 4;
      } while (slot < last);
      if (slot < after) {
        if (after - slot < left) store<i32>(state, 1, RxState.Begun);
        break;
      }
      store<i32>(state, 0, RxState.Begun);
    }
    event = inline.always(passEvent(state, event));
  }
  const size = slot - slots;
  store<i32>(state, event, EventState.Next);
  store<i32>(state, load<i32>(state, RxState.Taken) + (size >> 2), RxState.Taken);
  store<i32>(state, bytes, EventState.Bytes);
  let at = 0;
  for (; at + 16 <= size; at += 16) v128.store(table + at, v128.load(slots + at));
  for (; at < size; at += 4) store<i32>(table + at, load<i32>(slots + at));
  return size >> 2;
}

export function deliver(state: i32, slots: i32, most: i32, table: i32): i32 {
  return inline.always(deliverAny(state, slots, most, table, false));
}

export function deliverSuper(state: i32, slots: i32, most: i32, table: i32): i32 {
  return inline.always(deliverAny(state, slots, most, table, true));
}

export function arm(first: i32, slots: i32, toBuffer: i32, high: i32): void {
  const size = i32x4.splat(high);
  const offset = i32x4.splat(toBuffer);
  for (let from = slots, to = first; from < slots + (Limit.Batch << 2); from += 16, to += 32) {
    const buffers = i32x4.add(v128.load(from), offset);
    v128.store(to, i32x4.shuffle(buffers, size, 0, 4, 1, 5));
    v128.store(to, i32x4.shuffle(buffers, size, 2, 6, 3, 7), 16);
  }
}
