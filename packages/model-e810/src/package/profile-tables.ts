// The switch, the flow director and the hash each have these tables, which choose the words of a packet to look at.

import type { Frame } from "../frame/frame.ts";
import { GtpLink, Tunnel } from "../frame/protocols.ts";
import { demand } from "../refusal.ts";
import { type Block, rowsOf, type Section } from "./sections.ts";

/** A protocol's id, an offset in its header, and a spare byte. */
export const VECTOR_WORD_SIZE = 4;
export const NO_PROTOCOL = 0xff;
export const NO_PROFILE = -1;
export const TCAM_ROWS = 512;

const PACKET_TYPES = 8192;
const TYPE_GROUPS = 256;
const VSI_ROWS = 1024;
/** Two bytes of flags, the packet type's group, and two bytes of the VSI's group. */
const KEY = 5;
/** The bits that may be zero, the bits that may be one, and the profile. A row of zeros matches nothing. */
const TCAM_ROW = 2 * KEY + 1;
const UNKNOWN = -2;
/** In GRE or not, with each of the three values of `GtpLink`. */
const FLAG_CASES = 6;

export function tcamEntries(data: Buffer, { profiles }: Block): { address: number; row: Buffer }[] {
  const size = 2 + TCAM_ROW;
  demand(data.length >= 2 && 2 + data.readUInt16LE(0) * size <= data.length, "EBADBUF", "a TCAM section is cut short");
  return Array.from({ length: data.readUInt16LE(0) }, (_, index) => {
    const entry = data.subarray(2 + index * size, 2 + (index + 1) * size);
    const address = entry.readUInt16LE(0);
    demand(address < TCAM_ROWS && entry[size - 1] < profiles, "EBADBUF", "there is no such TCAM entry or profile");
    return { address, row: entry.subarray(2) };
  });
}

export class ProfileTables {
  readonly block: Block;
  private readonly fieldVectors: Uint8Array;
  private readonly typeGroups = new Uint8Array(PACKET_TYPES);
  private readonly vsiGroups = new Uint8Array(2 * VSI_ROWS);
  private readonly tcam = new Uint8Array(TCAM_ROWS * TCAM_ROW);
  private readonly key = new Uint8Array(KEY);
  /** What the TCAM has answered, by VSI, group of packet types, and the flags of the key. */
  private readonly answers = new Int16Array(FLAG_CASES * VSI_ROWS * TYPE_GROUPS);
  private stale = true;

  constructor(block: Block) {
    this.block = block;
    this.fieldVectors = new Uint8Array(block.profiles * block.words * VECTOR_WORD_SIZE).fill(NO_PROTOCOL);
  }

  /** It passes over a section for any other table. */
  write({ type, data }: Section): void {
    const { block } = this;
    if (type === block.typeGroups) writeRows(this.typeGroups, 1, data);
    else if (type === block.vsiGroups) writeRows(this.vsiGroups, 2, data);
    else if (type === block.fieldVectors) writeRows(this.fieldVectors, block.words * VECTOR_WORD_SIZE, data);
    else if (type === block.tcam)
      for (const { address, row } of tcamEntries(data, block)) this.tcam.set(row, address * TCAM_ROW);
    else return;
    this.stale = true;
  }

  clearTcamEntry(address: number): void {
    this.tcam.fill(0, address * TCAM_ROW, (address + 1) * TCAM_ROW);
    this.stale = true;
  }

  ungroupVsis(): void {
    this.vsiGroups.fill(0);
    this.stale = true;
  }

  profileFor(vsi: number, frame: Frame): number {
    if (this.stale) this.answers.fill(UNKNOWN);
    this.stale = false;
    const group = this.typeGroups[frame.packetType];
    const gre = frame.tunnel >= Tunnel.GRE;
    const slot = FLAG_CASES * (vsi * TYPE_GROUPS + group) + 2 * frame.gtpLink + Number(gre);
    if (this.answers[slot] === UNKNOWN) this.answers[slot] = this.search(vsi, group, gre, frame.gtpLink);
    return this.answers[slot];
  }

  protocolAt(profile: number, index: number): number {
    return this.fieldVectors[(profile * this.block.words + index) * VECTOR_WORD_SIZE];
  }

  offsetAt(profile: number, index: number): number {
    const at = (profile * this.block.words + index) * VECTOR_WORD_SIZE;
    return this.fieldVectors[at + 1] | (this.fieldVectors[at + 2] << 8);
  }

  /** A word of the field vector. One that the frame does not have is zero. */
  extract(frame: Frame, profile: number, index: number): number {
    const { fieldVectors } = this;
    const at = (profile * this.block.words + index) * VECTOR_WORD_SIZE;
    return Math.max(0, frame.word(fieldVectors[at], fieldVectors[at + 1] | (fieldVectors[at + 2] << 8)));
  }

  /** The lowest address wins. Of the key's flags, only those for GRE and GTP-U are modelled. */
  private search(vsi: number, group: number, gre: boolean, link: number): number {
    const { key, tcam } = this;
    const { flags } = this.block;
    key[0] = gre ? flags.gre : 0;
    key[1] = ((link === GtpLink.NONE ? 0 : flags.extension) | (link === GtpLink.UP ? flags.uplink : 0)) >> 8;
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
}

function writeRows(table: Uint8Array, rowSize: number, data: Buffer): void {
  const { first, rows } = rowsOf(data, rowSize, table.length / rowSize);
  table.set(rows, first * rowSize);
}
