import { MbufField } from "@burstline/core/assembly/layout";
import {
  COUNTER_STRIDE,
  Does,
  Field,
  GOLDEN_RATIO,
  Head,
  Outcome,
  Part,
  Row,
  Run,
  Sent,
  Weights,
} from "../src/software/flow/layout";

const VECTOR_BYTES = 16;
const PAIR_BYTES = 8 * Run.Size;

function runOf(row: i32, run: i32): v128 {
  const header = load<i32>(row + load<i32>(run, 4 * Run.Slot));
  return v128.and(v128.load(header + load<i32>(run, 4 * Run.Offset)), v128.load(run, 4 * Run.Mask));
}

function vectorOf(row: i32, pair: i32): v128 {
  return v128.or(inline.always(runOf(row, pair)), inline.always(runOf(row, pair + 4 * Run.Size)));
}

export function mix(hash: i32, vector: v128, weights: v128): i32 {
  const four = i32x4.dot_i16x8_s(vector, weights);
  const two = i32x4.add(four, i32x4.shuffle(four, four, 2, 3, 0, 1));
  return (rotl<i32>(hash, 15) + i32x4.extract_lane(two, 0) + i32x4.extract_lane(two, 1)) * GOLDEN_RATIO;
}

function outranks(record: i32, other: i32): bool {
  const priority = load<u32>(record, 4 * Field.Priority);
  const others = load<u32>(other, 4 * Field.Priority);
  if (priority !== others) return priority < others;
  return load<f64>(record, 4 * Field.Serial) < load<f64>(other, 4 * Field.Serial);
}

/** Puts a record in a slot of a row, unless a better one is there. */
function offer(slot: i32, record: i32): void {
  const holder = load<i32>(slot);
  if (holder === 0) store<i32>(slot, record);
  else if (inline.always(outranks(record, holder))) store<i32>(slot, record);
}

export function countAndFlag(m: i32, record: i32, does: i32, queue: i32): void {
  if (does & Does.Count) {
    const counter = load<i32>(record, 4 * Field.Counter) + queue * COUNTER_STRIDE;
    store<f64>(counter, load<f64>(counter) + 1);
    store<f64>(counter, load<f64>(counter, 8) + f64(load<i32>(m, MbufField.PacketLength)), 8);
  }
  store<i32>(m, load<i32>(m, MbufField.RxFlags) | (does & Does.Flags), MbufField.RxFlags);
}

function act(row: i32, record: i32, queue: i32): void {
  const does = load<i32>(record, 4 * Field.Does);
  const m = load<i32>(row, 4 * Row.Mbuf);
  inline.always(countAndFlag(m, record, does, queue));
  if (does & Does.Mark) {
    inline.always(offer(row + 4 * Row.Marker, record));
    store<i32>(m, load<i32>(load<i32>(row, 4 * Row.Marker), 4 * Field.Mark), MbufField.Mark);
  }
}

/** Compares all of a key but its first vector. */
function hasRestOfKey(row: i32, record: i32, runs: i32, end: i32): bool {
  for (
    let pair = runs + PAIR_BYTES, value = record + VECTOR_BYTES;
    pair < end;
    pair += PAIR_BYTES, value += VECTOR_BYTES
  ) {
    if (v128.any_true(v128.xor(inline.always(vectorOf(row, pair)), v128.load(value, 4 * Field.Values)))) return false;
  }
  return true;
}

/** A range's words go from the most significant down. Once one is clear of a bound, so is the whole field. */
function inRanges(row: i32, bounds: i32, parts: i32, end: i32): bool {
  let onLow = false;
  let onHigh = false;
  for (let part = parts, bound = bounds; part < end; part += 4 * Part.Size, bound += 8) {
    if (load<i32>(part, 4 * Part.Leads)) onLow = onHigh = true;
    const at = load<i32>(row + load<i32>(part, 4 * Part.Slot)) + load<i32>(part, 4 * Part.Offset);
    const value = bswap<u32>(load<i32>(at) & load<i32>(part, 4 * Part.Mask));
    if ((onLow && value < load<u32>(bound)) || (onHigh && value > load<u32>(bound, 4))) return false;
    onLow = onLow && value === load<u32>(bound);
    onHigh = onHigh && value === load<u32>(bound, 4);
  }
  return true;
}

/** The best rule with the packet's key, or 0. Most keys are one vector, which stays in a register. */
function find(row: i32, table: i32, keyEnd: i32, weights: v128): i32 {
  const runs = table + 4 * Head.Runs;
  const first = inline.always(vectorOf(row, runs));
  let hash = inline.always(mix(0, first, weights));
  for (let pair = runs + PAIR_BYTES; pair < keyEnd; pair += PAIR_BYTES) {
    hash = inline.always(mix(hash, inline.always(vectorOf(row, pair)), weights));
  }
  let record = load<i32>(load<i32>(table, 4 * Head.Buckets) + ((hash >>> load<i32>(table, 4 * Head.Shift)) << 2));
  for (; record !== 0; record = load<i32>(record, 4 * Field.Next)) {
    if (v128.any_true(v128.xor(first, v128.load(record, 4 * Field.Values)))) continue;
    if (inline.always(hasRestOfKey(row, record, runs, keyEnd))) break;
  }
  return record;
}

export function lookUp(rows: i32, count: i32, table: i32, queue: i32): void {
  const vectors = load<i32>(table, 4 * Head.KeyVectors);
  const keyEnd = table + 4 * Head.Runs + PAIR_BYTES * vectors;
  const rangesEnd = keyEnd + 4 * Part.Size * load<i32>(table, 4 * Head.RangeWords);
  const bounds = 4 * Field.Values + VECTOR_BYTES * vectors;
  const weights = i32x4(Weights.First, Weights.Second, Weights.Third, Weights.Fourth);
  for (let row = rows, end = rows + 4 * Row.Size * count; row < end; row += 4 * Row.Size) {
    if ((load<i32>(row, 4 * Row.Has) & load<i32>(table, 4 * Head.Tested)) !== load<i32>(table, 4 * Head.Present))
      continue;
    let record = inline.always(find(row, table, keyEnd, weights));
    for (; record !== 0; record = load<i32>(record, 4 * Field.Also)) {
      if (rangesEnd !== keyEnd && !inline.always(inRanges(row, record + bounds, keyEnd, rangesEnd))) continue;
      const fate = load<i32>(row, 4 * Row.Fate);
      if (fate !== 0 && inline.always(outranks(fate, record))) break;
      if (load<i32>(table, 4 * Head.Final)) {
        store<i32>(row, record, 4 * Row.Fate);
        break;
      }
      inline.always(act(row, record, queue));
      if (load<i32>(record, 4 * Field.Does) & Does.Hash) inline.always(offer(row + 4 * Row.Hasher, record));
      if (load<i32>(record, 4 * Field.Does) & Does.Meter) inline.always(offer(row + 4 * Row.Metering, record));
    }
  }
}

function destination(row: i32, fate: i32): i32 {
  const does = load<i32>(fate, 4 * Field.Does);
  const target = load<i32>(fate, 4 * Field.Target);
  if (does & Does.Queue) return target;
  if (does & Does.Drop) return Sent.Dropped;
  return load<i32>(target + ((load<u32>(row, 4 * Row.Hash) % load<u32>(target)) << 2), 4);
}

export function conclude(rows: i32, count: i32, table: i32, queue: i32, otherwise: i32, outcome: i32): i32 {
  let kept = 0;
  let discarded = 0;
  let isolated = 0;
  let bytes = 0;
  for (let row = rows, end = rows + 4 * Row.Size * count; row < end; row += 4 * Row.Size) {
    const m = load<i32>(row, 4 * Row.Mbuf);
    const fate = load<i32>(row, 4 * Row.Fate);
    if (fate !== 0) inline.always(act(row, fate, queue));
    const to = fate === 0 ? otherwise : inline.always(destination(row, fate));
    store<i32>(row, to, 4 * Row.Destination);
    if (to === queue) {
      store<i32>(table + (kept++ << 2), m);
      continue;
    }
    bytes += load<i32>(m, MbufField.PacketLength);
    if (to < 0) store<i32>(outcome + (discarded++ << 2), m, 4 * Outcome.Discards);
    isolated += i32(to === Sent.Isolated);
  }
  store<i32>(outcome, discarded, 4 * Outcome.Discarded);
  store<i32>(outcome, isolated, 4 * Outcome.Isolated);
  store<i32>(outcome, bytes, 4 * Outcome.Bytes);
  return kept;
}
