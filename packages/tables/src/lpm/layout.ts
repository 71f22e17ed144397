// A trie with a wide root and nodes of one cache line. Each entry is a word: the complement of a node's index in
// `arena.i32`, or else a leaf, which is the best route for all addresses that get there.
// Read by the kernels too, so it keeps to what AssemblyScript understands.

export const NODE_BITS = 4;
export const NODE_ENTRIES = 1 << NODE_BITS;
export const NODE_MASK = NODE_ENTRIES - 1;

/** Byte offsets in a table's header. Readers use only the first cache line, which seldom changes. */
export enum Header {
  /** Moves on whenever a node is freed, since a reader may still be in it. */
  Version = 0,
  /** The root's address, plus the number of bits that index it. */
  Root = 4,
  Lock = 64,
  /** A list of the slabs of nodes, through the first word of each. */
  Slabs = 68,
  FreeNodes = 72,
  FreeCount = 76,
  SlabBytes = 80,
  Rules = 84,
  RuleSlots = 88,
  RuleCount = 92,
  /** Every root that it has had, a word for each width: a reader may still be in an old one. */
  Roots = 96,
  Length = 128,
}

export const ROOT_BITS_MASK = 63;

/** A leaf is its value plus one, above the length of its prefix. */
export const LENGTH_BITS = 8;
