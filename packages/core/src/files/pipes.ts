// Pipes, terminals and other devices, which take as long as their other end likes. No call here waits in the kernel, not
// even in Node's pool of threads: a process cannot exit while one of those does.
import { type BigIntStats, closeSync, constants, fstatSync, openSync, readSync, statSync, writeSync } from "node:fs";
import { Socket } from "node:net";
import { addAbortSignal } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError, quote } from "@burstline/config";
import { LogType } from "../log/log.ts";

const { O_APPEND, O_NOCTTY, O_NONBLOCK, O_RDONLY, O_WRONLY } = constants;

const CHUNK = 1 << 16;
const RETRY_MS = 10;
const QUIET_MS = 500;

const log = new LogType("lib.files");

function statusOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true });
  } catch {
    return undefined;
  }
}

export const isPipe = (path: string): boolean => statusOf(path)?.isFIFO() === true;

/** Whether reading or writing it may take for ever. */
export function isPipeOrDevice(path: string): boolean {
  const status = statusOf(path);
  return status !== undefined && !status.isFile() && !status.isDirectory();
}

/** For a file that has to be read more than once, as code is. */
export function refusePipeOrDevice(path: string): void {
  if (isPipeOrDevice(path)) throw new BurstlineError("EINVAL", `${path}: it is a pipe or a device, and not a file`);
}

/** Says what is being waited for, unless the wait is short. */
async function waiting<T>(what: string, signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  const timer = setTimeout(() => log.warning(`Waiting for ${what}`), QUIET_MS);
  try {
    signal?.throwIfAborted();
    return await work();
  } catch (error) {
    throw signal?.aborted ? new BurstlineError("EIO", "the wait for it has been given up") : error;
  } finally {
    clearTimeout(timer);
  }
}

async function retrying<T>(code: string, signal: AbortSignal | undefined, call: () => T): Promise<T> {
  for (;;) {
    try {
      return call();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== code) throw error;
    }
    await sleep(RETRY_MS, undefined, { signal });
  }
}

async function* chunksOf(path: string, signal: AbortSignal | undefined): AsyncGenerator<Buffer> {
  const fd = openSync(path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
  // To `read`, a pipe whose writer is yet to come looks like one that has ended. To the event loop it does not.
  if (fstatSync(fd, { bigint: true }).isFIFO()) {
    const pipe = new Socket({ fd, writable: false });
    return yield* signal ? addAbortSignal(signal, pipe) : pipe;
  }
  try {
    for (const buffer = Buffer.allocUnsafe(CHUNK); ; ) {
      const length = await retrying("EAGAIN", signal, () => readSync(fd, buffer));
      if (length === 0) return;
      yield Buffer.from(buffer.subarray(0, length));
    }
  } finally {
    closeSync(fd);
  }
}

/** All that it gives until its end, or a little more than `limit` bytes. */
export function readPipe(path: string, limit: number, signal?: AbortSignal): Promise<Buffer[]> {
  return waiting(`${quote(path)}, a pipe or a device, to be written and closed`, signal, async () => {
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of chunksOf(path, signal)) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > limit) break;
    }
    return chunks;
  });
}

/** Asks for the bytes only once there is a reader. */
export function writePipe(path: string, produce: () => Promise<Uint8Array>, signal?: AbortSignal): Promise<void> {
  return waiting(`${quote(path)}, a pipe or a device, to be read`, signal, async () => {
    const open = (): number => openSync(path, O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY);
    const fd = isPipe(path) ? await retrying("ENXIO", signal, open) : open();
    try {
      const bytes = await produce();
      for (let done = 0; done < bytes.length; )
        done += await retrying("EAGAIN", signal, () => writeSync(fd, bytes, done));
    } finally {
      closeSync(fd);
    }
  });
}
