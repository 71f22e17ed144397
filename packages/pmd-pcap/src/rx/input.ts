import { fstatSync } from "node:fs";
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import type { CaptureName } from "../files/capture-name.ts";
import { isWire } from "../files/claims.ts";
import { WINDOW_SIZE } from "../format/window.ts";
import { FrameBuffer } from "./frame-buffer.ts";
import { type InputFile, openInput } from "./input-file.ts";
import { Reader } from "./reader.ts";

/** One rx_pcap, from its probe to its close. It lives on the main thread. */
export class Input {
  readonly name: CaptureName;
  readonly buffer: FrameBuffer;
  private readonly window: number;
  private readonly infinite: boolean;
  private file: InputFile;
  /** Set while the reader thread has a feed for this input. */
  private reader: Reader | undefined;

  constructor(name: CaptureName, infinite: boolean) {
    this.name = name;
    this.infinite = infinite;
    this.file = openInput(name);
    let window = 0;
    try {
      if (infinite && this.file.isPipe) {
        throw new BurstlineError("EINVAL", `${name.label}: infinite_rx needs a file, as a pipe cannot be read again`);
      }
      window = arena.allocate(WINDOW_SIZE, { purpose: name.label, uninitialized: true });
      this.window = window;
      this.buffer = FrameBuffer.allocate(name.label);
    } catch (error) {
      if (window !== 0) arena.free(window);
      this.file.close();
      throw error;
    }
  }

  /** Zero for a pipe. */
  get size(): number {
    return this.file.isPipe ? 0 : fstatSync(this.file.fd).size;
  }

  /** True while it is being read, and has an end that has not been reached. */
  get hasMore(): boolean {
    return this.reader !== undefined && !this.infinite && !this.buffer.exhausted;
  }

  get waitsForPipe(): boolean {
    return this.file.isPipe && this.hasMore && this.buffer.isEmpty && !isWire(this.file.stats);
  }

  /** A file starts again from its beginning. A pipe carries on. */
  async start(fail: (error: Error) => void): Promise<void> {
    if (this.reader) return;
    if (!this.file.isPipe) this.reopen();
    this.buffer.rewind();
    const { window, infinite } = this;
    const { fd, isPipe } = this.file;
    this.reader = Reader.shared();
    await this.reader.start(
      { buffer: this.buffer.address, window, fd, isPipe, infinite, label: this.name.label },
      fail,
    );
  }

  async stop(): Promise<void> {
    if (this.file.isPipe) return;
    await this.reader?.stop(this.buffer.address);
    this.reader = undefined;
  }

  async close(): Promise<void> {
    await this.reader?.stop(this.buffer.address);
    // The feed of a pipe has closed it.
    if (this.reader && this.file.isPipe) this.file.release();
    else this.file.close();
    this.buffer.free();
    arena.free(this.window);
  }

  /** The name may lead to another file by now. */
  private reopen(): void {
    const old = this.file;
    this.file = openInput(this.name);
    old.close();
  }
}
