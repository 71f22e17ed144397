import { arena } from "@burstline/core";
import { advance } from "../sharing.ts";
import { allocateForLookups, freeForLookups } from "../table-memory.ts";
import { Header, NODE_ENTRIES } from "./layout.ts";

const { i32 } = arena;

const FIRST_SLAB_BYTES = 4096;
const LAST_SLAB_BYTES = 8 << 20;

/** A trie's spare nodes, each known by its index in `arena.i32`. They come in slabs, which double up to a limit. */
export class Nodes {
  private readonly header: number;

  constructor(header: number) {
    this.header = header;
  }

  /** Makes sure that the next `count` nodes need no memory. */
  reserve(count: number): void {
    const { header } = this;
    if (i32[(header + Header.FreeCount) >> 2] >= count) return;
    const bytes = Math.min(LAST_SLAB_BYTES, 2 * i32[(header + Header.SlabBytes) >> 2] || FIRST_SLAB_BYTES);
    const slab = allocateForLookups(bytes, "routes");
    i32[(header + Header.SlabBytes) >> 2] = bytes;
    i32[slab >> 2] = i32[(header + Header.Slabs) >> 2];
    i32[(header + Header.Slabs) >> 2] = slab;
    for (let node = ((slab + bytes) >> 2) - NODE_ENTRIES; node > slab >> 2; node -= NODE_ENTRIES) this.push(node);
  }

  /** A node with this leaf in every entry. */
  take(leaf: number): number {
    const node = i32[(this.header + Header.FreeNodes) >> 2];
    i32[(this.header + Header.FreeNodes) >> 2] = i32[node];
    i32[(this.header + Header.FreeCount) >> 2]--;
    for (let entry = 0; entry < NODE_ENTRIES; entry++) i32[node + entry] = leaf;
    return node;
  }

  /** Takes back a node that the trie no longer leads to. A reader that is still in it will start over. */
  free(node: number): void {
    advance(this.header + Header.Version);
    this.push(node);
  }

  destroy(): void {
    for (let slab = i32[(this.header + Header.Slabs) >> 2]; slab !== 0; ) {
      const next = i32[slab >> 2];
      freeForLookups(slab);
      slab = next;
    }
  }

  /** The link is not negative, so to a late reader it is a leaf, and leads nowhere. */
  private push(node: number): void {
    i32[node] = i32[(this.header + Header.FreeNodes) >> 2];
    i32[(this.header + Header.FreeNodes) >> 2] = node;
    i32[(this.header + Header.FreeCount) >> 2]++;
  }
}
