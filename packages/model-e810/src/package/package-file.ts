// A package as it is stored, for when the model plays the kernel's driver, which loads one.
import { Refusal } from "@burstline/model-kit";
import { log } from "../log.ts";
import { demand, part } from "../refusal.ts";
import { ownBuffers } from "./own-package.ts";
import type { Pipeline } from "./pipeline.ts";
import { BUFFER_SIZE, sectionsOf } from "./sections.ts";

export const PACKAGE_PATH = "intel/ice/ddp/ice.pkg";

const E810_SEGMENT = 0x10;
const SEGMENT_HEADER = 44;
const FOR_THE_DRIVER = 0x8000_0000;

/** Those that a driver downloads to an E810. */
function buffersInFile(bytes: Uint8Array): Buffer[] {
  const file = Buffer.from(bytes);
  const word = (at: number): number => part(file, at, 4).readUInt32LE(0);
  const offsets = part(file, 8, 4 * word(4));
  const segments = Array.from({ length: offsets.length / 4 }, (_, index) => offsets.readUInt32LE(4 * index));
  const segment = segments.find((offset) => word(offset) === E810_SEGMENT);
  demand(segment, "EBADMAN", "the package has nothing for an E810");
  const devices = segment + SEGMENT_HEADER;
  const nvmVersions = devices + 4 + 8 * word(devices);
  const table = nvmVersions + 4 + 4 * word(nvmVersions);
  const buffers: Buffer[] = [];
  for (let at = table + 4; buffers.length < word(table) && !(word(at + 4) & FOR_THE_DRIVER); at += BUFFER_SIZE)
    buffers.push(part(file, at, BUFFER_SIZE));
  return buffers;
}

/**
 * DPDK's DCF takes the places of a rule's words from the host's file, and does not ask whether the card runs that one.
 * With another package in the card, its rules would compare other words than they name.
 */
export function loadAsKernel(pipeline: Pipeline, file: Uint8Array | undefined): void {
  try {
    if (file) pipeline.load(buffersInFile(file).flatMap(sectionsOf));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    log.warning(`the VFs get the model's own package, and not the host's ${PACKAGE_PATH}: ${error.message}`);
  }
  if (!pipeline.loaded) pipeline.load(ownBuffers().flatMap(sectionsOf));
}
