import { BACKLOG_LIMIT, Backlog, type Text } from "./backlog.ts";
import type { Descriptor } from "./descriptor.ts";

const BLOCK_BYTES = 64 << 10;
const LONGEST_RETRY_MS = 20;

/** Writes to a descriptor what it takes at once, and keeps the rest, in order, until it does. */
export class Outlet {
  readonly descriptor: Descriptor;
  readonly backlog = new Backlog();
  private readonly tell: (notice: string) => void;
  /** What waits runs from `start` in the first to `end` in the last. */
  private readonly blocks: Uint8Array[] = [];
  private start = 0;
  private end = 0;
  private retry: NodeJS.Timeout | undefined;
  private warned = false;

  /** `tell` gets the notices of what is dropped. */
  constructor(descriptor: Descriptor, tell: (notice: string) => void) {
    this.descriptor = descriptor;
    this.tell = tell;
  }

  /** In bytes. The backlog also counts what is on its way here from an lcore. */
  get waiting(): number {
    return this.blocks.length === 0 ? 0 : (this.blocks.length - 1) * BLOCK_BYTES + this.end - this.start;
  }

  write(text: Text): void {
    const bytes = typeof text === "string" ? Buffer.from(text) : text;
    const done = this.waiting === 0 ? this.descriptor.write(bytes) : 0;
    const blocksBefore = this.blocks.length;
    if (done > 0) this.backlog.taken(0);
    this.keep(bytes.subarray(done));
    // The event loop, and with it the next try, may be a long way off.
    if (this.blocks.length > Math.max(blocksBefore, 1)) this.flush();
    this.tryAgainIn(1);
    this.tellOfDrops();
  }

  /** False if the reader took nothing. */
  flush(): boolean {
    const before = this.waiting;
    while (this.blocks.length > 0) {
      const end = this.blocks.length === 1 ? this.end : BLOCK_BYTES;
      this.start += this.descriptor.write(this.blocks[0].subarray(this.start, end));
      if (this.start < end) break;
      this.blocks.shift();
      this.start = 0;
    }
    const taken = before - this.waiting;
    if (taken > 0) this.backlog.taken(taken);
    this.tellOfDrops();
    return taken > 0;
  }

  /** Gives up on what waits. */
  discard(): void {
    if (this.waiting > 0) this.backlog.drop(Buffer.concat(this.blocks).subarray(this.start, this.start + this.waiting));
    this.backlog.add(-this.waiting);
    this.blocks.length = this.start = 0;
    this.tellOfDrops();
  }

  private keep(bytes: Uint8Array): void {
    this.backlog.add(bytes.length);
    for (let at = 0; at < bytes.length; ) {
      if (this.blocks.length === 0 || this.end === BLOCK_BYTES) {
        this.blocks.push(new Uint8Array(BLOCK_BYTES));
        this.end = 0;
      }
      const part = bytes.subarray(at, at + BLOCK_BYTES - this.end);
      this.blocks[this.blocks.length - 1].set(part, this.end);
      this.end += part.length;
      at += part.length;
    }
  }

  private tryAgainIn(milliseconds: number): void {
    if (this.waiting === 0) return;
    this.retry ??= setTimeout(() => {
      this.retry = undefined;
      this.tryAgainIn(this.flush() ? 1 : Math.min(2 * milliseconds, LONGEST_RETRY_MS));
    }, milliseconds).unref();
  }

  private tellOfDrops(): void {
    const name = this.descriptor.stream === "stdout" ? "standard output" : "standard error";
    if (this.backlog.bytes <= BACKLOG_LIMIT / 2) {
      const lines = this.backlog.collectDropped();
      if (lines > 0)
        this.tell(`Dropped ${lines} ${lines === 1 ? "line" : "lines"} of ${name}, which was not read in time`);
    } else if (this.backlog.dropping && !this.warned) {
      this.warned = true;
      this.tell(`Warning: ${name} is not being read, so lines are dropped until it is`);
    }
  }
}
