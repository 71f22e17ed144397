import { hex } from "./format.ts";

const ROW = 16;
const BYTES = Array.from({ length: 256 }, (_, byte) => ` ${byte.toString(16).toUpperCase().padStart(2, "0")}`);
const CHARACTERS = Array.from({ length: 256 }, (_, byte) =>
  byte < 32 || byte > 126 ? "." : String.fromCharCode(byte),
);

/** In the form of `rte_hexdump`. `address` is the bytes' place in the arena, if they have one. */
export function hexDump(title: string, bytes: Uint8Array, address = 0): string {
  const rows = [`${title} at [${hex(address)}], len=${bytes.length}`];
  for (let at = 0; at < bytes.length; at += ROW) {
    const row = Array.from(bytes.subarray(at, at + ROW));
    const [digits, text] = [BYTES, CHARACTERS].map((forms) => row.map((byte) => forms[byte]).join(""));
    rows.push(`${at.toString(16).toUpperCase().padStart(8, "0")}:${digits.padEnd(3 * ROW)} | ${text}`);
  }
  return rows.join("\n");
}
