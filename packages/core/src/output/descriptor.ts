import { type BigIntStats, fstatSync, writeSync } from "node:fs";
import { isatty } from "node:tty";
import { isMainThread } from "node:worker_threads";

export type Stream = "stdout" | "stderr";

interface WithHandle {
  readonly _handle?: { setBlocking?(blocking: boolean): unknown };
}

let sharedWithChild = false;

/** A child that inherits the output shares its mode, and a C program loses what it cannot write at once. */
export function keepOutputBlocking(): void {
  sharedWithChild = true;
}

function look(fd: number): BigIntStats | undefined {
  try {
    return fstatSync(fd, { bigint: true });
  } catch {
    return undefined;
  }
}

/** Standard output or standard error, as the kernel has it. */
export class Descriptor {
  readonly stream: Stream;
  /** A pipe, a socket or a terminal, whose reader may fall behind. */
  readonly hasReader: boolean;
  private readonly fd: number;
  private readonly isTerminal: boolean;
  private readonly stats: BigIntStats | undefined;

  constructor(stream: Stream) {
    this.stream = stream;
    this.fd = stream === "stdout" ? 1 : 2;
    this.stats = look(this.fd);
    this.isTerminal = isatty(this.fd);
    this.hasReader = this.isTerminal || Boolean(this.stats?.isFIFO() || this.stats?.isSocket());
  }

  /** As after `2>&1`. */
  hasReaderOf({ stats }: Descriptor): boolean {
    return this.hasReader && this.stats?.dev === stats?.dev && this.stats?.ino === stats?.ino;
  }

  /** Writes as much as fits now, and gives the number of bytes that are done with. */
  write(bytes: Uint8Array): number {
    // Node keeps a terminal blocking, and starting a child that inherits a pipe makes that so again.
    const handle = this.hasReader && isMainThread ? (process[this.stream] as WithHandle)._handle : undefined;
    handle?.setBlocking?.(false);
    let done = 0;
    try {
      while (done < bytes.length) done += writeSync(this.fd, bytes, done);
      return done;
    } catch (error) {
      // With no reader left there is nobody to tell.
      return (error as NodeJS.ErrnoException).code === "EAGAIN" ? done : bytes.length;
    } finally {
      if (this.isTerminal || sharedWithChild) handle?.setBlocking?.(true);
    }
  }
}
