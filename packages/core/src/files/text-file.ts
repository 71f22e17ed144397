import { closeSync, openSync, readSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { BurstlineError, decodeText, within } from "@burstline/config";

/** More than `decodeText` takes, so that it is the one to refuse, even a file that never ends. */
const READ_LIMIT = 17 << 20;

function readSome(path: string): Uint8Array {
  const buffer = Buffer.allocUnsafe(READ_LIMIT);
  const fd = openSync(path, "r");
  try {
    let length = 0;
    for (let got = -1; got !== 0 && length < READ_LIMIT; length += got)
      got = readSync(fd, buffer, length, READ_LIMIT - length, null);
    return buffer.subarray(0, length);
  } finally {
    closeSync(fd);
  }
}

/** The lines of a text file, however it was saved. An error names the file. */
export function readLines(path: string): string[] {
  return within(path, () => {
    try {
      return decodeText(readSome(path));
    } catch (error) {
      const [, reason] = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0) ?? [];
      throw reason ? new BurstlineError("EIO", reason) : error;
    }
  });
}
