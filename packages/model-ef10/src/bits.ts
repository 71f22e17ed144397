// Fields of events and descriptors, which the data path handles as two signed words.
import type { Field } from "@burstline/ef10-registers";

/** Its place in whichever word holds it. */
export const shiftOf = ([first]: Field): number => first & 31;

export const bitOf = (field: Field): number => 1 << shiftOf(field);

/** For a field of fewer than 32 bits. */
export const valueIn = (word: number, field: Field): number => (word >>> (field[0] & 31)) & ((1 << field[1]) - 1);
