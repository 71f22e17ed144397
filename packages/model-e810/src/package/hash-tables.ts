// The tables that choose which words of a packet are hashed.
import { demand } from "../refusal.ts";
import { rowsOf, type Section, SectionType } from "./sections.ts";

export const PROFILES = 128;
export const VECTOR_WORDS = 24;
/** A protocol's id, an offset in its header, and a spare byte. */
export const VECTOR_WORD_SIZE = 4;
export const NO_PROTOCOL = 0xff;
export const NO_PROFILE = -1;

const PACKET_TYPES = 8192;
const TYPE_GROUPS = 256;
const VSI_ROWS = 1024;
const TCAM_ROWS = 512;
/** Two bytes of flags, the packet type's group, and two bytes of the VSI's group. */
const KEY = 5;
/** The bits that may be zero, the bits that may be one, and the profile. A row of zeros matches nothing. */
const TCAM_ROW = 2 * KEY + 1;
const UNKNOWN = -2;

export function tcamEntries(data: Buffer): { address: number; row: Buffer }[] {
  const size = 2 + TCAM_ROW;
  demand(data.length >= 2 && 2 + data.readUInt16LE(0) * size <= data.length, "EBADBUF", "a TCAM section is cut short");
  return Array.from({ length: data.readUInt16LE(0) }, (_, index) => {
    const entry = data.subarray(2 + index * size, 2 + (index + 1) * size);
    const address = entry.readUInt16LE(0);
    demand(address < TCAM_ROWS && entry[size - 1] < PROFILES, "EBADBUF", "there is no such TCAM entry or profile");
    return { address, row: entry.subarray(2) };
  });
}

export class HashTables {
  readonly fieldVectors = new Uint8Array(PROFILES * VECTOR_WORDS * VECTOR_WORD_SIZE).fill(NO_PROTOCOL);
  private readonly typeGroups = new Uint8Array(PACKET_TYPES);
  private readonly vsiGroups = new Uint8Array(2 * VSI_ROWS);
  private readonly tcam = new Uint8Array(TCAM_ROWS * TCAM_ROW);
  private readonly key = new Uint8Array(KEY);
  /** What the TCAM has answered, by VSI and group of packet types. */
  private readonly answers = new Int8Array(VSI_ROWS * TYPE_GROUPS).fill(UNKNOWN);

  /** It passes over a section for any other table. */
  write({ type, data }: Section): void {
    if (type === SectionType.RSS_TYPE_GROUPS) this.writeRows(this.typeGroups, 1, data);
    else if (type === SectionType.RSS_VSI_GROUPS) this.writeRows(this.vsiGroups, 2, data);
    else if (type === SectionType.RSS_FIELD_VECTORS)
      this.writeRows(this.fieldVectors, VECTOR_WORDS * VECTOR_WORD_SIZE, data);
    else if (type === SectionType.RSS_TCAM)
      for (const { address, row } of tcamEntries(data)) this.tcam.set(row, address * TCAM_ROW);
    else return;
    this.answers.fill(UNKNOWN);
  }

  clearTcamEntry(address: number): void {
    this.tcam.fill(0, address * TCAM_ROW, (address + 1) * TCAM_ROW);
    this.answers.fill(UNKNOWN);
  }

  ungroupVsis(): void {
    this.vsiGroups.fill(0);
    this.answers.fill(UNKNOWN);
  }

  profileFor(vsi: number, packetType: number): number {
    const group = this.typeGroups[packetType];
    const slot = vsi * TYPE_GROUPS + group;
    if (this.answers[slot] === UNKNOWN) this.answers[slot] = this.search(vsi, group);
    return this.answers[slot];
  }

  /** The lowest address wins. The parser sets none of the flags, which are for tunnels. */
  private search(vsi: number, group: number): number {
    const { key, tcam } = this;
    key[2] = group;
    key[3] = this.vsiGroups[2 * vsi];
    key[4] = this.vsiGroups[2 * vsi + 1];
    for (let row = 0; row < tcam.length; row += TCAM_ROW) {
      let misses = 0;
      for (let at = 0; at < KEY; at++) misses |= (~key[at] & ~tcam[row + at]) | (key[at] & ~tcam[row + KEY + at]);
      if ((misses & 0xff) === 0) return tcam[row + 2 * KEY];
    }
    return NO_PROFILE;
  }

  private writeRows(table: Uint8Array, rowSize: number, data: Buffer): void {
    const { first, rows } = rowsOf(data, rowSize, table.length / rowSize);
    table.set(rows, first * rowSize);
  }
}
