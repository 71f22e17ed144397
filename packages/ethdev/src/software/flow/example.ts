// A raw item that is a whole packet. As on an E810, the parser that reads frames reads it too, and its mask then picks
// bytes of headers, wherever those lie in a frame.
import { arena } from "@burstline/core";
import type { CheckedItem } from "../../flow/rule.ts";
import { Demands, type Place, slotOf } from "./demands.ts";
import { DIGEST_BYTES, LAYERS, Section } from "./digest.ts";
import { digestFrame } from "./headers.ts";
import { Has, LAYER_BITS, Layer, Reach, Row, WINDOW } from "./layout.ts";

const { i32, view } = arena;

const IP = Has.Ipv4 | Has.Ipv6;
const TAGS = Has.Vlan | Has.SecondVlan;
const TUNNELS = Has.Vxlan | Has.Geneve | Has.Nvgre | Has.Gtpu | Has.Gre | Has.L2tpv2 | Has.IpInIp;
const KINDS = (LAYER_BITS & ~TAGS) | TUNNELS;
/** In the order of the wire, each with the bits of `Has` that give it an address. */
const STARTS = [
  [Layer.Eth, Has.Eth],
  [Layer.Pppoes, Has.Pppoes],
  [Layer.Network, IP],
  [Layer.Transport, IP],
  [Layer.Payload, IP | Has.Eth],
] as const;

/** One header of the packet, as far as its last masked byte. */
interface ExamplePart extends Place {
  readonly spec: Uint8Array;
  readonly mask: Uint8Array;
  /** The bits of `Has` for its layer. */
  readonly found: number;
}

export interface Example {
  /** Bits of `Has` and of `Rare`. */
  readonly layers: readonly { readonly found: number; readonly rare: number }[];
  readonly parts: readonly ExamplePart[];
}

function read(row: number, frame: number, { spec, mask }: CheckedItem): Example {
  const wordOf = (depth: number, offset: Section): number => i32[(frame + WINDOW + depth * Section.Size + offset) >> 2];
  const addressOf = (depth: number, slot: Layer): number => i32[row + slotOf({ depth, slot })];
  arena.u8.set(spec, frame);
  // The card takes no notice of an example's lengths, so they are often wrong. A length of 0 means all that there is.
  for (let depth = 0; depth <= LAYERS; depth++) {
    digestFrame(row, frame, frame + spec.length, frame + WINDOW, Reach.Bytes);
    const found = depth < LAYERS ? wordOf(depth, Section.Found) : 0;
    if (found & IP) view.setUint16(addressOf(depth, Layer.Network) + (found & Has.Ipv4 ? 2 : 4), 0);
  }
  const layers = Array.from({ length: LAYERS }, (_, depth) => ({
    found: wordOf(depth, Section.Found),
    rare: wordOf(depth, Section.Rare),
  }));
  const starts = layers
    .flatMap(({ found }, depth) => STARTS.filter(([, bits]) => found & bits).map(([slot]) => ({ depth, slot, found })))
    .map((start) => ({ ...start, at: addressOf(start.depth, start.slot) - frame }));
  const parts = starts.flatMap(({ at, ...start }, index) => {
    const end = mask.subarray(0, starts[index + 1]?.at).findLastIndex(Boolean) + 1;
    return end > at ? { ...start, offset: 0, spec: spec.slice(at, end), mask: mask.slice(at, end) } : [];
  });
  return { layers, parts };
}

export function readExample(item: CheckedItem): Example {
  const row = arena.allocate(4 * Row.Size + WINDOW + DIGEST_BYTES, { purpose: "flow rules" });
  try {
    return read(row >> 2, row + 4 * Row.Size, item);
  } finally {
    arena.free(row);
  }
}

/** The same headers and no others, but for more tags. */
export function demandsOf({ layers, parts }: Example, comparesValues: boolean): Demands {
  const demands = new Demands();
  demands.needDigest(Reach.Bytes);
  for (const [depth, { found, rare }] of layers.entries()) {
    demands.need(depth, found, rare);
    demands.forbid(depth, KINDS & ~found, ~rare);
    if (found & IP) demands.deepestIp = depth;
  }
  for (const part of parts) demands.compareBytes(part, part.spec, comparesValues ? part.mask : part.mask.map(() => 0));
  return demands;
}
