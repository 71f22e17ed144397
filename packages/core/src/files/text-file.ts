import { closeSync, openSync, readSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { BurstlineError, decodeText, within } from "@burstline/config";
import { decodeTextStream } from "@burstline/config/internal";

/** More than `decodeText` takes, so that it is the one to refuse, even a file that never ends. */
const READ_LIMIT = 17 << 20;
const MAX_STREAM_GIB = 1;

/** Runs a step of reading a file, so that an error names the file and is fit to print. */
function reading<T>(path: string, step: () => T): T {
  return within(path, () => {
    try {
      return step();
    } catch (error) {
      const [, reason] = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0) ?? [];
      throw reason ? new BurstlineError("EIO", reason) : error;
    }
  });
}

function withFile<T>(path: string, use: (fd: number) => T): T {
  const fd = reading(path, () => openSync(path, "r"));
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

/** Stops short only at the end of the file, even if it is a pipe. */
function fill(fd: number, buffer: Uint8Array): number {
  let length = 0;
  for (let got = -1; got !== 0 && length < buffer.length; length += got)
    got = readSync(fd, buffer, length, buffer.length - length, null);
  return length;
}

/** The lines of a text file, however it was saved. An error names the file. */
export function readLines(path: string): string[] {
  const buffer = Buffer.allocUnsafe(READ_LIMIT);
  return withFile(path, (fd) => reading(path, () => decodeText(buffer.subarray(0, fill(fd, buffer)))));
}

/**
 * `readLines` for a large file, of which it holds only a little at a time. Lines are numbered from 1. A BurstlineError
 * from `visit` gets `path:number: ` before its message.
 */
export function forEachLine(path: string, visit: (line: string, number: number) => void): void {
  withFile(path, (fd) => {
    let total = 0;
    const batches = decodeTextStream((into) => {
      const got = fill(fd, into);
      total += got;
      if (total <= MAX_STREAM_GIB * 2 ** 30) return got;
      throw new BurstlineError("E2BIG", `the file is larger than ${MAX_STREAM_GIB} GiB, the limit`);
    });
    const nextBatch = (): string[] | undefined => reading(path, () => batches.next().value);
    let number = 0;
    for (let lines = nextBatch(); lines; lines = nextBatch()) {
      try {
        for (const line of lines) visit(line, ++number);
      } catch (error) {
        within(`${path}:${number}`, () => {
          throw error;
        });
      }
    }
  });
}
