// The file of `nvm=FILE`: a line that names the format and its version, and then a line for each setting.
import { randomUUID } from "node:crypto";
import { closeSync, fsyncSync, openSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { BurstlineError, bool, quote, suggest, within } from "@burstline/config";
import { readLines } from "@burstline/core";
import { onFile } from "@burstline/core/internal";
import { NVM_KEYS, NVM_NAMES, type NvmSettings } from "./settings.ts";

const FORMAT = "burstline-e810-nvm";
const VERSION = 1;
const HEADING = new RegExp(`^${FORMAT}\\s+(\\d{1,9})$`, "i");
const MAX_KIB = 64;

const invalid = (message: string): BurstlineError => new BurstlineError("EINVAL", message);

function checkHeading(text: string | undefined): void {
  const version = Number(text?.match(HEADING)?.[1] ?? 0);
  if (version === 0) throw invalid(`it is not a modelled E810's NVM, which starts with "${FORMAT} ${VERSION}"`);
  if (version > VERSION) throw invalid(`its format is version ${version}, and this release reads up to ${VERSION}`);
}

function readSetting(text: string, settings: Map<string, boolean>): void {
  const equals = text.indexOf("=");
  if (equals < 0) throw invalid(`${quote(text)} is not NAME=VALUE`);
  const name = text.slice(0, equals).trim().toLowerCase();
  const key = NVM_KEYS.find((each) => NVM_NAMES[each] === name);
  if (!key) throw invalid(`unknown setting ${quote(name)}${suggest(name, Object.values(NVM_NAMES))}`);
  if (settings.has(key)) throw invalid(`${name} is set twice`);
  const value = within(name, () => bool().parse(text.slice(equals + 1)));
  settings.set(key, value);
}

function parseNvm(lines: readonly string[], path: string): NvmSettings {
  const [heading, ...rest] = lines
    .map((line, index) => ({ text: line.split("#", 1)[0].trim(), place: `${path}:${index + 1}` }))
    .filter(({ text }) => text !== "");
  within(path, () => checkHeading(heading?.text));
  const settings = new Map<string, boolean>();
  for (const { text, place } of rest) within(place, () => readSetting(text, settings));
  const missing = NVM_KEYS.find((key) => !settings.has(key));
  if (missing) throw invalid(`${path}: it is damaged: ${NVM_NAMES[missing]} is missing`);
  return Object.fromEntries(settings) as NvmSettings;
}

/** Undefined if there is no such file. */
export function readNvmFile(path: string): NvmSettings | undefined {
  const status = onFile(path, () => statSync(path, { bigint: true, throwIfNoEntry: false }));
  if (!status) return undefined;
  if (!status.isFile()) throw invalid(`${path}: it is not a regular file`);
  if (status.size > MAX_KIB << 10)
    throw new BurstlineError("E2BIG", `${path}: it is larger than ${MAX_KIB} KiB, the limit for an NVM`);
  return parseNvm(readLines(path), path);
}

/** Whatever happens meanwhile, the path holds either the old file or the new one. */
export function writeNvmFile(path: string, settings: NvmSettings): void {
  const lines = [`${FORMAT} ${VERSION}`, ...NVM_KEYS.map((key) => `${NVM_NAMES[key]}=${Number(settings[key])}`)];
  const temporary = `${path}.${randomUUID().slice(0, 8)}~`;
  onFile(`cannot write ${path}`, () => {
    const fd = openSync(temporary, "wx", statSync(path, { throwIfNoEntry: false })?.mode);
    try {
      writeFileSync(fd, `${lines.join("\n")}\n`);
      fsyncSync(fd);
      renameSync(temporary, path);
    } finally {
      closeSync(fd);
      rmSync(temporary, { force: true });
    }
  });
}
