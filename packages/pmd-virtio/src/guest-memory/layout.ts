// The table of windows: the parts of a guest's memory that lie in the arena. The kernels read this file too.

/** An entry is found by the address's bits above `Shift`, and serves only the addresses that it covers. */
export enum WindowTable {
  Shift = 21,
  Entries = 4096,
}

export enum Window {
  /** The guest's address of its first byte, in 64 bits. */
  Start = 0,
  /** Written last, and zero until then. */
  Length = 8,
  Address = 12,
  Size = 16,
}
