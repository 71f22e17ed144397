import { type BigIntStats, closeSync, constants, fstatSync, openSync, readSync, statSync } from "node:fs";
import { BurstlineError } from "@burstline/config";
import type { CaptureName } from "../files/capture-name.ts";
import { claimFile } from "../files/claims.ts";
import { withFile } from "../files/errors.ts";
import { CaptureParser } from "../format/parser.ts";
import { gunzipStart, isGzip } from "./gzip.ts";

const STDIN = 0;
/** Enough for any header, and little enough that no gzip stream makes much of it. */
const SAMPLE_SIZE = 1024;

export interface InputFile {
  readonly fd: number;
  readonly isPipe: boolean;
  readonly stats: BigIntStats;
  /** Ends the claim on the file, and leaves the descriptor to whoever has taken it over. */
  release(): void;
  close(): void;
}

/**
 * Node gives a child a socket as its standard input, which cannot be opened by name. A FIFO can, but would then wait
 * for a new writer if its first has finished already.
 */
function isStandardInputPipe(stats: BigIntStats): boolean {
  if (!stats.isSocket() && !stats.isFIFO()) return false;
  const { dev, ino } = fstatSync(STDIN, { bigint: true });
  return stats.dev === dev && stats.ino === ino;
}

function checkStart(fd: number): void {
  const memory = new Uint8Array(SAMPLE_SIZE);
  const sample = memory.subarray(0, readSync(fd, memory, 0, SAMPLE_SIZE, 0));
  if (sample.length === 0) throw new BurstlineError("EINVAL", "it is empty, and so not a capture");
  const parser = new CaptureParser();
  parser.push(isGzip(sample) ? gunzipStart(sample) : sample);
  parser.next();
  // A long gzip header can fill the sample. The reader finds out what follows it.
  if (!parser.recognized && sample.length < SAMPLE_SIZE) {
    throw new BurstlineError("EINVAL", "it is truncated, or too short to be a capture");
  }
}

/** Opens and claims an input without waiting for anyone. A regular file must start as a capture does. */
export function openInput({ path, label }: CaptureName): InputFile {
  return withFile(label, () => {
    const borrowed = isStandardInputPipe(statSync(path, { bigint: true }));
    const fd = borrowed ? STDIN : openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    let release = (): void => {};
    const close = (): void => {
      release();
      if (!borrowed) closeSync(fd);
    };
    try {
      const stats = fstatSync(fd, { bigint: true });
      const isPipe = borrowed || stats.isFIFO();
      if (!isPipe && !stats.isFile()) {
        throw new BurstlineError("EINVAL", `it is a ${stats.isDirectory() ? "directory" : "device"}, not a capture`);
      }
      release = claimFile(stats, "read", label);
      if (!isPipe) checkStart(fd);
      return { fd, isPipe, stats, release, close };
    } catch (error) {
      close();
      throw error;
    }
  });
}
