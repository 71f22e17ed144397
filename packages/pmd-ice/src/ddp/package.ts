// A DDP package: segments, which hold buffers of 4 kB, which hold sections.

import { packFields } from "@burstline/pci/kit";
import type { Family } from "../card/families.ts";
import { halfAt, wordAt } from "../card/fields.ts";
import { part, refuse, type Section, SectionId, word } from "./sections.ts";
import { type PackageTables, readTables } from "./tables.ts";

/** Intel's packages have about 1.4 MB in nine segments. */
export const MAX_PACKAGE_BYTES = 16 << 20;
const MAX_SEGMENTS = 64;

const BUFFER_SIZE = 4096;
const SEGMENT_HEADER = 44;
const SIGNING_SEGMENT = 0x1001;
const RUN_TIME_SEGMENT = 0x20;
const FIVE_LAYER_TOPOLOGY = 0x10;
const METADATA_BUFFER = 0x8000_0000;
const SignatureFlag = { VALID: 0x8000_0000, LAST: 1 } as const;
const Signing = { SEGMENT: 44, TYPE: 48, INDEX: 52, FIRST: 56, COUNT: 60, FLAGS: 64, BUFFERS: 108 } as const;

export interface PackageName {
  readonly version: readonly number[];
  readonly name: string;
}

interface Download {
  readonly buffer: Buffer;
  readonly last: boolean;
}

export interface DdpPackage extends PackageName, PackageTables {
  /** The version of its segment's format, which has to suit the card's NVM. */
  readonly format: readonly number[];
  readonly downloads: readonly Download[];
  /** The transmit scheduler's tree of five layers, in a form for the firmware alone. */
  readonly topology: Uint8Array | undefined;
}

/** Four bytes of version and 28 of name, as both a package and the firmware give them. */
export function readName(bytes: Buffer): PackageName {
  const [name] = part(bytes, 4, 28, "its name").toString("latin1").split("\0");
  return { version: [...bytes.subarray(0, 4)], name: name.replace(/[^ -~]/g, "?") };
}

export const isSupported = ({ version: [major, minor] }: PackageName): boolean => major === 1 && minor === 3;
export const titleOf = ({ version, name }: PackageName): string => `${version.join(".")}, ${name}`;

function segmentsOf(file: Buffer): Buffer[] {
  if (file.length > MAX_PACKAGE_BYTES) refuse(`it is larger than ${MAX_PACKAGE_BYTES >> 20} MB`);
  if (word(file, 0, "its header") !== 1) refuse("it does not start as a DDP package of format 1.0.0.0 does");
  const count = word(file, 4, "its header");
  if (count < 1 || count > MAX_SEGMENTS) refuse(`it has ${count} segments, not 1 to ${MAX_SEGMENTS}`);
  return Array.from({ length: count }, (_, index) => {
    const offset = word(file, 8 + 4 * index, "its table of segments");
    const size = word(file, offset + 8, `segment ${index}`);
    return part(file, offset, Math.max(size, SEGMENT_HEADER), `segment ${index}`);
  });
}

function buffersAt(segment: Buffer, offset: number): Buffer[] {
  const count = word(segment, offset, "a table of buffers");
  const table = part(segment, offset + 4, count * BUFFER_SIZE, "a table of buffers");
  return Array.from({ length: count }, (_, index) => table.subarray(index * BUFFER_SIZE, (index + 1) * BUFFER_SIZE));
}

function configurationBuffers(segment: Buffer): Buffer[] {
  const nvmTable = SEGMENT_HEADER + 4 + 8 * word(segment, SEGMENT_HEADER, "a table of devices");
  return buffersAt(segment, nvmTable + 4 + 4 * word(segment, nvmTable, "a table of NVM versions"));
}

function sectionsOf(buffer: Buffer): Section[] {
  return Array.from({ length: buffer.readUInt16LE(0) }, (_, index) => {
    const entry = part(buffer, 4 + 8 * index, 8, "a table of sections");
    return { id: entry.readUInt32LE(0), data: part(buffer, entry.readUInt16LE(4), entry.readUInt16LE(6), "a section") };
  });
}

/** Buffers of metadata come last, and are for the driver alone. */
function forFirmware(buffers: readonly Buffer[], endsPackage: boolean): Download[] {
  const metadata = buffers.findIndex((buffer) => buffer.readUInt32LE(4) & METADATA_BUFFER);
  const sent = metadata < 0 ? buffers : buffers.slice(0, metadata);
  return sent.map((buffer, index) => ({ buffer, last: endsPackage && index === sent.length - 1 }));
}

function signedDownloads(signing: Buffer, segments: readonly Buffer[]): Download[] {
  const field = (offset: number): number => word(signing, offset, "a signature");
  const [first, count, flags] = [field(Signing.FIRST), field(Signing.COUNT), field(Signing.FLAGS)];
  const buffers = configurationBuffers(
    segments[field(Signing.INDEX)] ?? refuse("a signature is for a segment that it lacks"),
  );
  if (first + count > buffers.length) refuse("a signature is for buffers that it lacks");
  const endsPackage = !(flags & SignatureFlag.VALID) || (flags & SignatureFlag.LAST) !== 0;
  return [
    ...forFirmware(buffersAt(signing, Signing.BUFFERS), false),
    ...forFirmware(buffers.slice(first, first + count), endsPackage),
  ];
}

function topologyIn(runTime: Buffer | undefined): Uint8Array | undefined {
  const [buffer] = runTime ? buffersAt(runTime, SEGMENT_HEADER + 8) : [];
  return buffer && sectionsOf(buffer).find(({ id, data }) => id === FIVE_LAYER_TOPOLOGY && data.length > 0)?.data;
}

/** Checks the structure. The signature is for the firmware to check. */
export function parsePackage(bytes: Uint8Array, family: Pick<Family, "name" | "segment" | "signature">): DdpPackage {
  const segments = segmentsOf(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  const ofType = (type: number): Buffer[] => segments.filter((segment) => segment.readUInt32LE(0) === type);
  const own = ofType(family.segment)[0] ?? refuse(`it has no segment for the ${family.name}`);
  const buffers = configurationBuffers(own);
  const sections = buffers.flatMap(sectionsOf);
  const name = readName(sections.find(({ id }) => id === SectionId.METADATA)?.data ?? refuse("it has no metadata"));
  if (!isSupported(name)) refuse(`its version is ${name.version.join(".")}, and this driver needs 1.3`);

  const signatures = ofType(SIGNING_SEGMENT);
  const suits = (signing: Buffer): boolean =>
    word(signing, Signing.SEGMENT, "a signature") === family.segment &&
    word(signing, Signing.TYPE, "a signature") === family.signature;
  const downloads =
    signatures.length > 0
      ? signatures.filter(suits).flatMap((each) => signedDownloads(each, segments))
      : forFirmware(buffers, true);
  if (downloads.length === 0) refuse(`it has nothing that is signed for the ${family.name}`);
  const topology = topologyIn(ofType(RUN_TIME_SEGMENT)[0]);
  return { ...name, format: [...own.subarray(4, 8)], downloads, topology, ...readTables(sections) };
}

/** One buffer, as Update Package takes it. */
export function buildBuffer(sections: readonly Section[]): Buffer {
  const buffer = Buffer.alloc(BUFFER_SIZE);
  let end = 4 + 8 * sections.length;
  for (const [index, { id, data }] of sections.entries()) {
    const start = (end + 3) & ~3;
    buffer.set(packFields(8, wordAt(0, id), halfAt(4, start), halfAt(6, data.length)), 4 + 8 * index);
    buffer.set(data, start);
    end = start + data.length;
  }
  buffer.set(packFields(4, halfAt(0, sections.length), halfAt(2, end)));
  return buffer.subarray(0, end);
}
