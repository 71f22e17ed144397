import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const folders: string[] = [];

/** An empty folder outside the checkout, which lasts until `removeScratchFolders` or the end of the process. */
export function scratchFolder(): string {
  folders.push(realpathSync(mkdtempSync(join(tmpdir(), "burstline-"))));
  return folders.at(-1) as string;
}

export function removeScratchFolders(): void {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}

process.on("exit", removeScratchFolders);
