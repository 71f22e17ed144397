import { mkdtempSync, realpathSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const folders: string[] = [];

/** An empty folder outside the checkout, which lasts until `removeScratchFolders` or the end of the process. */
export function scratchFolder(): string {
  folders.push(realpathSync(mkdtempSync(join(tmpdir(), "burstline-"))));
  return folders.at(-1) as string;
}

/** Gives this process and those that it starts from now on a place for their sockets, where they meet no others. */
export function newRuntimeFolder(): void {
  process.env.RUNTIME_DIRECTORY = scratchFolder();
}

export function ownRuntimeFolder(): string {
  if (!folders.includes(process.env.RUNTIME_DIRECTORY ?? "")) newRuntimeFolder();
  return process.env.RUNTIME_DIRECTORY as string;
}

export function removeScratchFolders(): void {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
  // While the last thing that it has looked at is a socket, Node 20's realpath follows no links, and `require` goes astray.
  statSync(tmpdir());
}

process.on("exit", removeScratchFolders);
