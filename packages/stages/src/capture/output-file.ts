import {
  closeSync,
  constants,
  fstatSync,
  ftruncate,
  ftruncateSync,
  openSync,
  readdirSync,
  statSync,
  write,
} from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { promisify } from "node:util";
import { BurstlineError } from "@burstline/config";
import { pipes } from "@burstline/core/kit";
import { blockSizeAt } from "./pcapng.ts";

const FLAGS = constants.O_WRONLY | constants.O_CREAT | constants.O_NONBLOCK;
const LAST_STANDARD_STREAM = 2;

const hasCode = (error: unknown, code: string): boolean => (error as NodeJS.ErrnoException).code === code;

/** Emptying a file that a port is reading, or that another capture is writing, would lose what is in it. */
function isOpenElsewhere(fd: number): boolean {
  const { dev, ino } = fstatSync(fd, { bigint: true });
  const isSame = (other: number): boolean => {
    try {
      const stats = fstatSync(other, { bigint: true });
      return stats.dev === dev && stats.ino === ino;
    } catch {
      return false;
    }
  };
  const open = statSync("/dev/fd", { throwIfNoEntry: false }) ? readdirSync("/dev/fd").map(Number) : [];
  return open.some((other) => other > LAST_STANDARD_STREAM && other !== fd && isSame(other));
}

/** A file or a pipe. Nothing here waits for a pipe's reader, on any thread. */
export class OutputFile {
  private readonly path: string;
  /** Undefined while a FIFO has no reader. */
  private fd: number | undefined;
  readonly isFile: boolean;
  private readonly isPipe: boolean;
  /** What is left of a block of which a pipe has taken a part. */
  private rest = 0;

  constructor(path: string) {
    this.path = path;
    const fd = this.open();
    const stats = fd === undefined ? undefined : fstatSync(fd, { bigint: true });
    this.isFile = stats?.isFile() ?? false;
    this.isPipe = stats?.isFIFO() ?? true;
    if (fd === undefined || !this.isFile) return;
    try {
      if (isOpenElsewhere(fd))
        throw new BurstlineError("EBUSY", "this program already has it open; over a reload, hold a capture with keep");
      ftruncateSync(fd);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** False while a FIFO has had no reader. */
  get isOpen(): boolean {
    return this.fd !== undefined;
  }

  /** How many bytes of the blocks it took, which is 0 if a pipe is full or has had no reader yet. */
  async write(bytes: Buffer): Promise<number> {
    this.fd ??= pipes.open(this.path);
    const { fd } = this;
    if (fd === undefined) return 0;
    if (this.isPipe) return nextTurn(this.fillPipe(fd, bytes));
    return new Promise((resolve, reject) =>
      write(fd, bytes, (error, count) => (error && !hasCode(error, "EAGAIN") ? reject(error) : resolve(count ?? 0))),
    );
  }

  async cutTo(size: number): Promise<void> {
    if (this.isFile && this.fd !== undefined) await promisify(ftruncate)(this.fd, size);
  }

  close(): void {
    const { fd } = this;
    this.fd = undefined;
    if (fd !== undefined) closeSync(fd);
  }

  private fillPipe(fd: number, blocks: Buffer): number {
    let done = 0;
    while (done < blocks.length) {
      const end =
        this.rest > 0 ? done + this.rest : pipes.endOfWrite(done, blocks.length, (at) => blockSizeAt(blocks, at));
      const taken = pipes.write(fd, blocks, done, end);
      if (taken === 0) break;
      done += taken;
      this.rest = end - done;
    }
    return done;
  }

  private open(): number | undefined {
    try {
      this.fd = openSync(this.path, FLAGS);
    } catch (error) {
      if (!hasCode(error, "ENXIO") || !statSync(this.path, { bigint: true }).isFIFO()) throw error;
    }
    return this.fd;
  }
}
