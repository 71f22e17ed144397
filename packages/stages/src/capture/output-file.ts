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
import { promisify } from "node:util";
import { BurstlineError } from "@burstline/config";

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

  constructor(path: string) {
    this.path = path;
    const fd = this.open();
    this.isFile = fd !== undefined && fstatSync(fd, { bigint: true }).isFile();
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

  /** How many of the bytes it took, which is 0 if a pipe is full or has had no reader yet. */
  async write(bytes: Uint8Array): Promise<number> {
    const fd = this.fd ?? this.open();
    if (fd === undefined) return 0;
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

  private open(): number | undefined {
    try {
      this.fd = openSync(this.path, FLAGS);
    } catch (error) {
      if (!hasCode(error, "ENXIO") || !statSync(this.path, { bigint: true }).isFIFO()) throw error;
    }
    return this.fd;
  }
}
