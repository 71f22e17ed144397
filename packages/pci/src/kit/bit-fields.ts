/** A little-endian field of one of the card's structures: its first bit, its width in bits, and its value. */
export type BitField = readonly [first: number, width: number, value: number];

/** `size` bytes, zero but for these fields. */
export function packFields(size: number, ...fields: BitField[]): Buffer {
  const bytes = Buffer.alloc(size);
  for (const [first, width, value] of fields) {
    const words = [value, value < 0 ? 0 : value / 2 ** 32];
    for (let bit = 0; bit < Math.min(width, 64); bit++)
      bytes[(first + bit) >> 3] |= ((words[bit >> 5] >>> (bit & 31)) & 1) << ((first + bit) & 7);
  }
  return bytes;
}
