import { setTimeout as sleep } from "node:timers/promises";
import { Deadline, pipes } from "@burstline/core/kit";
import type { QueueSetup } from "@burstline/ethdev";
import type { CaptureName } from "../files/capture-name.ts";
import { isWire } from "../files/claims.ts";
import { errnoOf } from "../files/errors.ts";
import { log } from "../log.ts";
import { Output } from "./output.ts";
import type { OutputFile } from "./output-file.ts";
import { PipeBuffer } from "./pipe-buffer.ts";

const LOOK_MS = { whileTaking: 1, otherwise: 10 };
/** How long a stop waits for a reader that takes nothing. The writing goes on after that. */
const PATIENCE_MS = 1000;

/** A tx_pcap that is a pipe. It is written for as long as it holds anything, even after its port has been closed. */
export class PipeOutput extends Output<PipeBuffer> {
  private timer: NodeJS.Timeout | undefined;
  private patience = new Deadline(PATIENCE_MS);
  private hasPaused = false;

  constructor(name: CaptureName, file: OutputFile) {
    super(name, file, PipeBuffer);
  }

  override get waitsForPipe(): boolean {
    return this.buffer.stalled && !isWire(this.file.stats);
  }

  override start(queue: QueueSetup | undefined, fail: (error: Error) => void): void {
    super.start(queue, fail);
    if (this.timer) return;
    this.keepWriting();
    if (this.buffer.fd < 0) log.warning(`${this.name.label}: nothing reads this pipe yet, so frames wait for a reader`);
  }

  override async stop(): Promise<void> {
    // No lcore has the queue now, but one may have died in its turn.
    this.buffer.unlock();
    for (this.write(); this.buffer.waiting > 0 && !this.hasPaused; this.write()) await sleep(LOOK_MS.whileTaking);
    this.reportFailure();
  }

  override close(): void {
    clearTimeout(this.timer);
    const { buffer, name } = this;
    // They go with the port.
    this.counters = undefined;
    this.fail = undefined;
    if (buffer.unwrittenRecords === 0) super.close();
    else pipes.leave({ label: name.label, written: this.writeRest(), unwrittenPackets: () => buffer.unwrittenRecords });
  }

  private async writeRest(): Promise<boolean> {
    const { buffer } = this;
    this.fail = ({ message }) => log.error(message);
    do await sleep(this.hasPaused ? LOOK_MS.otherwise : LOOK_MS.whileTaking);
    while (this.write() || buffer.waiting > 0);
    const isWhole = buffer.errno === 0;
    this.reportFailure();
    super.close();
    return isWhole;
  }

  private keepWriting(): void {
    this.timer = setTimeout(() => this.keepWriting(), this.write() ? LOOK_MS.whileTaking : LOOK_MS.otherwise).unref();
  }

  /** True if the reader took some, and there is more. */
  private write(): boolean {
    const { buffer } = this;
    if (!buffer.tryLock()) return true;
    const before = buffer.waiting;
    this.findReader();
    if (before > 0) buffer.writeOut(this.counters);
    const { waiting } = buffer;
    buffer.unlock();
    if (waiting < before || waiting === 0) this.patience = new Deadline(PATIENCE_MS);
    this.hasPaused = this.patience.passed();
    return waiting < before && waiting > 0;
  }

  private findReader(): void {
    const { buffer } = this;
    try {
      if (buffer.fd < 0 && buffer.errno === 0) buffer.fd = this.file.connect();
    } catch (error) {
      buffer.fail(errnoOf(error), this.counters);
    }
  }
}
