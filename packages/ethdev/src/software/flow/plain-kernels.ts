// The twins of assembly/. Rows, records and parts are known here by the index of their first word in the arena.
import { arena, type Mbuf, mbuf } from "@burstline/core";
import type { FlowKernels } from "./kernels.ts";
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
  UNREAD,
  Weights,
} from "./layout.ts";

const { i32, f64, view } = arena;

const SIGN = 1 << 31;

const VECTOR_WORDS = 4;
const WEIGHTS = Int32Array.of(Weights.First, Weights.Second, Weights.Third, Weights.Fourth);
export const MAX_KEY_WORDS = 256;

const key = new Int32Array(MAX_KEY_WORDS);

/** Its top bits choose the key's bucket. */
export function hashKey(words: ArrayLike<number>, count: number): number {
  let hash = 0;
  for (let first = 0; first < count; first += VECTOR_WORDS) {
    let sum = (hash << 15) | (hash >>> 17);
    for (let lane = 0; lane < VECTOR_WORDS; lane++) {
      const word = words[first + lane];
      sum =
        (sum + Math.imul((word << 16) >> 16, WEIGHTS[lane] & 0xffff) + Math.imul(word >> 16, WEIGHTS[lane] >> 16)) | 0;
    }
    hash = Math.imul(sum, GOLDEN_RATIO);
  }
  return hash;
}

const follow = (word: number): number => i32[word] >> 2;
/** As unsigned words, which V8 would box. */
const below = (a: number, b: number): boolean => (a ^ SIGN) < (b ^ SIGN);
const swapBytes = (word: number): number =>
  (word << 24) | ((word & 0xff00) << 8) | ((word >> 8) & 0xff00) | (word >>> 24);

/** The address that a run or a part stands for in a packet. */
const placeOf = (row: number, run: number): number => i32[row + follow(run + Run.Slot)] + i32[run + Run.Offset];

function laneOf(row: number, run: number, lane: number): number {
  return view.getInt32(placeOf(row, run) + 4 * lane, true) & i32[run + Run.Mask + lane];
}

function outranks(record: number, other: number): boolean {
  const priority = i32[record + Field.Priority];
  const others = i32[other + Field.Priority];
  if (priority !== others) return below(priority, others);
  return f64[(record + Field.Serial) >> 1] < f64[(other + Field.Serial) >> 1];
}

/** Puts a record in a slot of a row, unless a better one is there. */
function offer(slot: number, record: number): void {
  if (i32[slot] === 0 || outranks(record, follow(slot))) i32[slot] = record << 2;
}

function act(row: number, record: number, queue: number): void {
  const does = i32[record + Field.Does];
  const m = i32[row + Row.Mbuf] as Mbuf;
  if (does & Does.Count) {
    const counter = (i32[record + Field.Counter] + queue * COUNTER_STRIDE) >> 3;
    f64[counter] += 1;
    f64[counter + 1] += mbuf.length(m);
  }
  mbuf.setRxFlags(m, mbuf.rxFlags(m) | (does & Does.Flags));
  if (does & Does.Mark) {
    offer(row + Row.Marker, record);
    mbuf.setMark(m, i32[follow(row + Row.Marker) + Field.Mark]);
  }
}

/** The best rule with the packet's key, or 0. */
function find(row: number, table: number): number {
  if ((i32[row + Row.Has] & i32[table + Head.Tested]) !== i32[table + Head.Present]) return 0;
  const words = VECTOR_WORDS * i32[table + Head.KeyVectors];
  for (let first = 0, run = table + Head.Runs; first < words; first += VECTOR_WORDS, run += 2 * Run.Size) {
    for (let lane = 0; lane < VECTOR_WORDS; lane++)
      key[first + lane] = laneOf(row, run, lane) | laneOf(row, run + Run.Size, lane);
  }
  let record = follow(follow(table + Head.Buckets) + (hashKey(key, words) >>> i32[table + Head.Shift]));
  for (; record !== 0; record = follow(record + Field.Next)) {
    let same = 0;
    while (same < words && key[same] === i32[record + Field.Values + same]) same++;
    if (same === words) break;
  }
  return record;
}

function inRanges(row: number, record: number, table: number): boolean {
  const vectors = i32[table + Head.KeyVectors];
  let onLow = false;
  let onHigh = false;
  for (let index = 0; index < i32[table + Head.RangeWords]; index++) {
    const part = table + Head.Runs + 2 * Run.Size * vectors + Part.Size * index;
    const bound = record + Field.Values + VECTOR_WORDS * vectors + 2 * index;
    const value = swapBytes(view.getInt32(placeOf(row, part), true) & i32[part + Part.Mask]);
    if (i32[part + Part.Leads]) onLow = onHigh = true;
    if ((onLow && below(value, i32[bound])) || (onHigh && below(i32[bound + 1], value))) return false;
    onLow &&= value === i32[bound];
    onHigh &&= value === i32[bound + 1];
  }
  return true;
}

function lookUpRow(row: number, table: number, queue: number): void {
  for (let record = find(row, table); record !== 0; record = follow(record + Field.Also)) {
    if (!inRanges(row, record, table)) continue;
    if (i32[row + Row.Fate] !== 0 && outranks(follow(row + Row.Fate), record)) return;
    if (i32[table + Head.Final]) {
      i32[row + Row.Fate] = record << 2;
      return;
    }
    act(row, record, queue);
    if (i32[record + Field.Does] & Does.Hash) offer(row + Row.Hasher, record);
    if (i32[record + Field.Does] & Does.Meter) offer(row + Row.Metering, record);
  }
}

function destination(row: number, fate: number): number {
  const does = i32[fate + Field.Does];
  if (does & Does.Queue) return i32[fate + Field.Target];
  if (does & Does.Drop) return Sent.Dropped;
  const group = follow(fate + Field.Target);
  return i32[group + 1 + ((i32[row + Row.Hash] >>> 0) % i32[group])];
}

/** The second half of `conclude`, for rows that have their destinations. */
export function sortOut(rows: number, count: number, table: number, queue: number, outcome: number): number {
  const result = outcome >> 2;
  let kept = 0;
  for (let word = 0; word < Outcome.Discards; word++) i32[result + word] = 0;
  for (let index = 0, row = rows >> 2; index < count; index++, row += Row.Size) {
    const m = i32[row + Row.Mbuf] as Mbuf;
    const to = i32[row + Row.Destination];
    if (to === queue) i32[(table >> 2) + kept++] = m;
    else i32[result + Outcome.Bytes] += mbuf.length(m);
    if (to < 0) i32[result + Outcome.Discards + i32[result + Outcome.Discarded]++] = m;
    if (to === Sent.Isolated) i32[result + Outcome.Isolated]++;
  }
  return kept;
}

export const plainKernels: FlowKernels = {
  keepPlain: () => 0,

  fillRows(rows, table, count) {
    for (let index = 0, row = rows >> 2; index < count; index++, row += Row.Size) {
      for (let slot = Row.Fate; slot <= Row.Hash; slot++) i32[row + slot] = 0;
      i32[row + Row.Mbuf] = i32[(table >> 2) + index];
      i32[row + Row.Has] = UNREAD;
    }
    return count;
  },

  lookUp(rows, count, table, queue) {
    for (let index = 0; index < count; index++) lookUpRow((rows >> 2) + index * Row.Size, table >> 2, queue);
  },

  conclude(rows, count, table, queue, otherwise, outcome) {
    for (let index = 0, row = rows >> 2; index < count; index++, row += Row.Size) {
      const fate = follow(row + Row.Fate);
      if (fate !== 0) act(row, fate, queue);
      i32[row + Row.Destination] = fate === 0 ? otherwise : destination(row, fate);
    }
    return sortOut(rows, count, table, queue, outcome);
  },
};
