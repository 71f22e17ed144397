import { arena } from "@burstline/core";
import { absorb, avalanche } from "../mixing.ts";
import { leafLength, NO_ROUTE, wordMask } from "./entries.ts";
import { Header } from "./layout.ts";

const { i32 } = arena;

const FIRST_SLOTS = 16;

/**
 * The routes as they were added, which only writers read: the trie forgets a route wherever longer ones hide it. It is
 * a hash table with linear probing, whose slots are a leaf and then the words of its prefix.
 */
export class Rules {
  private readonly header: number;
  private readonly words: number;

  constructor(header: number, words: number) {
    this.header = header;
    this.words = words;
  }

  get count(): number {
    return i32[(this.header + Header.RuleCount) >> 2];
  }

  /** The leaf of the route to exactly the first `length` bits of `key`. */
  get(key: Int32Array, length: number): number {
    return this.count === 0 ? NO_ROUTE : i32[this.indexOf(this.find(key, 0, length))];
  }

  /** Makes sure that the next `set` needs no memory. */
  reserve(): void {
    if (4 * (this.count + 1) <= 3 * this.slots) return;
    const [from, to] = [this.indexOf(0), this.indexOf(this.slots)];
    const slots = Math.max(FIRST_SLOTS, 2 * this.slots);
    i32[(this.header + Header.Rules) >> 2] = arena.allocate(4 * slots * (1 + this.words), { purpose: "routes" });
    i32[(this.header + Header.RuleSlots) >> 2] = slots;
    for (let at = from; at < to; at += 1 + this.words) {
      if (i32[at] !== NO_ROUTE) this.copy(this.indexOf(this.find(i32, at + 1, leafLength(i32[at]))), at);
    }
    if (from !== 0) arena.free(from << 2);
  }

  /** Returns the leaf that the prefix had before. */
  set(key: Int32Array, leaf: number): number {
    const length = leafLength(leaf);
    const at = this.indexOf(this.find(key, 0, length));
    const old = i32[at];
    if (old === NO_ROUTE) i32[(this.header + Header.RuleCount) >> 2]++;
    i32[at] = leaf;
    for (let word = 0; word < this.words; word++) i32[at + 1 + word] = key[word] & wordMask(length, word);
    return old;
  }

  /** The route must be there. Those that had probed past it move back, so no marker is left. */
  delete(key: Int32Array, length: number): void {
    const mask = this.slots - 1;
    let hole = this.find(key, 0, length);
    for (let slot = (hole + 1) & mask; i32[this.indexOf(slot)] !== NO_ROUTE; slot = (slot + 1) & mask) {
      const at = this.indexOf(slot);
      if (((slot - this.hash(i32, at + 1, leafLength(i32[at]))) & mask) < ((slot - hole) & mask)) continue;
      this.copy(this.indexOf(hole), at);
      hole = slot;
    }
    i32[this.indexOf(hole)] = NO_ROUTE;
    i32[(this.header + Header.RuleCount) >> 2]--;
  }

  destroy(): void {
    if (this.slots !== 0) arena.free(this.indexOf(0) << 2);
  }

  private get slots(): number {
    return i32[(this.header + Header.RuleSlots) >> 2];
  }

  private indexOf(slot: number): number {
    return (i32[(this.header + Header.Rules) >> 2] >> 2) + slot * (1 + this.words);
  }

  private copy(to: number, from: number): void {
    for (let word = 0; word <= this.words; word++) i32[to + word] = i32[from + word];
  }

  private hash(key: Int32Array, start: number, length: number): number {
    let hash = avalanche(length);
    for (let word = 0; word < this.words; word++) hash = absorb(hash, key[start + word] & wordMask(length, word));
    return avalanche(hash);
  }

  /** The prefix's slot, or else the empty one where it belongs. */
  private find(key: Int32Array, start: number, length: number): number {
    const mask = this.slots - 1;
    for (let slot = this.hash(key, start, length) & mask; ; slot = (slot + 1) & mask) {
      const at = this.indexOf(slot);
      if (i32[at] === NO_ROUTE) return slot;
      let difference = leafLength(i32[at]) ^ length;
      for (let word = 0; word < this.words; word++) {
        difference |= i32[at + 1 + word] ^ (key[start + word] & wordMask(length, word));
      }
      if (difference === 0) return slot;
    }
  }
}
