import type { Burst } from "@burstline/core";
import { QueueCounters, type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { Clock, type Epoch } from "./clock.ts";
import { PipeBuffer } from "./pipe-buffer.ts";
import { RecordBuffer } from "./record-buffer.ts";

/** What a pipe holds by default. A reader should not have to wait for more to be gathered. */
const PIPE_SIZE = 64 << 10;
/** A write that a pipe refuses costs as much as many bursts, so the next waits this long. */
const RETRY_NANOSECONDS = 100_000;

interface CaptureTxArgs {
  readonly queue: QueueSetup;
  /** The address of the record buffer. */
  readonly buffer: number;
  readonly epoch: Epoch;
}

class CaptureTx<Buffer extends RecordBuffer> implements TxQueue {
  protected readonly buffer: Buffer;
  protected readonly clock: Clock;
  private readonly counters: QueueCounters;

  constructor({ queue, epoch }: CaptureTxArgs, buffer: Buffer) {
    this.buffer = buffer;
    this.counters = new QueueCounters(queue.counters);
    this.clock = new Clock(epoch);
  }

  transmit(burst: Burst): TxStatus {
    const { buffer, counters } = this;
    if (burst.count === 0) return TxStatus.Sent;
    this.clock.read();
    while (buffer.errno === 0) {
      this.gather(burst);
      if (burst.count === 0) return TxStatus.Sent;
      if (!this.writeOut()) return TxStatus.Full;
    }
    counters.addErrors(burst.count);
    burst.free();
    return TxStatus.Sent;
  }

  flush(): void {
    if (this.buffer.waiting > 0) this.writeOut();
  }

  protected writeOut(): boolean {
    return this.buffer.writeOut(this.counters);
  }

  /** Takes from the front of the burst what the buffer has room for. */
  private gather(burst: Burst): void {
    const { buffer, clock, counters } = this;
    let taken = 0;
    while (taken < burst.count && buffer.add(burst.at(taken), clock.seconds, clock.nanoseconds)) taken++;
    counters.add(taken, burst.freeFront(taken));
  }
}

class PipeTx extends CaptureTx<PipeBuffer> {
  /** When the last write was tried, in steps of `RETRY_NANOSECONDS` within its second. */
  private triedAt = -1;

  override transmit(burst: Burst): TxStatus {
    this.buffer.lock();
    const status = super.transmit(burst);
    if (this.buffer.waiting >= PIPE_SIZE) this.writeOut();
    this.buffer.unlock();
    return status;
  }

  override flush(): void {
    this.buffer.lock();
    this.clock.read();
    super.flush();
    this.buffer.unlock();
  }

  protected override writeOut(): boolean {
    const now = (this.clock.nanoseconds / RETRY_NANOSECONDS) | 0;
    if (this.buffer.stalled && now === this.triedAt) return false;
    this.triedAt = now;
    return super.writeOut();
  }
}

export function captureTx(args: CaptureTxArgs): TxQueue {
  return new CaptureTx(args, new RecordBuffer(args.buffer));
}

export function pipeTx(args: CaptureTxArgs): TxQueue {
  return new PipeTx(args, new PipeBuffer(args.buffer));
}

export function discardingTx(queue: QueueSetup): TxQueue {
  const counters = new QueueCounters(queue.counters);
  return {
    transmit(burst) {
      counters.add(burst.count, burst.free());
      return TxStatus.Sent;
    },
  };
}
