// Cuts frames up as a sender would, with none of the library's code.
import { internetChecksum } from "@burstline/harness";

const IP = 14;
const isIpv4 = (whole) => whole[IP] >> 4 === 4;
const dataStart = (whole) => IP + (isIpv4(whole) ? 4 * (whole[IP] & 15) : 40);

/** How many bytes of an untagged frame follow its IP header. */
export const sizeOf = (whole) => whole.length - dataStart(whole);

/** The fragment with those of them from `start` to `end`, or with `data` in their place. */
export function piece(whole, start, end, { more = end < sizeOf(whole), id = 7, ecn, data } = {}) {
  const headers = Buffer.from(whole.subarray(0, dataStart(whole)));
  const bytes = data ?? whole.subarray(headers.length + start, headers.length + end);
  if (isIpv4(whole)) {
    if (ecn !== undefined) headers[IP + 1] = ecn;
    headers.writeUInt16BE(headers.length - IP + bytes.length, IP + 2);
    headers.writeUInt16BE((more ? 0x2000 : 0) | (start / 8), IP + 6);
    headers.writeUInt16BE(internetChecksum(headers.fill(0, IP + 10, IP + 12).subarray(IP)), IP + 10);
    return Buffer.concat([headers, bytes]);
  }
  const fragmentHeader = Buffer.alloc(8, 0).fill(headers[IP + 6], 0, 1);
  fragmentHeader.writeUInt16BE(start | (more ? 1 : 0), 2);
  fragmentHeader.writeUInt32BE(id, 4);
  if (ecn !== undefined) headers[IP + 1] = ecn << 4;
  headers.writeUInt16BE(8 + bytes.length, IP + 4);
  headers[IP + 6] = 44;
  return Buffer.concat([headers, fragmentHeader, bytes]);
}

export const pieces = (whole, step, options) =>
  Array.from({ length: Math.ceil(sizeOf(whole) / step) }, (_, n) =>
    piece(whole, n * step, Math.min(sizeOf(whole), (n + 1) * step), options),
  );
