// The words at the start of the NVM, and the records of its Preserved Field Area. The caller must hold the NVM's lock.

import type { AdminQueue } from "./admin-queue.ts";
import { byteAt, halfAt, wordAt } from "./fields.ts";

const LAST_NVM_COMMAND = 1;
const SECTOR = 4096;
const WORDS = 0x8000;
const PFA_POINTER = 0x40;

/** See `ice_read_flat_nvm`. */
export async function readShadowRam(admin: AdminQueue, word: number, words: number): Promise<Buffer> {
  const pieces: Buffer[] = [];
  for (let at = 2 * word, end = 2 * Math.min(WORDS, word + words); at < end; ) {
    const size = Math.min(end - at, SECTOR - (at % SECTOR));
    const parameters = [wordAt(0, at), byteAt(3, LAST_NVM_COMMAND), halfAt(6, size)];
    pieces.push((await admin.send("NVM_READ", { parameters, data: size })).data);
    at += size;
  }
  return Buffer.concat(pieces, 2 * words);
}

/** The value of the record of this type, if there is one. See `ice_get_pfa_module_tlv`. */
export async function readPreservedField(admin: AdminQueue, type: number): Promise<Buffer | undefined> {
  const start = (await readShadowRam(admin, PFA_POINTER, 1)).readUInt16LE(0);
  const area = await readShadowRam(admin, start, (await readShadowRam(admin, start, 1)).readUInt16LE(0));
  for (let at = 2; at + 4 <= area.length; ) {
    const end = at + 4 + 2 * area.readUInt16LE(at + 2);
    if (area.readUInt16LE(at) === type) return area.subarray(at + 4, end);
    at = end;
  }
  return undefined;
}
