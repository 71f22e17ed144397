import { AsyncLocalStorage } from "node:async_hooks";
import { closeSync, openSync, readSync } from "node:fs";
import { BurstlineError, decodeText, within } from "@burstline/config";
import { decodeTextStream } from "@burstline/config/internal";
import { onFile } from "./failures.ts";
import { isPipe, isPipeOrDevice, readPipe } from "./pipes.ts";

/** More than `decodeText` takes, so that it is the one to refuse, even a file that never ends. */
const READ_LIMIT = 17 << 20;
const MAX_STREAM_GIB = 1;
const STREAM_LIMIT = MAX_STREAM_GIB * 2 ** 30;

/** Fills a buffer, and gives the length. It stops short only at the end of the file, even if that is a pipe. */
type Fill = (buffer: Uint8Array) => number;

/** One run of an action under `withoutBlocking`. */
interface Attempt {
  /** What the pipes and devices that it has asked for so far have given. */
  readonly read: Map<string, Buffer[]>;
  wanted?: { readonly path: string; readonly limit: number };
  over?: boolean;
}

const attempts = new AsyncLocalStorage<Attempt>();

const filling =
  (read: (into: Uint8Array) => number): Fill =>
  (buffer) => {
    let length = 0;
    for (let got = -1; got !== 0 && length < buffer.length; length += got) got = read(buffer.subarray(length));
    return length;
  };

function fillFrom(chunks: readonly Buffer[]): Fill {
  let [index, offset] = [0, 0];
  return filling((into) => {
    const got = chunks[index]?.copy(into, 0, offset) ?? 0;
    offset += got;
    if (offset === chunks[index]?.length) [index, offset] = [index + 1, 0];
    return got;
  });
}

/** Under `withoutBlocking`, what a pipe or a device has given. Undefined where the file is to be read as usual. */
export function readEarlier(path: string, limit = STREAM_LIMIT): Buffer[] | undefined {
  const attempt = attempts.getStore();
  if (!attempt || attempt.over || !isPipeOrDevice(path)) return undefined;
  const chunks = attempt.read.get(path);
  if (chunks) return chunks;
  attempt.wanted ??= { path, limit };
  throw new BurstlineError("EBUSY", `${path}: it is a pipe or a device, and has to be waited for`);
}

function withFile<T>(path: string, limit: number, use: (fill: Fill) => T): T {
  const chunks = readEarlier(path, limit);
  if (chunks) return use(fillFrom(chunks));
  const fd = onFile(path, () => openSync(path, "r"));
  try {
    return use(filling((into) => readSync(fd, into)));
  } finally {
    closeSync(fd);
  }
}

async function readAhead(path: string, limit: number, signal: AbortSignal | undefined): Promise<Buffer[]> {
  // It is all held in memory, and a device that gives more than this is one that never ends.
  const most = isPipe(path) ? limit : READ_LIMIT;
  const chunks = await readPipe(path, most, signal);
  // `readLines` has a smaller limit, and refuses by itself.
  if (limit > READ_LIMIT && chunks.reduce((sum, { length }) => sum + length, 0) > most)
    throw new BurstlineError("E2BIG", `it gives more than ${most >> 20} MiB, the limit`);
  return chunks;
}

export interface WaitOptions<T> {
  /** Ends a wait, with an error that names the file. */
  readonly signal?: AbortSignal;
  /** Frees the result of a run that has caught the error, and so has gone without its file. */
  discard?(result: T): unknown;
}

/**
 * Runs an action in which `readLines` and `forEachLine` never block. At a pipe or a device they throw instead. That is
 * then read while the event loop goes on, and the action runs again, from its start, with what was read.
 */
export async function withoutBlocking<T>(
  action: () => T | Promise<T>,
  { signal, discard }: WaitOptions<T> = {},
): Promise<T> {
  for (const read = new Map<string, Buffer[]>(); ; ) {
    const attempt: Attempt = { read };
    try {
      const result = await attempts.run(attempt, action);
      if (!attempt.wanted) return result;
      await discard?.(result);
    } catch (error) {
      if (!attempt.wanted) throw error;
    } finally {
      // Whatever the action has started, such as a timer, still sees this object.
      Object.assign(attempt, { over: true, read: new Map() });
    }
    const { path, limit } = attempt.wanted;
    read.set(path, await onFile(path, () => readAhead(path, limit, signal)));
  }
}

/** The lines of a text file, however it was saved. An error names the file. */
export function readLines(path: string): string[] {
  const buffer = Buffer.allocUnsafe(READ_LIMIT);
  return withFile(path, READ_LIMIT, (fill) => onFile(path, () => decodeText(buffer.subarray(0, fill(buffer)))));
}

/** `readLines` for a file that may be a pipe or a device. The event loop goes on while it waits, until `signal` fires. */
export function readLinesAsync(path: string, signal?: AbortSignal): Promise<string[]> {
  return withoutBlocking(() => readLines(path), { signal });
}

/**
 * `readLines` for a large file, of which it holds only a little at a time. Lines are numbered from 1. A BurstlineError
 * from `visit` gets `path:number: ` before its message.
 */
export function forEachLine(path: string, visit: (line: string, number: number) => void): void {
  withFile(path, STREAM_LIMIT, (fill) => {
    let total = 0;
    const batches = decodeTextStream((into) => {
      const got = fill(into);
      total += got;
      if (total <= STREAM_LIMIT) return got;
      throw new BurstlineError("E2BIG", `the file is larger than ${MAX_STREAM_GIB} GiB, the limit`);
    });
    const nextBatch = (): string[] | undefined => onFile(path, () => batches.next().value);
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
