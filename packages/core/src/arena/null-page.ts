// Address 0 means "none", as a null pointer does, and so does whatever a program reaches by adding an offset to it.
// Nothing lies there, and nothing in this package writes there, so it always reads as zero.
import { Root } from "./layout.ts";

/** V8 makes this comparison once for all the writes to one header. */
export const isAddress = (address: number): boolean => address >= Root.NullPageEnd;
