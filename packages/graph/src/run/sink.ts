import { arena, Burst, MAX_BURST, Ring } from "@burstline/core";
import { type TxQueue, TxStatus } from "@burstline/ethdev";
import { DEVICE_GONE, QUEUE_FULL } from "../graph/counters.ts";
import type { TransmitPlan } from "../graph/plan.ts";
import { type DropReason, dropBurst } from "../stage/stage-burst.ts";

const { f64 } = arena;

function spin(microseconds: number): void {
  const until = performance.now() + microseconds / 1000;
  while (performance.now() < until);
}

/** A transmit node, for all that is not the usual case of a queue that takes the whole burst. */
export class Sink {
  readonly queue: TxQueue;
  /** Packets from a lossless port that are waiting for room. */
  readonly held: Burst;
  private readonly plan: TransmitPlan;

  constructor(queue: TxQueue, plan: TransmitPlan) {
    this.queue = queue;
    this.plan = plan;
    this.held = new Burst(plan.holds ? MAX_BURST : 1);
  }

  /** Deals with what the queue has left in the burst. */
  refused(burst: Burst, firstStatus: TxStatus): void {
    const { retry } = this.plan;
    let status = firstStatus;
    for (let tries = 0; retry !== undefined && status === TxStatus.Full && tries < retry.times; tries++) {
      spin(retry.microseconds);
      status = this.send(burst);
    }
    this.drop(burst, status);
  }

  /** Sends the burst after what is held already, and holds what the queue refuses. */
  sendOrHold(burst: Burst): void {
    burst.moveTo(this.held);
    this.resend();
    if (burst.count !== 0) this.drop(burst, TxStatus.Full);
  }

  /** True when nothing is held any more. */
  resend(): boolean {
    if (this.held.count !== 0 && this.send(this.held) === TxStatus.Gone) this.drop(this.held, TxStatus.Gone);
    return this.held.count === 0;
  }

  /** Takes over what the queue's last user held. */
  open(): void {
    if (this.plan.backlog !== undefined) Ring.at(this.plan.backlog).dequeueBurst(this.held);
  }

  /** It holds packets for another lcore, which will make room for them. */
  get awaitsLink(): boolean {
    return this.plan.link && this.held.count !== 0;
  }

  close(): void {
    this.resend();
    if (this.plan.backlog !== undefined) Ring.at(this.plan.backlog).enqueueBurst(this.held);
    this.drop(this.held, TxStatus.Full);
    this.queue.flush?.();
  }

  private send(burst: Burst): TxStatus {
    const offered = burst.count;
    const status = this.queue.transmit(burst);
    f64[this.plan.slots.out.out] += offered - burst.count;
    return status;
  }

  private drop(burst: Burst, status: TxStatus): void {
    dropBurst(burst, this.plan.slots.drops[status === TxStatus.Gone ? DEVICE_GONE : QUEUE_FULL] as DropReason);
  }
}
