import { closeSync, mkdirSync, openSync, readdirSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mounts } from "@burstline/linux/internal";

/** Covers a folder with one in memory that has the same entries, less `without`, so that more can be added. */
export function shadow(folder: string, without: (name: string) => boolean): void {
  const fd = openSync(folder, "r");
  try {
    const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !without(name));
    mounts.mount("tmpfs", folder, "mode=755");
    for (const entry of entries) {
      // The descriptor still leads to the folder that is now covered.
      const original = `/proc/thread-self/fd/${fd}/${entry.name}`;
      const copy = join(folder, entry.name);
      if (entry.isSymbolicLink()) {
        symlinkSync(readlinkSync(original), copy);
        continue;
      }
      if (entry.isDirectory()) mkdirSync(copy);
      else writeFileSync(copy, "");
      mounts.bind(original, copy);
    }
  } finally {
    closeSync(fd);
  }
}
