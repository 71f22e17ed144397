// Dynamic Device Personalization: the package that programs the packet pipeline.
import { Lock } from "../function/locks.ts";
import { ResourceType } from "../function/resources.ts";
import { tcamEntries } from "../package/profile-tables.ts";
import { BLOCKS, BUFFER_SIZE, metadata, sectionsOf } from "../package/sections.ts";
import { demand } from "../refusal.ts";
import type { Handler } from "./command.ts";

const LAST_BUFFER = 0x1;
const SHARED_TCAMS = [
  [BLOCKS.hash, ResourceType.HASH_TCAM],
  [BLOCKS.director, ResourceType.DIRECTOR_TCAM],
] as const;
const ROM_PACKAGE = metadata([1, 0, 0, 0], "Burstline Model ROM");

export const download: Handler = ({ params, buffer }, { pipeline, faults, function: state }) => {
  demand(state.locks.holds(Lock.GLOBAL), "EPERM", "it needs the global configuration lock");
  demand(buffer.length === BUFFER_SIZE, "EINVAL", `a package's buffers have ${BUFFER_SIZE} bytes`);
  if (state.refusedDownloads < (faults.get("package-signature") ?? 0))
    demand(false, state.refusedDownloads++ % 2 ? "EBADSIG" : "ENOSEC", "the package-signature fault is set");
  const last = params[0] & LAST_BUFFER;
  params.fill(0, 0, 8);
  sectionsOf(buffer);
  demand(state.download.push(buffer) <= 1024, "ENOMEM", "the package is too large");
  if (last) pipeline.load(state.download.splice(0).flatMap(sectionsOf));
};

export const update: Handler = ({ params, buffer }, { pipeline, function: { locks, resources } }) => {
  demand(locks.holds(Lock.CHANGE) || locks.holds(Lock.GLOBAL), "EPERM", "it needs the change lock");
  demand(pipeline.loaded, "EPERM", "no package is loaded");
  params.fill(0, 0, 8);
  const sections = sectionsOf(buffer);
  for (const [block, resource] of SHARED_TCAMS) {
    const entries = sections.flatMap(({ type, data }) => (type === block.tcam ? tcamEntries(data, block) : []));
    for (const { address } of entries)
      demand(resources.of(resource).has(address), "EACCES", `TCAM entry ${address} is not allocated`);
  }
  pipeline.update(sections);
};

export const upload: Handler = ({ buffer }, { pipeline }) => {
  for (const section of sectionsOf(buffer)) pipeline.vlanMode.upload(section);
};

/** After each package's metadata come four flags: in the NVM, active, active at boot, and modified. */
export const list: Handler = (_, { pipeline }) => {
  const entries = [Buffer.from([...ROM_PACKAGE, 1, Number(!pipeline.loaded), 1, 0])];
  if (pipeline.metadata) entries.push(Buffer.from([...pipeline.metadata, 0, 1, 0, Number(pipeline.modified)]));
  return Buffer.concat([Uint8Array.of(entries.length, 0, 0, 0), ...entries]);
};
