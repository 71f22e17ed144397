// What receive and transmit queues have in common.
import { arena, Mempool, usesSimd } from "@burstline/core";
import { QueueCounters, type QueueSetup } from "@burstline/ethdev";
import type { DriverRing, Fault } from "../ring/driver/driver-ring.ts";
import { type Signal, signalOf } from "../ring/driver/notifier.ts";
import type { RingLayout } from "../ring/driver/ring-layout.ts";
import { RingBuffer, RingState } from "../ring/driver/state.ts";
import type { SharedPoolArgs } from "./shared-pool.ts";
import type { QueueSignals } from "./transport.ts";

const { i32 } = arena;

export const MIN_FRAME = 14;
/** The longest IPv6 packet, behind an Ethernet header with two tags. */
export const MAX_FRAME = 0xffff + 40 + 22;

/** Words that last as long as the port, so that a queue which is kept past its device can see that. */
export enum Health {
  /** The number of the start whose queues may run, or 0. */
  Running = 0,
  /** A `Fault`, with the index of its virtqueue in the upper half. */
  Fault = 4,
  Size = 8,
}

export interface QueueArgs extends QueueSignals {
  readonly queue: QueueSetup;
  readonly index: number;
  readonly ring: RingLayout;
  readonly headerSize: number;
  readonly vectorized: boolean;
  readonly sharedPool: SharedPoolArgs | undefined;
  readonly tallies: number;
  readonly health: number;
  readonly start: number;
}

export class NetQueue<Ring extends DriverRing> {
  protected readonly ring: Ring;
  protected readonly counters: QueueCounters;
  protected readonly headerSize: number;
  protected readonly vectorized: boolean;
  /** As the kernels take it. */
  protected readonly packed: number;
  /** Only with zero copy. */
  protected readonly sharedPool: Mempool | undefined;
  protected readonly tallies: number;
  /** A buffer that the device cannot change while we work on it. */
  protected readonly scratch: number;
  private readonly kick: Signal;
  private readonly index: number;
  private readonly health: number;
  private readonly start: number;

  constructor(ring: Ring, args: QueueArgs) {
    this.ring = ring;
    this.counters = new QueueCounters(args.queue.counters);
    this.headerSize = args.headerSize | 0;
    this.vectorized = args.vectorized && usesSimd();
    this.packed = Number(ring.packed);
    this.sharedPool = args.sharedPool && Mempool.at(args.sharedPool.address);
    this.tallies = args.tallies | 0;
    this.scratch = (ring.state + RingState.Scratch + RingBuffer.Lead) | 0;
    this.kick = signalOf(args.notifier);
    this.index = args.index | 0;
    this.health = args.health | 0;
    this.start = args.start | 0;
  }

  protected get isRunning(): boolean {
    return i32[(this.health + Health.Running) >> 2] === this.start;
  }

  /** Stops all of the port's queues, and leaves the reason for the main thread. */
  protected halt(fault: Fault): false {
    this.counters.addErrors(1);
    i32[(this.health + Health.Fault) >> 2] = fault | (this.index << 16);
    i32[(this.health + Health.Running) >> 2] = 0;
    return false;
  }

  /** After buffers have been offered. A kernel has asked the ring already. */
  protected notifyIfWanted(byKernel: boolean): void {
    const { ring } = this;
    if (byKernel ? i32[(ring.state + RingState.WantsNotice) >> 2] !== 0 : ring.wantsNotice()) this.kick.raise();
  }
}
