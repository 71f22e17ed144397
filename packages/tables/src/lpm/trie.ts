// The writing side of both tables. A change stores each entry at most once, so a reader finds the route that was best
// before it, or the one that is best after it.
import { BurstlineError } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import { lock, unlock } from "@burstline/core/internal";
import { allocateForLookups, freeForLookups } from "../table-memory.ts";
import { leafLength, leafOf, leafValue, MAX_VALUE, NO_ROUTE, rootIndex } from "./entries.ts";
import { Header, NODE_BITS, NODE_ENTRIES, ROOT_BITS_MASK } from "./layout.ts";
import { Nodes } from "./nodes.ts";
import { Rules } from "./rules.ts";

const { i32 } = arena;

const FIRST_ROOT_BITS = 8;
const LAST_ROOT_BITS = 20;
/** The root grows once it would have no more entries than this for each route. */
const ROOT_ENTRIES_PER_ROUTE = 128;

const rootSlot = (header: number, bits: number): number => ((header + Header.Roots) >> 2) + bits / NODE_BITS;

function checkRange(what: string, value: number, max: number): void {
  if (Number.isInteger(value) && value >= 0 && value <= max) return;
  throw new BurstlineError("EINVAL", `a route's ${what} is from 0 to ${max}, not ${value}`);
}

export function createTrie(): number {
  const header = arena.allocate(Header.Length, { purpose: "routes" });
  const root = allocateForLookups(4 << FIRST_ROOT_BITS, "routes");
  i32[rootSlot(header, FIRST_ROOT_BITS)] = root;
  i32[(header + Header.Root) >> 2] = root | FIRST_ROOT_BITS;
  return header;
}

export class Trie {
  /** The prefix that the next call is about, with its first bit on top of the first word. */
  readonly key: Int32Array;
  private readonly header: number;
  private readonly rules: Rules;
  private readonly nodes: Nodes;

  constructor(header: number, words: number) {
    this.key = new Int32Array(words);
    this.header = header;
    this.rules = new Rules(header, words);
    this.nodes = new Nodes(header);
  }

  get size(): number {
    return this.rules.count;
  }

  add(length: number, value: number): boolean {
    checkRange("value", value, MAX_VALUE);
    this.begin(length);
    try {
      // All memory first, so that running out leaves the routes as they were.
      this.rules.reserve();
      this.widenRoot();
      this.nodes.reserve(length / NODE_BITS);
      const leaf = leafOf(value, length);
      const old = this.rules.set(this.key, leaf);
      if (old !== leaf) this.cover(length, leaf);
      return old === NO_ROUTE;
    } finally {
      unlock(this.header + Header.Lock);
    }
  }

  delete(length: number): boolean {
    this.begin(length);
    const found = this.rules.get(this.key, length) !== NO_ROUTE;
    if (found) {
      this.rules.delete(this.key, length);
      let heir = NO_ROUTE;
      for (let shorter = length - 1; shorter >= 0 && heir === NO_ROUTE; shorter--) {
        heir = this.rules.get(this.key, shorter);
      }
      this.cover(length, heir);
    }
    unlock(this.header + Header.Lock);
    return found;
  }

  get(length: number): number {
    this.begin(length);
    const leaf = this.rules.get(this.key, length);
    unlock(this.header + Header.Lock);
    return leafValue(leaf);
  }

  destroy(): void {
    this.rules.destroy();
    this.nodes.destroy();
    for (let bits = FIRST_ROOT_BITS; bits <= (this.root & ROOT_BITS_MASK); bits += NODE_BITS) {
      freeForLookups(i32[rootSlot(this.header, bits)]);
    }
    arena.free(this.header);
  }

  private get root(): number {
    return i32[(this.header + Header.Root) >> 2];
  }

  private begin(length: number): void {
    checkRange("length", length, 32 * this.key.length);
    lock(this.header + Header.Lock);
  }

  /** Puts `leaf` wherever the prefix reaches and no longer one does. */
  private cover(length: number, leaf: number): void {
    this.descend(rootIndex(this.root), 0, this.root & ROOT_BITS_MASK, length, leaf);
  }

  /** The same below one node, which is indexed by the bits of the key from `start` up to `end`. */
  private descend(node: number, start: number, end: number, length: number, leaf: number): void {
    const index = (this.key[start >> 5] << (start & 31)) >>> (32 - (end - start));
    if (length <= end) {
      const count = 1 << (end - length);
      paint(node + (index & -count), count, length, leaf);
      return;
    }
    const at = node + index;
    if (i32[at] >= 0) ordering.publish(at << 2, ~this.nodes.take(i32[at]));
    const child = ~i32[at];
    this.descend(child, end, end + NODE_BITS, length, leaf);
    if (leafLength(leaf) === length || holdsLongerThan(child, end)) return;
    i32[at] = i32[child];
    this.nodes.free(child);
  }

  /** Merges the root with the nodes just below it, once the table is large enough to pay for that. */
  private widenRoot(): void {
    const [old, oldBits] = [rootIndex(this.root), this.root & ROOT_BITS_MASK];
    const bits = oldBits + NODE_BITS;
    if (bits > LAST_ROOT_BITS || ROOT_ENTRIES_PER_ROUTE * this.size < 1 << bits) return;
    const root = allocateForLookups(4 << bits, "routes");
    for (let index = 0; index < 1 << bits; index++) {
      const entry = i32[old + (index >> NODE_BITS)];
      i32[(root >> 2) + index] = entry < 0 ? i32[~entry + (index % NODE_ENTRIES)] : entry;
    }
    i32[rootSlot(this.header, bits)] = root;
    ordering.publish(this.header + Header.Root, root | bits);
    for (let at = old; at < old + (1 << oldBits); at++) if (i32[at] < 0) this.nodes.free(~i32[at]);
  }
}

function paint(first: number, count: number, length: number, leaf: number): void {
  for (let at = first; at < first + count; at++) {
    if (i32[at] < 0) paint(~i32[at], NODE_ENTRIES, length, leaf);
    else if (leafLength(i32[at]) <= length) i32[at] = leaf;
  }
}

/** If not, then all of the node's entries are the same leaf. */
function holdsLongerThan(node: number, length: number): boolean {
  for (let at = node; at < node + NODE_ENTRIES; at++) if (i32[at] < 0 || leafLength(i32[at]) > length) return true;
  return false;
}
