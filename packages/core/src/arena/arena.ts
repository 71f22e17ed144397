import { allocate, bytesInUse, free, setLimit } from "./allocator.ts";
import { f64, i32, u8, u16, view } from "./memory.ts";

/**
 * The one memory that holds all packets, rings and counters, shared by every thread. An address is an offset in it.
 * For speed, take the views once, at the top of a module: `const { u8, view } = arena`.
 */
export const arena = { u8, u16, i32, f64, view, allocate, free, bytesInUse, setLimit } as const;
