// A package reaches the card as buffers. Each starts with a list of its sections, and each section fills a table.
import { KEY_FLAGS } from "@burstline/ice-registers";
import { demand } from "../refusal.ts";

export const BUFFER_SIZE = 4096;
export const METADATA_SIZE = 36;
export const PACKET_TYPES = 1024;
/** An address, a packet type, and a key that only the parser's program has a use for. */
export const MARKER_ROW = 24;
const HEADER = 4;
const ENTRY = 8;
const LABEL_SIZE = 64;

/** Intel's `ICE_SID_` numbers. */
export const SectionType = {
  METADATA: 1,
  /** In the segment of run-time configuration. */
  FIVE_LAYER_TOPOLOGY: 16,
  /** The packet types that the parser can give. */
  MARKER_TYPES: 55,
  BOOST_TCAM: 56,
  METADATA_INIT: 58,
  /** Intel's driver has no name for this one: it holds the values of the GLFLXP_RXDID registers. */
  DESCRIPTOR_PROFILES: 94,
  /** Only for the driver, which finds spare entries by name. */
  BOOST_LABELS: 0x8000_0018,
} as const;

/** A stage of the pipeline that has profiles: the types of its sections, and the size of its tables. */
export interface Block {
  /** XLT1: the group of each packet type. */
  readonly typeGroups: number;
  /** XLT2: the group of each VSI. */
  readonly vsiGroups: number;
  /** From those two groups to a profile. */
  readonly tcam: number;
  /** The words of the headers that each profile extracts. */
  readonly fieldVectors: number;
  readonly profiles: number;
  readonly words: number;
  /** Those of the TCAM's key. */
  readonly flags: Readonly<Record<keyof typeof KEY_FLAGS.hash, number>>;
}

const sectionsFrom = (first: number) => ({
  typeGroups: first + 2,
  vsiGroups: first + 3,
  tcam: first + 4,
  fieldVectors: first + 6,
});

export const BLOCKS = {
  switch: { ...sectionsFrom(10), profiles: 256, words: 48, flags: KEY_FLAGS.switch },
  director: { ...sectionsFrom(30), profiles: 128, words: 24, flags: KEY_FLAGS.director },
  hash: { ...sectionsFrom(40), profiles: 128, words: 24, flags: KEY_FLAGS.hash },
} as const satisfies Record<string, Block>;

export interface Section {
  readonly type: number;
  readonly data: Buffer;
}

export function sectionsOf(buffer: Buffer): Section[] {
  demand(buffer.length >= HEADER, "EBADBUF", "the buffer has no header");
  const count = buffer.readUInt16LE(0);
  const end = buffer.readUInt16LE(2);
  const first = HEADER + count * ENTRY;
  demand(count > 0 && first <= end && end <= buffer.length, "EBADBUF", "the buffer's header is wrong");
  return Array.from({ length: count }, (_, index) => {
    const entry = buffer.subarray(HEADER + index * ENTRY);
    const offset = entry.readUInt16LE(4);
    const size = entry.readUInt16LE(6);
    demand(offset >= first && size > 0 && offset + size <= end, "EBADBUF", `section ${index} is outside its buffer`);
    return { type: entry.readUInt32LE(0), data: buffer.subarray(offset, offset + size) };
  });
}

function bufferOf(sections: readonly Section[]): Buffer {
  const buffer = Buffer.alloc(BUFFER_SIZE);
  let end = HEADER + sections.length * ENTRY;
  for (const [index, { type, data }] of sections.entries()) {
    const entry = buffer.subarray(HEADER + index * ENTRY);
    entry.writeUInt32LE(type, 0);
    entry.writeUInt16LE(end, 4);
    entry.writeUInt16LE(data.length, 6);
    buffer.set(data, end);
    end += (data.length + 3) & ~3;
  }
  buffer.writeUInt16LE(sections.length, 0);
  buffer.writeUInt16LE(end, 2);
  return buffer;
}

/** As few buffers as hold the sections in their order. */
export function buffersOf(sections: readonly Section[]): Buffer[] {
  const groups: Section[][] = [];
  let room = 0;
  for (const section of sections) {
    const size = ENTRY + ((section.data.length + 3) & ~3);
    if (size > room) {
      groups.push([]);
      room = BUFFER_SIZE - HEADER;
    }
    groups[groups.length - 1].push(section);
    room -= size;
  }
  return groups.map(bufferOf);
}

/** Most sections are a run of a table's rows: how many, the number of the first, and then the rows. */
export function rowsOf(data: Buffer, rowSize: number, tableRows: number): { first: number; rows: Buffer } {
  demand(data.length >= HEADER, "EBADBUF", "a section has no header");
  const count = data.readUInt16LE(0);
  const first = data.readUInt16LE(2);
  const end = HEADER + count * rowSize;
  demand(end <= data.length && first + count <= tableRows, "EBADBUF", "a section does not fit its table");
  return { first, rows: data.subarray(HEADER, end) };
}

export function tableSection(type: number, first: number, rows: readonly Uint8Array[]): Section {
  return { type, data: Buffer.concat([new Uint8Array(Uint16Array.of(rows.length, first).buffer), ...rows]) };
}

/** Names for a run of the boost TCAM's entries. */
export function labelSection(names: readonly string[], firstAddress: number): Section {
  const labels = names.flatMap((name, index) => [
    new Uint8Array(Uint16Array.of(firstAddress + index).buffer),
    Buffer.from(name.padEnd(LABEL_SIZE, "\0"), "latin1"),
  ]);
  return { type: SectionType.BOOST_LABELS, data: Buffer.concat([Uint8Array.of(names.length, 0), ...labels]) };
}

/** A version of four numbers, a name, and a track id, which is left at zero. */
export function metadata(version: readonly number[], name: string): Buffer {
  const data = Buffer.alloc(METADATA_SIZE);
  data.set(version);
  data.write(name, version.length, "latin1");
  return data;
}
