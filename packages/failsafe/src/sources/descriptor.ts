import { fstatSync, readSync } from "node:fs";
import { BurstlineError, type Devargs, uint, within } from "@burstline/config";
import { PollSet } from "@burstline/linux/kit";
import { MAX_OUTPUT, parseForeignLine, type Source } from "./source.ts";

/** A writer that never pauses must not hold up the main thread. */
const MAX_READS = 16;

function requireReadable(fd: number): void {
  try {
    const kind = fstatSync(fd, { bigint: true });
    if (kind.isFIFO() || kind.isFile() || kind.isSocket() || kind.isCharacterDevice()) return;
  } catch {
    // It is not open at all.
  }
  throw new BurstlineError("EINVAL", "this process was given no pipe, socket or file with that number");
}

/** `fd(N)`: the last line that has been read from a descriptor, which stays open and keeps its flags. */
export class DescriptorSource implements Source {
  readonly label: string;
  private readonly fd: number;
  private readonly decoder = new TextDecoder();
  private line = "";
  private unfinished = "";

  constructor(text: string) {
    this.label = `fd(${text})`;
    this.fd = within(this.label, () => uint({ max: 2 ** 31 - 1 }).parse(text));
    within(this.label, () => requireReadable(this.fd));
  }

  resolve(): Devargs {
    this.idle();
    if (this.line === "") throw new BurstlineError("ENODEV", "no device has been named yet");
    return parseForeignLine(this.line);
  }

  /** Reads on while the device is present, so that the writer never blocks. */
  idle(): void {
    const buffer = Buffer.allocUnsafe(MAX_OUTPUT);
    for (let reads = 0; reads < MAX_READS && new PollSet([this.fd]).wait(0); reads++) {
      const length = this.read(buffer);
      // At the end, a last line needs no line feed.
      const text = length > 0 ? this.decoder.decode(buffer.subarray(0, length), { stream: true }) : "\n";
      const lines = (this.unfinished + text).split("\n");
      this.unfinished = (lines.pop() as string).slice(0, MAX_OUTPUT);
      this.line = lines.map((line) => line.trim()).findLast(Boolean) ?? this.line;
      if (length === 0) return;
    }
  }

  private read(buffer: Buffer): number {
    try {
      return readSync(this.fd, buffer);
    } catch {
      return 0;
    }
  }
}
