// A package of our own making, in Intel's format. It is unsigned and has no parser program, so only the model takes it.
import { EXTRACTION_PROFILES, ROM_PROFILES } from "./descriptor-profiles.ts";
import { switchSections } from "./own-switch.ts";
import { boostLabels, boostSection, packetTypeSections } from "./own-tables.ts";
import { buffersOf, metadata, SectionType } from "./sections.ts";
import { vlanModeLabels, vlanModeSections } from "./vlan-mode.ts";

const NAME = "Burstline Model Package";
/** Drivers accept only 1.3. */
const VERSION = [1, 3, 0, 0];
const FORMAT_VERSION = Uint8Array.of(1, 0, 0, 0);
const Segment = { METADATA: 0x01, E810: 0x10, RUN_TIME: 0x20 } as const;
const SEGMENT_HEADER = 44;
const NAME_SIZE = 32;

const words = (...values: number[]): Uint8Array => new Uint8Array(Uint32Array.from(values).buffer);
const name = (text: string): Buffer => Buffer.from(text.padEnd(NAME_SIZE, "\0"), "latin1");

function segment(type: number, title: string, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([words(type), FORMAT_VERSION, words(SEGMENT_HEADER + body.length), name(title), body]);
}

/** What a driver downloads to the card. */
export function ownBuffers(): Buffer[] {
  return buffersOf([
    { type: SectionType.METADATA, data: metadata(VERSION, NAME) },
    ...packetTypeSections(),
    ...switchSections(),
    boostSection(),
    ...vlanModeSections(),
    ...ROM_PROFILES,
    ...EXTRACTION_PROFILES,
  ]);
}

export function ownPackage(): Uint8Array {
  // A driver sends the card nothing from the first buffer of labels on.
  const buffers = [...ownBuffers(), ...buffersOf([boostLabels(), vlanModeLabels()])];
  const about = segment(Segment.METADATA, "Global Metadata", Uint8Array.from(VERSION), words(0), name(NAME));
  // It names no devices and no NVM versions.
  const tables = segment(Segment.E810, "ICE Configuration Data", words(0, 0, buffers.length), ...buffers);
  // The model does not read the topology, whose format is Intel's own.
  const topology = buffersOf([{ type: SectionType.FIVE_LAYER_TOPOLOGY, data: name("Five layers") }]);
  const runTime = segment(Segment.RUN_TIME, "ICE Runtime Configuration Data", words(0, 0, 1), ...topology);
  const first = 20;
  const offsets = [first, first + about.length, first + about.length + tables.length];
  return Buffer.concat([FORMAT_VERSION, words(offsets.length, ...offsets), about, tables, runTime]);
}
