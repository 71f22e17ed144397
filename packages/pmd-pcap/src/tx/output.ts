import { constants } from "node:os";
import { BurstlineError } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import { QueueCounters, type QueueSetup } from "@burstline/ethdev";
import type { CaptureName } from "../files/capture-name.ts";
import { describeErrno, withFile } from "../files/errors.ts";
import type { OutputFile } from "./output-file.ts";
import { RecordBuffer } from "./record-buffer.ts";

interface BufferClass<Buffer> {
  readonly CAPACITY: number;
  new (address: number): Buffer;
}

/** One tx_pcap, from its probe to its close. It lives on the main thread. */
export class Output<Buffer extends RecordBuffer = RecordBuffer> {
  readonly name: CaptureName;
  readonly file: OutputFile;
  readonly buffer: Buffer;
  protected counters: QueueCounters | undefined;
  /** Set from a start until a failure has been reported. */
  protected fail: ((error: Error) => void) | undefined;

  constructor(name: CaptureName, file: OutputFile, kind: BufferClass<Buffer>) {
    this.name = name;
    this.file = file;
    try {
      this.buffer = new kind(RecordBuffer.allocate(kind.CAPACITY, withFile(name.label, file.connect), name.label));
    } catch (error) {
      this.file.close();
      throw error;
    }
  }

  get waitsForPipe(): boolean {
    return false;
  }

  /** The file is a valid capture from here on, even if it has no queue. */
  start(queue: QueueSetup | undefined, fail: (error: Error) => void): void {
    const { buffer } = this;
    this.counters = queue && new QueueCounters(queue.counters);
    this.fail = fail;
    buffer.begin();
    // Ends the watch of an earlier start.
    ordering.signal(buffer.alarm);
    const alarm = Atomics.waitAsync(arena.i32, buffer.alarm >> 2, ordering.acquire(buffer.alarm));
    void Promise.resolve(alarm.value).then(() => this.reportFailure());
    buffer.writeOut(this.counters);
    this.reportFailure();
  }

  async stop(): Promise<void> {
    // Only a device can refuse, and none is waited for.
    if (!this.buffer.writeOut(this.counters)) this.buffer.fail(-constants.errno.EAGAIN, this.counters);
    this.reportFailure();
  }

  close(): void {
    this.fail = undefined;
    ordering.signal(this.buffer.alarm);
    this.buffer.free();
    this.file.close();
  }

  protected reportFailure(): void {
    const { fail, buffer, name } = this;
    if (!fail || buffer.errno === 0) return;
    this.fail = undefined;
    const { code, message } = describeErrno(buffer.errno);
    const counted = this.counters ? ". Unwritten frames count as TX errors" : "";
    fail(new BurstlineError(code, `${name.label}: cannot write: ${message}${counted}`));
  }
}
