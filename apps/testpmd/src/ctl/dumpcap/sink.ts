import { closeSync, constants, fstatSync, ftruncateSync, openSync, statSync, writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { getSystemErrorMap } from "node:util";
import { BurstlineError, quote } from "@burstline/config";

const { O_WRONLY, O_CREAT, O_TRUNC, O_EXCL, O_NONBLOCK } = constants;
const STANDARD_OUTPUT = 1;
const LONGEST_PAUSE_MS = 20;

/** As `head` does, or tshark at Ctrl-C. That ends a capture, and is no failure. */
export class ReaderGone extends Error {}

export interface SinkOptions {
  readonly mode: number;
  /** The name is one that we made up, so whatever has it already is someone else's. */
  readonly exclusive: boolean;
  /** Fires when a reader that takes nothing is no longer waited for. */
  readonly givenUp: AbortSignal;
}

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

function explain(action: string, path: string, cause: unknown): BurstlineError {
  const { errno = 0, message } = cause as NodeJS.ErrnoException;
  const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
  return new BurstlineError("EIO", `Can not ${action} ${quote(path)}: ${reason}`, { cause });
}

/** A file, a FIFO, or "-" for standard output. It never blocks on a pipe, so that signals are still heard. */
export class Sink {
  /** What has been written whole. */
  size = 0;
  private readonly path: string;
  private readonly fd: number;
  private readonly givenUp: AbortSignal;

  private constructor(path: string, fd: number, givenUp: AbortSignal) {
    this.path = path;
    this.fd = fd;
    this.givenUp = givenUp;
  }

  /** It waits for a FIFO's reader. */
  static async open(path: string, { mode, exclusive, givenUp }: SinkOptions): Promise<Sink> {
    if (path === "-") return new Sink(path, STANDARD_OUTPUT, givenUp);
    for (;;) {
      try {
        return new Sink(
          path,
          openSync(path, O_WRONLY | O_CREAT | O_NONBLOCK | (exclusive ? O_EXCL : O_TRUNC), mode),
          givenUp,
        );
      } catch (error) {
        if (codeOf(error) !== "ENXIO" || !statSync(path, { bigint: true }).isFIFO()) throw explain("open", path, error);
        if (givenUp.aborted) throw new BurstlineError("EIO", `${quote(path)} has had no reader`);
        await sleep(LONGEST_PAUSE_MS);
      }
    }
  }

  /** If it fails, a file is cut back to what it was, and so has no half of a packet. */
  async write(bytes: Uint8Array): Promise<void> {
    for (let done = 0, stalls = 0; done < bytes.length; ) {
      try {
        done += writeSync(this.fd, bytes, done);
        stalls = 0;
      } catch (error) {
        if (codeOf(error) !== "EAGAIN") throw this.fail(error);
        if (this.givenUp.aborted) throw new BurstlineError("EIO", `the reader of ${quote(this.path)} takes no more`);
        await sleep(Math.min(++stalls, LONGEST_PAUSE_MS));
      }
    }
    this.size += bytes.length;
  }

  close(): void {
    if (this.fd !== STANDARD_OUTPUT) closeSync(this.fd);
  }

  private fail(error: unknown): Error {
    if (codeOf(error) === "EPIPE") return new ReaderGone();
    if (this.fd !== STANDARD_OUTPUT && fstatSync(this.fd, { bigint: true }).isFile()) ftruncateSync(this.fd, this.size);
    return explain("write", this.path, error);
  }
}
