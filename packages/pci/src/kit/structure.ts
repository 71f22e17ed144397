/** A little-endian field of one of the card's structures: its first bit, its width in bits, and its value. */
export type BitField = readonly [first: number, width: number, value: number];

export const byteAt = (offset: number, value: number): BitField => [8 * offset, 8, value];
export const halfAt = (offset: number, value: number): BitField => [8 * offset, 16, value];
export const wordAt = (offset: number, value: number): BitField => [8 * offset, 32, value];

/** `size` bytes, zero but for these fields. */
export function structure(size: number, ...fields: BitField[]): Buffer {
  const bytes = Buffer.alloc(size);
  for (const [first, width, value] of fields) {
    for (let bit = 0; bit < Math.min(width, 32); bit++)
      bytes[(first + bit) >> 3] |= ((value >>> bit) & 1) << ((first + bit) & 7);
  }
  return bytes;
}
