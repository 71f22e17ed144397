// Splits a pattern into its shape, which is the bits that it compares, and the values that it wants in them. Rules of
// one shape share a hash table, so the cost of a packet goes with the shapes and not with the rules.
import { geneve, gtp, vlan, vxlan } from "@burstline/core";
import { FlowError } from "../../flow/flow-error.ts";
import { FLOW_ITEMS, type FlowField, type FlowItemType } from "../../flow/items.ts";
import type { CheckedItem } from "../../flow/rule.ts";
import { Has, INNER_SHIFT, Layer, Row } from "./layout.ts";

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

interface Place {
  readonly has: number;
  readonly slot: number;
  readonly offset: number;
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

const TUNNELS: Partial<Record<FlowItemType, Has>> = {
  vxlan: Has.Vxlan,
  geneve: Has.Geneve,
  nvgre: Has.Nvgre,
  gtpu: Has.Gtpu,
};
const UDP_PORTS: Partial<Record<FlowItemType, number>> = {
  vxlan: vxlan.PORT,
  geneve: geneve.PORT,
  gtpu: gtp.USER_PORT,
};
const HEADERS: Partial<Record<FlowItemType, Place>> = {
  eth: { has: Has.Eth, slot: Layer.Eth, offset: 0 },
  vlan: { has: Has.Vlan, slot: Layer.Eth, offset: FLOW_ITEMS.eth.length },
  pppoes: { has: Has.Pppoes, slot: Layer.Pppoes, offset: 0 },
  ipv4: { has: Has.Ipv4, slot: Layer.Network, offset: 0 },
  ipv6: { has: Has.Ipv6, slot: Layer.Network, offset: 0 },
  tcp: { has: Has.Tcp, slot: Layer.Transport, offset: 0 },
  udp: { has: Has.Udp, slot: Layer.Transport, offset: 0 },
  sctp: { has: Has.Sctp, slot: Layer.Transport, offset: 0 },
  icmp: { has: Has.Icmp, slot: Layer.Transport, offset: 0 },
};
const SECOND_TAG: Place = { has: Has.SecondVlan, slot: Layer.Eth, offset: FLOW_ITEMS.eth.length + vlan.LENGTH };

const isIp = (type: FlowItemType | undefined): boolean => type === "ipv4" || type === "ipv6";
const wordAt = (bytes: Uint8Array, at: number): number => Buffer.from(bytes).readInt32LE(at);

/** A word's bits of a header, as the number that they are on the wire. */
function numberIn(header: Uint8Array, { offset, mask }: Omit<Word, "slot">): number {
  const word = Buffer.alloc(WORD);
  word.writeInt32LE(wordAt(header, offset) & mask);
  return word.readInt32BE();
}

function allowsPort({ spec, last = spec, mask }: CheckedItem, port: number): boolean {
  const [low, high, bits] = [spec, last, mask].map((bytes) => (bytes[2] << 8) | bytes[3]);
  return (port & bits) >= low && (port & bits) <= high;
}

/** Where each item's header is found, and what a packet must and must not have. */
function locate(pattern: readonly CheckedItem[]): Pick<Shape, "present" | "absent"> & { places: Place[] } {
  let [present, absent, inner] = [0, 0, false];
  const places = pattern.map(({ type }, index): Place => {
    const refuse = (reason: string): never => {
      throw FlowError.ofItem("ENOTSUP", pattern, index, `rules in software ${reason}`);
    };
    const before: CheckedItem | undefined = pattern[index - 1];
    const tunnel = isIp(type) && isIp(before?.type) ? Has.IpInIp : TUNNELS[type];
    if (tunnel && inner) refuse("look into only one tunnel");
    const port = UDP_PORTS[type];
    if (port && before && !allowsPort(before, port)) refuse(`find it only on UDP port ${port}`);
    present |= tunnel ?? 0;
    inner ||= tunnel !== undefined;

    const header = type === "vlan" && before?.type === "vlan" ? SECOND_TAG : HEADERS[type];
    if (!header) return { has: 0, slot: Row.Tunnel, offset: 0 };
    const shift = inner ? INNER_SHIFT : 0;
    if (present & (header.has << shift)) refuse("see only two tags");
    present |= header.has << shift;
    // Tags that a pattern leaves out are passed over, but PPPoE is not.
    if (isIp(type) && (before?.type === "eth" || before?.type === "vlan")) absent |= Has.Pppoes << shift;
    return { ...header, slot: header.slot + (inner ? Row.Inner : Row.Outer) };
  });
  return { present, absent, places };
}

/** The fewest words, all inside the header, that hold every bit of a mask. Offsets are from the header's start. */
function cover(bits: Uint8Array): Omit<Word, "slot">[] {
  const left = bits.slice();
  const words: Omit<Word, "slot">[] = [];
  for (let first = left.findIndex(Boolean); first >= 0; first = left.findIndex(Boolean)) {
    const offset = Math.min(first, left.length - WORD);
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

function stretchesOf(place: Place, mask: Uint8Array, spec: Uint8Array): Stretch[] {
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

export function shapePattern(pattern: readonly CheckedItem[]): ShapedPattern {
  const { present, absent, places } = locate(pattern);
  const ranges: Word[][] = [];
  const bounds: number[] = [];
  const stretches = pattern.flatMap(({ type, spec, last = spec, mask, ranges: names }, index) => {
    const { slot, offset } = places[index];
    const fields: Record<string, FlowField> = FLOW_ITEMS[type].fields;
    const exact = mask.slice();
    for (const name of names.toSorted()) {
      const words = cover(takeField(exact, fields[name]));
      ranges.push(words.map((word) => ({ slot, offset: offset + word.offset, mask: word.mask })));
      bounds.push(...words.flatMap((word) => [numberIn(spec, word), numberIn(last, word)]));
    }
    return stretchesOf(places[index], exact, spec);
  });
  const { runs, key } = pack(stretches);
  return { shape: { present, absent, key: runs, ranges }, key, bounds };
}
