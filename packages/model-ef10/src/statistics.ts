import { arena } from "@burstline/core";
import { MAC_STATS, McdiEventValue } from "@burstline/ef10-registers";
import { mmio } from "@burstline/pci-function";
import type { Device } from "./device.ts";

const { view } = arena;

export const COUNTER_SIZE = 8;

export interface Schedule {
  readonly address: bigint;
  readonly milliseconds: number;
  readonly clears: boolean;
  readonly announces: boolean;
}

/** The MAC's counters, which reach the host only as whole copies. */
export class Statistics {
  readonly counters = new Float64Array(MAC_STATS.values.MAC_NSTATS_V4);
  private readonly device: Device;
  private generation = 0;
  private schedule: Schedule | undefined;
  private due = 0;

  constructor(device: Device) {
    this.device = device;
  }

  start(schedule: Schedule): void {
    this.schedule = schedule;
    this.due = performance.now() + schedule.milliseconds;
  }

  stop(): void {
    this.schedule = undefined;
  }

  poll(): void {
    const { schedule, device } = this;
    if (!schedule || device.mcdi.hung || performance.now() < this.due) return;
    this.start(schedule);
    if (!this.upload(schedule.address)) return;
    if (schedule.clears) this.counters.fill(0);
    if (schedule.announces) device.events.notify(McdiEventValue.CODE_MAC_STATS_DMA, this.generation);
  }

  /** Where a buffer for all counters lies in the arena, or zero if the host has not mapped it. */
  resolve(address: bigint): number {
    const [low, high] = new Int32Array(BigUint64Array.of(address).buffer);
    return this.device.dma.resolve(low, high, this.device.board.statistics * COUNTER_SIZE);
  }

  /** The generation stands first and last. A driver reads from the end, and has a whole copy if the two agree. */
  upload(address: bigint): boolean {
    const buffer = this.resolve(address);
    if (buffer === 0) return false;
    const last = this.device.board.statistics - 1;
    const put = (index: number, value: number): void =>
      view.setBigUint64(buffer + index * COUNTER_SIZE, BigInt(value), true);
    put(0, ++this.generation);
    mmio.barrier();
    for (let index = 1; index < last; index++) put(index, this.counters[index]);
    mmio.barrier();
    put(last, this.generation);
    return true;
  }
}
