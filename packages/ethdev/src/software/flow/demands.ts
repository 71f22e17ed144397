import type { FlowField } from "../../flow/items.ts";
import { LAYERS, Section } from "./digest.ts";
import { Has, INNER_SHIFT, LAYER_BITS, Layer, Reach, Row } from "./layout.ts";

/** So many bytes after one of the addresses of a layer. The outermost has depth 0. */
export interface Place {
  readonly depth: number;
  readonly slot: Layer;
  readonly offset: number;
}

interface Values {
  readonly spec: Uint8Array;
  readonly mask: Uint8Array;
  readonly last?: Uint8Array | undefined;
  readonly ranges?: readonly FlowField[];
}

/** Of the bytes at `offset` from the address in a slot of the packet's row. */
export interface Comparison extends Values {
  readonly slot: number;
  readonly offset: number;
}

const WHOLE_WORD: FlowField = { kind: "number", offset: 0, bits: 32 };

const littleEndian = (...words: number[]): Uint8Array => new Uint8Array(Int32Array.from(words).buffer);

export const slotOf = ({ depth, slot }: Omit<Place, "offset">): number => Row.Outer + depth * Layer.Size + slot;

/** All that a rule asks of a frame. */
export class Demands {
  /** Bits of `Has`. */
  present = 0;
  absent = 0;
  reach = Reach.Outer;
  /** The depth of the last IP header that it names. */
  deepestIp = 0;
  private readonly headers: Comparison[] = [];
  /** For each layer, of the two words that start its section of the digest. */
  private readonly bits = Array.from({ length: LAYERS }, () => ({ tested: [0, 0], wanted: [0, 0] }));

  get comparisons(): Comparison[] {
    const sections = this.bits.map(({ tested, wanted }, depth) => ({
      slot: Row.Digest,
      offset: depth * Section.Size + Section.Found,
      mask: littleEndian(...tested),
      spec: littleEndian(...wanted),
    }));
    return [...this.headers, ...sections];
  }

  need(depth: number, has: number, rare = 0): void {
    this.test(depth, [has, rare], [has, rare]);
  }

  forbid(depth: number, has: number, rare = 0): void {
    this.test(depth, [has, rare], [0, 0]);
  }

  compare(place: Place, values: Values): void {
    this.headers.push({ ...values, slot: slotOf(place), offset: place.offset });
  }

  compareCopy(depth: number, offset: number, values: Values): void {
    if (!values.mask.some(Boolean)) return;
    this.needDigest(Reach.Rare);
    this.headers.push({ ...values, slot: Row.Digest, offset: depth * Section.Size + offset });
  }

  /** For bytes that no header vouches for, so the frame has to be long enough. */
  compareBytes(place: Place, spec: Uint8Array, mask: Uint8Array): void {
    const [least, most] = [littleEndian(place.offset + spec.length).reverse(), littleEndian(-1)];
    const room = { spec: least, last: most, mask: most, ranges: [WHOLE_WORD] };
    this.needDigest(Reach.Bytes);
    this.compare(place, { spec, mask });
    this.compareCopy(place.depth, Section.Rooms + 4 * place.slot, room);
  }

  needDigest(reach: Reach): void {
    this.present |= Has.Digest;
    this.reach = Math.max(this.reach, reach);
  }

  /** A row has the bits of the outer layer and its tunnel, and of the layer in that. The digest has the rest. */
  private test(depth: number, tested: readonly number[], wanted: readonly number[]): void {
    const inRow = [-1, LAYER_BITS, 0][depth];
    const shift = depth * INNER_SHIFT;
    this.present |= (wanted[0] & inRow) << shift;
    this.absent |= (tested[0] & ~wanted[0] & inRow) << shift;
    if (depth > 0 || tested[0] & ~LAYER_BITS) this.reach = Math.max(this.reach, Reach.Tunnels);
    for (const [word, left] of [~inRow, -1].entries()) {
      this.bits[depth].tested[word] |= tested[word] & left;
      this.bits[depth].wanted[word] |= wanted[word] & left;
      if (tested[word] & left) this.needDigest(Reach.Rare);
    }
  }
}
