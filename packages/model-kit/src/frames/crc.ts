import { arena } from "@burstline/core";

const { u8, view } = arena;

/** Makes a function that stores, at `to`, a reflected CRC of bytes in the arena. */
function crcWriter(polynomial: number): (to: number, from: number, length: number) => void {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let value = byte;
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? polynomial : 0);
    return value;
  });
  return (to, from, length) => {
    let crc = -1;
    for (let at = from; at < from + length; at++) crc = table[(crc ^ u8[at]) & 0xff] ^ (crc >>> 8);
    view.setInt32(to, ~crc, true);
  };
}

export const writeEthernetCrc = crcWriter(0xedb8_8320);
export const writeSctpCrc = crcWriter(0x82f6_3b78);
