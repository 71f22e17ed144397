import { setTimeout as sleep } from "node:timers/promises";
import { getSystemErrorMap } from "node:util";
import { BurstlineError, quote } from "@burstline/config";
import { arena, LogType } from "@burstline/core";
import { Deadline, pipes } from "@burstline/core/kit";
import { checked, parsed } from "../options.ts";
import { OutputFile } from "./output-file.ts";
import { finishPacketBlocks, interfaceBlock, NO_PORT, sectionBlock, wholeBlocks } from "./pcapng.ts";
import { capacityFor, checkSnapLength, MEGABYTE, measureEpoch } from "./settings.ts";
import { MAX_RUN, type Run, Spool } from "./spool.ts";

/** A write is about this long at most. The main thread is busy for as long as it takes to gather one. */
const BATCH = MEGABYTE;
const POLL_MS = 10;
/** How long `destroy` waits for a pipe that takes nothing. */
const PIPE_PATIENCE_MS = 1000;

const log = new LogType("lib.pipeline");

export interface CaptureFileOptions {
  /** How much of each frame to keep. The default, 262,144 bytes, is also the most. */
  readonly snapLength?: number;
  /** The bytes that may wait to be written, rounded up to a power of two. The default is 16 MiB. */
  readonly bufferSize?: number;
}

export interface CaptureCounts {
  readonly written: number;
  /** The packets that are not in the file because it was too slow, or had failed. The traffic itself went on. */
  readonly missed: number;
  /** The size of the file. */
  readonly bytes: number;
}

/** A pcapng file or FIFO, which any number of `capture` nodes feed from any lcores. It lives on the main thread. */
export class CaptureFile {
  readonly path: string;
  readonly snapLength: number;
  private readonly spool: Spool;
  private readonly output: OutputFile;
  private readonly epoch = measureEpoch();
  /** The interface's id for each port that has one yet. */
  private readonly interfaces = new Map<number, number>();
  private readonly batch = Buffer.allocUnsafeSlow(BATCH + 2 * MAX_RUN);
  private batchSize = 0;
  private batchPackets = 0;
  private readonly totals = { written: 0, missed: 0, bytes: 0 };
  private failure: BurstlineError | undefined;
  /** How much of the batch the file has taken. */
  private batchDone = 0;
  /** Set by `destroy`, and anew whenever the file takes something after that. */
  private ending: Deadline | undefined;
  /** Lets `destroy` resolve, and is then unset. */
  private release: (() => void) | undefined;
  /** It is a FIFO that had no reader by the end. */
  private unwanted = false;
  private wake = (): void => {};
  private readonly finished: Promise<void>;
  private readonly released = new Promise<void>((resolve) => (this.release = resolve));

  /** Empties the file, or makes it. A FIFO need not have its reader yet. */
  constructor(path: string, options: CaptureFileOptions = {}) {
    const { snapLength, capacity } = checked("CaptureFile", options, ["snapLength", "bufferSize"], () => {
      parsed("path", path, "the name of a file", String);
      return { snapLength: checkSnapLength(options.snapLength), capacity: capacityFor(options.bufferSize) };
    });
    this.path = path;
    this.snapLength = snapLength;
    this.spool = Spool.create(capacity);
    try {
      this.output = new OutputFile(path);
    } catch (error) {
      this.spool.destroy();
      throw this.explain(error);
    }
    this.append(sectionBlock());
    this.finished = this.run();
  }

  /** At most a few milliseconds old, and exact once all has been written. */
  get counts(): CaptureCounts {
    return { ...this.totals };
  }

  /** Why it has stopped writing, if it has. That has been logged. */
  get error(): Error | undefined {
    return this.failure;
  }

  /** @internal */
  get spoolAddress(): number {
    if (this.ending === undefined) return this.spool.address;
    throw new BurstlineError("EINVAL", `${quote(this.path)} has been closed`);
  }

  /**
   * Writes what is left, and closes the file. No lcore may be feeding it any more. If a pipe's reader has paused, it
   * resolves, and the writing goes on and keeps the process alive.
   */
  destroy(): Promise<void> {
    this.ending ??= new Deadline(PIPE_PATIENCE_MS);
    this.wake();
    return Promise.race([this.finished, this.released]);
  }

  private async run(): Promise<void> {
    for (;;) {
      const isLastLook = this.ending !== undefined;
      this.gather();
      // tcpdump refuses a file with no interface.
      if (isLastLook && this.interfaces.size === 0) this.interfaceOf(NO_PORT);
      const gathered = this.batchSize;
      await this.flush();
      const hasMore = gathered >= BATCH;
      if (isLastLook && !hasMore) break;
      // After a failure there is no write to wait for, and without a pause nothing else would get a turn.
      if (this.ending === undefined && (!hasMore || this.failure)) await this.pause(POLL_MS);
    }
    this.spool.destroy();
    await this.guarded(() => this.output.close());
  }

  /** It keeps the process alive only once `destroy` is waiting. */
  private pause(milliseconds: number): Promise<void> {
    if (this.ending !== undefined) return sleep(milliseconds);
    return new Promise((resolve) => {
      this.wake = resolve;
      setTimeout(resolve, milliseconds).unref();
    });
  }

  private gather(): void {
    const add = ({ start, end, port, time }: Run): void => {
      this.batchPackets += finishPacketBlocks(start, end, this.interfaceOf(port), Math.floor(this.epoch + time));
      this.append(arena.u8.subarray(start, end));
    };
    while (this.batchSize < BATCH && this.spool.take(add));
    this.totals.missed += this.spool.takeMissed();
  }

  private interfaceOf(port: number): number {
    if (!this.interfaces.has(port)) {
      this.interfaces.set(port, this.interfaces.size);
      this.append(interfaceBlock(port, this.snapLength));
    }
    return this.interfaces.get(port) as number;
  }

  private append(bytes: Uint8Array): void {
    this.batch.set(bytes, this.batchSize);
    this.batchSize += bytes.length;
  }

  private async flush(): Promise<void> {
    await this.guarded(async () => {
      for (let stalls = 0; this.batchDone < this.batchSize && !this.failure && !this.unwanted; ) {
        const taken = await this.output.write(this.batch.subarray(this.batchDone, this.batchSize));
        this.batchDone += taken;
        if (taken > 0) this.ending &&= new Deadline(PIPE_PATIENCE_MS);
        else if (this.ending?.passed()) {
          if (this.output.isOpen) this.leaveToReader();
          else this.unwanted = true;
        }
        stalls = taken === 0 ? stalls + 1 : 0;
        if (stalls > 0) await this.pause(Math.min(stalls, POLL_MS));
        this.totals.missed += this.spool.takeMissed();
      }
    });
    const done = this.batchDone;
    const whole = done === this.batchSize ? { size: done, packets: this.batchPackets } : wholeBlocks(this.batch, done);
    this.totals.written += whole.packets;
    this.totals.missed += this.batchPackets - whole.packets;
    this.totals.bytes += whole.size;
    this.batchSize = this.batchPackets = this.batchDone = 0;
    if (whole.size < done) await this.guarded(() => this.output.cutTo(this.totals.bytes));
  }

  private leaveToReader(): void {
    if (!this.release) return;
    this.release();
    this.release = undefined;
    const written = this.finished.then(() => !this.failure);
    pipes.leave({ label: `capture ${quote(this.path)}`, written, unwrittenPackets: () => this.abandon() });
  }

  /** Empties the spool, and gives how many packets the file lacks. */
  private abandon(): number {
    let packets = this.batchPackets - wholeBlocks(this.batch, this.batchDone).packets;
    while (this.spool.take(({ start, end }) => (packets += finishPacketBlocks(start, end, 0, 0))));
    return packets;
  }

  private async guarded(action: () => unknown): Promise<void> {
    try {
      await action();
    } catch (error) {
      if (this.failure) return;
      this.failure = this.explain(error);
      log.error(`${this.failure.message}; nothing more is written to it`);
    }
  }

  private explain(cause: unknown): BurstlineError {
    const { errno = 0, message } = cause as NodeJS.ErrnoException;
    const code = cause instanceof BurstlineError ? cause.code : "EIO";
    const [name, text = message] = getSystemErrorMap().get(errno) ?? [];
    const reason = name === "EPIPE" ? "the pipe's reader has gone" : text;
    return new BurstlineError(code, `capture ${quote(this.path)}: ${reason}`, { cause });
  }
}
