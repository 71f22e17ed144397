/** A guest's memory, as an lcore is told of it. */
export interface MemoryMap {
  readonly regions: readonly Region[];
  /** The address of the table of windows. */
  readonly windows: number;
}

export interface Region {
  /** In the guest. */
  readonly start: number;
  readonly length: number;
  /** In this process. */
  readonly pointer: number;
  /** The address of a `WindowWish`, one byte, for each aligned `WINDOW_BYTES` of the guest's that it touches. */
  readonly wishes: number;
}

export enum WindowWish {
  None = 0,
  Made = 1,
  Answered = 2,
}

/** The smallest mapping that does not count against the arena's cap. */
export const WINDOW_BYTES = 16 << 20;
/** A window or a view reaches this far into the next, so that no ring or buffer that starts in it runs out of it. */
export const OVERLAP = 512 << 10;
/** Addresses stay exact as doubles. */
export const MAX_ADDRESS = 2 ** 52;
