import type { Burst } from "@burstline/core";
import { QueueCounters, type QueueSetup, type TxQueue, TxStatus } from "@burstline/ethdev";
import { Clock, type Epoch } from "./clock.ts";
import { RecordBuffer } from "./record-buffer.ts";

interface CaptureTxArgs {
  readonly queue: QueueSetup;
  /** The address of the record buffer. */
  readonly buffer: number;
  readonly fd: number;
  readonly epoch: Epoch;
}

class CaptureTx implements TxQueue {
  private readonly buffer: RecordBuffer;
  private readonly counters: QueueCounters;
  private readonly clock: Clock;

  constructor({ queue, buffer, fd, epoch }: CaptureTxArgs) {
    this.buffer = new RecordBuffer(buffer, fd);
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
      if (!buffer.writeOut(counters)) return TxStatus.Full;
    }
    counters.addErrors(burst.count);
    burst.free();
    return TxStatus.Sent;
  }

  flush(): void {
    if (this.buffer.waiting > 0) this.buffer.writeOut(this.counters);
  }

  /** Takes from the front of the burst what the buffer has room for. */
  private gather(burst: Burst): void {
    const { buffer, clock, counters } = this;
    let taken = 0;
    while (taken < burst.count && buffer.add(burst.at(taken), clock.seconds, clock.nanoseconds)) taken++;
    counters.add(taken, burst.freeFront(taken));
  }
}

export function captureTx(args: CaptureTxArgs): TxQueue {
  return new CaptureTx(args);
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
