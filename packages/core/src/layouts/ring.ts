// Read by the kernels too, so it keeps to what AssemblyScript understands.

/** Producers and consumers each have a pair of cache lines, because CPUs fetch lines in pairs. */
export enum RingField {
  Capacity = 0,
  Mask = 4,
  Producer = 128,
  Consumer = 256,
  Slots = 384,
}

/** Entries between tail and head are claimed by a thread that is still copying them. */
export enum RingSide {
  Head = 0,
  Tail = 4,
  Single = 8,
}
