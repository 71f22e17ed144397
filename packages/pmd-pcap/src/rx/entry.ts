// One frame in a frame buffer. Read by the kernel too, so it keeps to what AssemblyScript understands.

export enum Entry {
  /** The frame's length, or minus the `Skip` of one that is left out, or `WRAP`. */
  Length = 0,
  Seconds = 4,
  Nanoseconds = 8,
  Data = 16,
}

/** An entry's data is padded to a multiple of this. */
export const ENTRY_ALIGN = 16;
