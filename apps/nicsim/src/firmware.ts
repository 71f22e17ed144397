// DPDK reads firmware only from /lib/firmware, so whatever it is to get has to appear there.
import { existsSync, mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { BurstlineError } from "@burstline/config";
import type { Model } from "@burstline/emulator";
import { mounts } from "@burstline/linux/internal";
import { shadow } from "./shadow.ts";

const FIRMWARE = "/lib/firmware";

export function checkFirmwareFolder(folder: string): void {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new BurstlineError("ENOENT", `--firmware-dir: ${folder} is not a folder`);
}

function makeMountPoint(): void {
  if (existsSync(FIRMWARE)) return;
  shadow(realpathSync(dirname(FIRMWARE)), (name) => name === basename(FIRMWARE));
  mkdirSync(FIRMWARE);
}

function isInstalled(path: string): boolean {
  const places = [join(FIRMWARE, "updates", path), join(FIRMWARE, path)];
  return places.some((place) => existsSync(place) || existsSync(`${place}.xz`));
}

export function offerFolder(folder: string): void {
  makeMountPoint();
  mounts.bind(folder, FIRMWARE);
}

/** Offers the models' own files, unless the system has its vendors'. */
export function offerOwnFirmware(models: readonly Model[]): void {
  const files = models.flatMap((model) => Object.entries(model.firmware ?? {}));
  if (files.every(([path]) => isInstalled(path))) return;
  makeMountPoint();
  mounts.mount("tmpfs", FIRMWARE, "mode=755");
  for (const [path, make] of files) {
    mkdirSync(dirname(join(FIRMWARE, path)), { recursive: true });
    writeFileSync(join(FIRMWARE, path), make());
  }
}
