// The main thread's part of a card's NVM, which lasts as long as the card does.
import { lstatSync, readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { BurstlineError, within } from "@burstline/config";
import { onFile } from "@burstline/core/internal";
import { readNvmFile, writeNvmFile } from "./file.ts";
import { NEW_CARD, NVM_KEYS, type NvmSettings } from "./settings.ts";

export interface NvmChip {
  /** A byte for each of `NVM_KEYS`, in memory that the card's thread shares. */
  readonly cells: Uint8Array;
  readonly path?: string;
  /** As the shadow RAM has it: 0x4030 is 4.30. */
  readonly version: number;
}

export const NVM_VERSIONS = { "3.00": 0x3000, "4.30": 0x4030 } as const;

const MAX_LINKS = 40;

/** The address of the card that has each file. */
const owners = new Map<string, string>();

export function newChip(settings = NEW_CARD, path?: string): NvmChip {
  const cells = new Uint8Array(new SharedArrayBuffer(NVM_KEYS.length));
  cells.set(NVM_KEYS.map((key) => Number(settings[key])));
  return { cells, path, version: NVM_VERSIONS["4.30"] };
}

/** Follows links, even to a file that is yet to be made, so that writing it does not replace a link. */
function truePath(file: string): string {
  let path = file;
  for (let links = 0; links < MAX_LINKS; links++) {
    path = join(realpathSync.native(dirname(path)), basename(path));
    if (!lstatSync(path, { bigint: true, throwIfNoEntry: false })?.isSymbolicLink()) break;
    path = resolve(dirname(path), readlinkSync(path));
  }
  return path;
}

/** `changes` are stored before the card starts, as Intel's tools would have stored them. */
export function fitChip(
  address: string,
  file: string | undefined,
  changes: Partial<NvmSettings>,
): { state: NvmChip; release(): void } {
  const changed = (old: NvmSettings): NvmSettings =>
    Object.fromEntries(NVM_KEYS.map((key) => [key, changes[key] ?? old[key]])) as NvmSettings;
  if (file === undefined) return { state: newChip(changed(NEW_CARD)), release() {} };
  return within("nvm", () => {
    const path = onFile(file, () => truePath(file));
    const owner = owners.get(path);
    if (owner) throw new BurstlineError("EBUSY", `${file} is the NVM of ${owner} already`);
    const stored = readNvmFile(path);
    const settings = changed(stored ?? NEW_CARD);
    if (NVM_KEYS.some((key) => settings[key] !== stored?.[key])) writeNvmFile(path, settings);
    owners.set(path, address);
    return { state: newChip(settings, path), release: () => void owners.delete(path) };
  });
}
