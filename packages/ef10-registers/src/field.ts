/** A little-endian field: its first bit and its width in bits. Of an array, it is the first element. */
export type Field = readonly [first: number, width: number];
