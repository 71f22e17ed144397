import { arena } from "@burstline/core";
import type { FlowRss } from "../../flow/rule.ts";
import { hashTable, MAX_INPUT } from "../rss.ts";
import { Section } from "./digest.ts";
import { type HashField, type HashPlan, KIND_BITS } from "./hash-fields.ts";
import { Has, INNER_SHIFT, LAYER_BITS, Layer, Row } from "./layout.ts";

const { i32, u8 } = arena;

const sectionOf = (row: number, depth: number): number => i32[row + Row.Digest] + depth * Section.Size;

/** The bits of `Has` for one layer of a packet, as an outer layer would have them. Higher bits may be set too. */
export function foundAt(row: number, depth: number): number {
  const has = i32[row + Row.Has];
  if (has & Has.Digest) return i32[(sectionOf(row, depth) + Section.Found) >> 2];
  return depth === 0 ? has : depth === 1 ? (has >> INNER_SHIFT) & LAYER_BITS : 0;
}

const rareAt = (row: number, depth: number): number =>
  i32[row + Row.Has] & Has.Digest ? i32[(sectionOf(row, depth) + Section.Rare) >> 2] : 0;

/** The address of a field, or 0. */
function find(row: number, hashed: number, { depth: fixed, has, rare, lacks, slot, offset }: HashField): number {
  for (let depth = fixed < 0 ? hashed : fixed; depth >= 0; depth--) {
    const found = foundAt(row, depth);
    if ((found & has) !== has || (rareAt(row, depth) & rare) !== rare) continue;
    if (found & lacks) return 0;
    return offset + (slot < 0 ? sectionOf(row, depth) : i32[row + Row.Outer + depth * Layer.Size + slot]);
  }
  return 0;
}

/** The hash of any fields. Input that is longer than the key allows for uses the key again from its start. */
export class FieldHasher {
  private readonly table: Int32Array;
  private readonly byKind: (readonly HashField[])[];
  private readonly symmetric: boolean;
  /** The result of the last `hash` that returned true. */
  value = 0;

  constructor(key: Uint8Array, plan: HashPlan, func: FlowRss["func"]) {
    this.table = hashTable(key, func);
    this.byKind = Array.from({ length: KIND_BITS + 1 }, (): readonly HashField[] => []);
    for (const { kind, fields } of plan) this.byKind[kind] = fields;
    this.symmetric = func === "symmetric_toeplitz";
  }

  /** False if the packet has none of the fields. */
  hash(row: number, depth: number): boolean {
    const { table, symmetric } = this;
    const fields = this.byKind[foundAt(row, depth) & KIND_BITS];
    let hash = 0;
    let taken = 0;
    for (let index = 0; index < fields.length; index++) {
      const { mask, mirror } = fields[index];
      const start = find(row, depth, fields[index]);
      for (let at = 0; start !== 0 && at < mask.length; at++) {
        const byte = symmetric && mirror !== 0 ? u8[start + at] ^ u8[start + at + mirror] : u8[start + at];
        hash ^= table[((taken++ % MAX_INPUT) << 8) + (byte & mask[at])];
      }
    }
    this.value = hash;
    return taken > 0;
  }
}
