// The headers of the commonest frames lie at fixed offsets, so one small table can be applied in one pass, with no rows.
import { MbufField } from "@burstline/core/assembly/layout";
import { Does, Field, Has, Head, Layer, Row, Run, Weights } from "../src/software/flow/layout";
import { countAndFlag, mix } from "./rules";

/** Offsets in an untagged frame whose IPv4 header has no options. */
enum Frame {
  Type = 12,
  Network = 14,
  Transport = 34,
}

/** Of a table with 16,384 buckets, which no longer stays in the nearest caches. */
const LARGE_TABLE_SHIFT = 18;
const TCP = 6;
const UDP = 17;
const TCP_END = 54;
const UDP_END = 42;
/** As a little-endian load reads them: the type with the header's first byte, and the bits of a fragment. */
const PLAIN_IPV4 = 0x45_0008;
const FRAGMENT_BITS = 0xff3f;

function offsetOf(run: i32): i32 {
  const slot = load<i32>(run, 4 * Run.Slot);
  const network = i32(slot === 4 * (Row.Outer + Layer.Network)) * Frame.Network;
  const transport = i32(slot === 4 * (Row.Outer + Layer.Transport)) * Frame.Transport;
  return network + transport + load<i32>(run, 4 * Run.Offset);
}

function applies(table: i32, transport: i32): bool {
  return ((Has.Eth | Has.Ipv4 | transport) & load<i32>(table, 4 * Head.Tested)) === load<i32>(table, 4 * Head.Present);
}

/** The least length of a frame with its whole transport header, or 0 if it is not plain. */
function headersEnd(frame: i32): i32 {
  const flagsToProtocol = load<u32>(frame, Frame.Network + 6);
  if (((load<i32>(frame, Frame.Type) & 0xff_ffff) ^ PLAIN_IPV4) | (flagsToProtocol & FRAGMENT_BITS)) return 0;
  const protocol = flagsToProtocol >> 24;
  return protocol === TCP ? TCP_END : protocol === UDP ? UDP_END : 0;
}

function firstInBucket(table: i32, key: v128): i32 {
  const hash = inline.always(mix(0, key, i32x4(Weights.First, Weights.Second, Weights.Third, Weights.Fourth)));
  return load<i32>(load<i32>(table, 4 * Head.Buckets) + ((hash >>> load<i32>(table, 4 * Head.Shift)) << 2));
}

function find(table: i32, key: v128): i32 {
  let record = inline.always(firstInBucket(table, key));
  while (record !== 0 && v128.any_true(v128.xor(key, v128.load(record, 4 * Field.Values))))
    record = load<i32>(record, 4 * Field.Next);
  return record;
}

/** The best rule with a fate is the only one to act. Rules without one all do. */
function keepsAlone(record: i32, queue: i32): bool {
  const does = load<i32>(record, 4 * Field.Does);
  if (does & Does.Queue) return load<i32>(record, 4 * Field.Target) === queue;
  return ((does & (Does.Drop | Does.Spread)) | load<i32>(record, 4 * Field.Also)) === 0;
}

function keyOf(frame: i32, firstOffset: i32, firstMask: v128, secondOffset: i32, secondMask: v128): v128 {
  return v128.or(
    v128.and(v128.load(frame + firstOffset), firstMask),
    v128.and(v128.load(frame + secondOffset), secondMask),
  );
}

/** Wasm has no prefetch, and a load whose value goes nowhere would be left out. */
export let prefetched = 0;

export function keepPlain(packets: i32, count: i32, table: i32, queue: i32): i32 {
  const runs = table + 4 * Head.Runs;
  const firstOffset = inline.always(offsetOf(runs));
  const secondOffset = inline.always(offsetOf(runs + 4 * Run.Size));
  const firstMask = v128.load(runs, 4 * Run.Mask);
  const secondMask = v128.load(runs, 4 * (Run.Size + Run.Mask));
  const last = packets + (count << 2);
  // With no branch between them, the cache misses of a whole burst overlap.
  if (load<i32>(table, 4 * Head.Shift) <= LARGE_TABLE_SHIFT) {
    let touched = 0;
    for (let at = packets; at < last; at += 4) {
      const frame = load<i32>(at) + load<i32>(load<i32>(at), MbufField.DataOffset);
      const key = inline.always(keyOf(frame, firstOffset, firstMask, secondOffset, secondMask));
      touched ^= load<i32>(inline.always(firstInBucket(table, key)));
    }
    prefetched ^= touched;
  }
  // From the type on: the bits that `headersEnd` reads.
  const kindMask = i32x4(0xff_ffff, 0, 0xff00_0000 | FRAGMENT_BITS, 0);
  // Packets come in trains, so the answer for one is kept for the next. No frame is of this first kind.
  let lastKind = i32x4.splat(-1);
  let lastKey = lastKind;
  let end = 0;
  let record = 0;
  let does = 0;
  let at = packets;
  for (; at < last; at += 4) {
    const m = load<i32>(at);
    const frame = m + load<i32>(m, MbufField.DataOffset);
    const kind = v128.and(v128.load(frame, Frame.Type), kindMask);
    const key = inline.always(keyOf(frame, firstOffset, firstMask, secondOffset, secondMask));
    if (v128.any_true(v128.or(v128.xor(kind, lastKind), v128.xor(key, lastKey)))) {
      end = inline.always(headersEnd(frame));
      if (end === 0) break;
      record = inline.always(applies(table, end === TCP_END ? Has.Tcp : Has.Udp)) ? inline.always(find(table, key)) : 0;
      if (record !== 0 && !inline.always(keepsAlone(record, queue))) break;
      does = record === 0 ? 0 : load<i32>(record, 4 * Field.Does);
      lastKind = kind;
      lastKey = key;
    }
    const claimed = (i32(load<u8>(frame, Frame.Network + 2)) << 8) + load<u8>(frame, Frame.Network + 3) + Frame.Network;
    if (claimed < end || i32(load<u16>(m, MbufField.DataLength)) < end) break;
    inline.always(countAndFlag(m, record, does, queue));
    if (does & Does.Mark) store<i32>(m, load<i32>(record, 4 * Field.Mark), MbufField.Mark);
  }
  return (at - packets) >> 2;
}
