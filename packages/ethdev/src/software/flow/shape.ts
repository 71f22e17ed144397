// Splits a pattern into its shape, which is the bits that it compares, and the values that it wants in them. Rules of
// one shape share a hash table, so the cost of a packet goes with the shapes and not with the rules.
import type { FlowField } from "../../flow/items.ts";
import type { Comparison, Demands } from "./demands.ts";
import { Row } from "./layout.ts";

/** Some bits of the little-endian word at `offset` from the address in a slot of the packet's row. */
export interface Word {
  readonly slot: number;
  readonly offset: number;
  readonly mask: number;
}

/** The same for 16 bytes, as four words. */
interface Run extends Omit<Word, "mask"> {
  readonly mask: readonly number[];
}

export interface Shape {
  /** Bits of `Has`. */
  readonly present: number;
  readonly absent: number;
  /** Two for each vector. */
  readonly key: readonly Run[];
  /** Each from its most significant word down. */
  readonly ranges: readonly (readonly Word[])[];
}

export interface ShapedPattern {
  readonly shape: Shape;
  readonly key: readonly number[];
  /** Both ends of each word of each range. */
  readonly bounds: readonly number[];
}

/** Bytes that a rule compares, which lie together in a header. */
interface Stretch extends Omit<Word, "mask"> {
  readonly mask: Uint8Array;
  readonly spec: Uint8Array;
}

const WORD = 4;
const VECTOR = 16;
/** For the half of a vector that is not needed. Its slot always holds an address. */
const NO_STRETCH: Stretch = { slot: Row.Mbuf, offset: 0, mask: new Uint8Array(), spec: new Uint8Array() };

const wordAt = (bytes: Uint8Array, at: number): number => Buffer.concat([bytes], at + WORD).readInt32LE(at);

/** A word's bits of a header, as the number that they are on the wire. */
function numberIn(header: Uint8Array, { offset, mask }: Omit<Word, "slot">): number {
  const word = Buffer.alloc(WORD);
  word.writeInt32LE(wordAt(header, offset) & mask);
  return word.readInt32BE();
}

/** The fewest words, inside the header if it is as long as one, that hold every bit of a mask. Offsets are from the header's start. */
function cover(bits: Uint8Array): Omit<Word, "slot">[] {
  const left = bits.slice();
  const words: Omit<Word, "slot">[] = [];
  for (let first = left.findIndex(Boolean); first >= 0; first = left.findIndex(Boolean)) {
    const offset = Math.max(0, Math.min(first, left.length - WORD));
    words.push({ offset, mask: wordAt(left, offset) });
    left.fill(0, offset, offset + WORD);
  }
  return words;
}

/** Moves one field's bits out of a mask. */
function takeField(mask: Uint8Array, { offset, bits }: FlowField): Uint8Array {
  const taken = new Uint8Array(mask.length);
  for (let bit = offset; bit < offset + bits; bit++) {
    taken[bit >> 3] |= mask[bit >> 3] & (0x80 >> (bit & 7));
    mask[bit >> 3] &= ~taken[bit >> 3];
  }
  return taken;
}

function stretchesOf(place: Comparison, mask: Uint8Array, spec: Uint8Array): Stretch[] {
  const first = mask.findIndex(Boolean);
  if (first < 0) return [];
  const end = mask.subarray(0, first + VECTOR).findLastIndex(Boolean) + 1;
  const bits = mask.slice(first, end);
  const stretch = {
    slot: place.slot,
    offset: place.offset + first,
    mask: bits,
    spec: bits.map((byte, at) => byte & spec[first + at]),
  };
  return [stretch, ...stretchesOf(place, mask.slice().fill(0, 0, end), spec)];
}

/** Puts stretches two by two into vectors. The second is loaded from further back, so that it lands after the first. */
function pack(stretches: readonly Stretch[]): { runs: Run[]; key: number[] } {
  const vectorOf = (...pieces: Uint8Array[]): number[] => {
    const bytes = Buffer.concat([...pieces, new Uint8Array(VECTOR)], VECTOR);
    return Array.from({ length: VECTOR / WORD }, (_, lane) => bytes.readInt32LE(WORD * lane));
  };
  const packed = { runs: [] as Run[], key: [] as number[] };
  const left = [...stretches];
  do {
    const first = left.shift() ?? NO_STRETCH;
    const taken = first.mask.length;
    const partner = left.findIndex(({ mask }) => taken + mask.length <= VECTOR);
    const [second] = partner < 0 ? [NO_STRETCH] : left.splice(partner, 1);
    packed.runs.push(
      { slot: first.slot, offset: first.offset, mask: vectorOf(first.mask) },
      { slot: second.slot, offset: second.offset - taken, mask: vectorOf(new Uint8Array(taken), second.mask) },
    );
    packed.key.push(...vectorOf(first.spec, second.spec));
  } while (left.length > 0);
  return packed;
}

export function shapeOf({ present, absent, comparisons }: Demands): ShapedPattern {
  const ranges: Word[][] = [];
  const bounds: number[] = [];
  const stretches = comparisons.flatMap((comparison) => {
    const { slot, offset, spec, last = spec, mask, ranges: fields = [] } = comparison;
    const exact = mask.slice();
    for (const field of fields) {
      const words = cover(takeField(exact, field));
      ranges.push(words.map((word) => ({ slot, offset: offset + word.offset, mask: word.mask })));
      bounds.push(...words.flatMap((word) => [numberIn(spec, word), numberIn(last, word)]));
    }
    return stretchesOf(comparison, exact, spec);
  });
  const { runs, key } = pack(stretches);
  return { shape: { present, absent, key: runs, ranges }, key, bounds };
}
