import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError } from "@burstline/config";
import { arena, ordering } from "@burstline/core";
import { Deadline } from "@burstline/core/kit";
import { QueueCounters, type QueueSetup } from "@burstline/ethdev";
import type { CaptureName } from "../files/capture-name.ts";
import { describeErrno } from "../files/errors.ts";
import { type OutputFile, openOutput } from "./output-file.ts";
import { RecordBuffer } from "./record-buffer.ts";

/** How long a stop waits for a pipe's reader that takes nothing. */
const PIPE_PATIENCE_MS = 2000;

/** One tx_pcap, from its probe to its close. It lives on the main thread. */
export class Output {
  readonly name: CaptureName;
  readonly file: OutputFile;
  readonly buffer: RecordBuffer;
  private counters: QueueCounters | undefined;
  /** Set from a start until a failure has been reported or the port has stopped. */
  private fail: ((error: Error) => void) | undefined;

  constructor(name: CaptureName) {
    this.name = name;
    this.file = openOutput(name);
    try {
      this.buffer = RecordBuffer.allocate(this.file.fd, name.label);
    } catch (error) {
      this.file.close();
      throw error;
    }
  }

  /** The file is a valid capture from here on, even if it has no queue. */
  start(queue: QueueSetup | undefined, fail: (error: Error) => void): void {
    const { buffer } = this;
    this.counters = queue && new QueueCounters(queue.counters);
    this.fail = fail;
    buffer.begin();
    const alarm = Atomics.waitAsync(arena.i32, buffer.alarm >> 2, ordering.acquire(buffer.alarm));
    void Promise.resolve(alarm.value).then(() => this.reportFailure());
    buffer.writeOut(this.counters);
    this.reportFailure();
  }

  async stop(): Promise<void> {
    await this.drain();
    this.reportFailure();
    this.fail = undefined;
    ordering.signal(this.buffer.alarm);
  }

  close(): void {
    this.buffer.free();
    this.file.close();
  }

  private async drain(): Promise<void> {
    const { buffer, counters } = this;
    let { waiting } = buffer;
    let deadline = new Deadline(PIPE_PATIENCE_MS);
    while (!buffer.writeOut(counters)) {
      if (buffer.waiting < waiting) [waiting, deadline] = [buffer.waiting, new Deadline(PIPE_PATIENCE_MS)];
      if (deadline.passed()) buffer.fail(-constants.errno.EAGAIN, counters);
      else await sleep(1);
    }
  }

  private reportFailure(): void {
    const { fail, buffer, name } = this;
    if (!fail || buffer.errno === 0) return;
    this.fail = undefined;
    const { code, message } = describeErrno(buffer.errno);
    fail(new BurstlineError(code, `${name.label}: cannot write: ${message}. Unwritten frames count as TX errors`));
  }
}
