// The decoder allocates whatever window a frame asks for, and moves all of it for each block. The layout is RFC 8878's.

const MAGIC = 0xfd2f_b528;
const SKIPPABLE = 0x184_d2a5;
const Descriptor = { SINGLE_SEGMENT: 0x20, CHECKSUM: 0x04 } as const;
const DICTIONARY_ID_BYTES = [0, 1, 2, 4];
const BLOCK_HEADER = 3;
const RUN_OF_ONE_BYTE = 1;

function endOfBlocks(file: Buffer, start: number): number {
  let at = start;
  for (let last = false; !last && at + BLOCK_HEADER <= file.length; ) {
    const header = file.readUIntLE(at, BLOCK_HEADER);
    last = (header & 1) !== 0;
    at += BLOCK_HEADER + (((header >> 1) & 3) === RUN_OF_ONE_BYTE ? 1 : header >> 3);
  }
  return at;
}

/** The most memory that any frame of the file asks for. It stops at damage, which is for the decoder to report. */
export function largestWindow(packed: Buffer): number {
  // With room for a header that is cut short.
  const file = Buffer.concat([packed, Buffer.alloc(32)]);
  let largest = 0;
  for (let at = 0; at < packed.length; ) {
    const magic = file.readUInt32LE(at);
    if (magic >>> 4 === SKIPPABLE) {
      at += 8 + file.readUInt32LE(at + 4);
      continue;
    }
    if (magic !== MAGIC) break;
    const [descriptor, window] = file.subarray(at + 4);
    const single = (descriptor & Descriptor.SINGLE_SEGMENT) !== 0;
    const sizeAt = at + (single ? 5 : 6) + DICTIONARY_ID_BYTES[descriptor & 3];
    const sizeBytes = [Number(single), 2, 4, 8][descriptor >> 6];
    const size = file.subarray(sizeAt, sizeAt + sizeBytes).reduceRight((value, byte) => 256 * value + byte, 0);
    largest = Math.max(largest, single ? size : 2 ** (10 + (window >> 3)) * (1 + (window & 7) / 8));
    at = endOfBlocks(packed, sizeAt + sizeBytes) + (descriptor & Descriptor.CHECKSUM ? 4 : 0);
  }
  return largest;
}
