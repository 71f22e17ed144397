import { kernels } from "../kernels/kernels.ts";
import { data, dataLength, type Mbuf, next } from "../layouts/mbuf-fields.ts";

function fold(sum: number): number {
  const once = (sum & 0xffff) + (sum >>> 16);
  return (once & 0xffff) + (once >>> 16);
}

function sumPacket(packet: Mbuf, offset: number, size: number): number {
  let total = 0;
  let skip = offset;
  for (let m = packet, done = 0; m !== 0 && done < size; m = next(m)) {
    const piece = Math.min(dataLength(m) - skip, size - done);
    if (piece > 0) {
      const sum = kernels.sum(data(m) + skip, piece);
      // A piece that starts at an odd offset has its bytes in the other halves of the words.
      total = fold(total + (done & 1 ? sum << 8 : sum));
      done += piece;
    }
    skip = Math.max(0, skip - dataLength(m));
  }
  return total;
}

/** The Internet checksum (RFC 1071). Sums of parts that start at even offsets can be added before `finish`. */
export const checksum = {
  /** The 16-bit sum of up to 64 kB in the arena. */
  sum: (address: number, size: number): number => kernels.sum(address, size),
  /** The same over part of a packet, across its segments. */
  sumPacket,
  /** Brings a sum down to 16 bits. */
  fold,
  /** The value for a checksum field. */
  finish: (sum: number): number => ~fold(sum) & 0xffff,
  /** A checksum after one 16-bit word that it covers has changed (RFC 1624). */
  update: (field: number, oldWord: number, newWord: number): number =>
    ~fold((~field & 0xffff) + (~oldWord & 0xffff) + newWord) & 0xffff,
} as const;
