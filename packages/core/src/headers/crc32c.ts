import { u8 } from "../arena/memory.ts";
import { data, dataLength, type Mbuf, next } from "../layouts/mbuf-fields.ts";

const POLYNOMIAL = 0x82f63b78 | 0;

const TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? POLYNOMIAL : 0);
  return crc;
});

/** SCTP's checksum (RFC 9260), over part of a packet and across its segments. It is stored little-endian. */
export function crc32c(packet: Mbuf, offset: number, size: number): number {
  let crc = -1;
  for (let m = packet, before = 0; m !== 0; before += dataLength(m), m = next(m)) {
    const end = data(m) + Math.min(dataLength(m), offset + size - before);
    for (let at = data(m) + Math.max(0, offset - before); at < end; at++)
      crc = TABLE[(crc ^ u8[at]) & 0xff] ^ (crc >>> 8);
  }
  return ~crc;
}
