// DPDK reads firmware only from /lib/firmware, so whatever it is to get has to appear there.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { BurstlineError } from "@burstline/config";
import type { Model } from "@burstline/emulator";
import { mounts } from "@burstline/linux/internal";
import { shadow } from "./shadow.ts";

const FIRMWARE = "/lib/firmware";
const MAX_FILE_BYTES = 64 << 20;

export function checkFirmwareFolder(folder: string): void {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new BurstlineError("ENOENT", `--firmware-dir: ${folder} is not a folder`);
}

function makeMountPoint(): void {
  if (existsSync(FIRMWARE)) return;
  shadow(realpathSync(dirname(FIRMWARE)), (name) => name === basename(FIRMWARE));
  mkdirSync(FIRMWARE);
}

function find(path: string, folder = FIRMWARE): string | undefined {
  const places = [join(folder, "updates", path), join(folder, path)];
  return places.flatMap((place) => [place, `${place}.xz`]).find((place) => existsSync(place));
}

/** What the program will get from that folder, or from the system's. */
export function readFirmware(path: string, folder: string | undefined): Uint8Array | undefined {
  const file = find(path, folder);
  const stats = file === undefined ? undefined : statSync(file);
  if (file === undefined || !stats?.isFile() || stats.size > MAX_FILE_BYTES) return undefined;
  if (!file.endsWith(".xz")) return readFileSync(file);
  const { status, stdout } = spawnSync("xz", ["-dc", "--", file], { maxBuffer: MAX_FILE_BYTES });
  return status === 0 ? stdout : undefined;
}

export function offerFolder(folder: string): void {
  makeMountPoint();
  mounts.bind(folder, FIRMWARE);
}

/** Offers the models' own files, unless the system has its vendors'. */
export function offerOwnFirmware(models: readonly Model[]): void {
  const files = models.flatMap((model) => Object.entries(model.firmware ?? {}));
  if (files.every(([path]) => find(path))) return;
  makeMountPoint();
  mounts.mount("tmpfs", FIRMWARE, "mode=755");
  for (const [path, make] of files) {
    mkdirSync(dirname(join(FIRMWARE, path)), { recursive: true });
    writeFileSync(join(FIRMWARE, path), make());
  }
}
