import { BurstlineError } from "@burstline/config";
import type { QueueStats } from "../queues/counters.ts";

/** DPDK's RTE_ETHDEV_QUEUE_STAT_CNTRS. */
export const QUEUE_STAT_COUNTERS = 16;

type Key = keyof QueueStats;

/** Says under which number each queue of one direction counts. What it counted before a change stays where it was. */
export class QueueStatsMap {
  private readonly keys: readonly Key[];
  private readonly counterOf = new Map<number, number>();
  /** By counter: what its present queues had when they came is taken off, and what former ones left is added. */
  private readonly corrections: number[][] = [];

  constructor(keys: readonly Key[]) {
    this.keys = keys;
  }

  move(id: number, counter: number, soFar: QueueStats): void {
    if (!(Number.isInteger(counter) && counter >= 0 && counter < QUEUE_STAT_COUNTERS))
      throw new BurstlineError("EINVAL", `a queue's counter is from 0 to ${QUEUE_STAT_COUNTERS - 1}, not ${counter}`);
    this.add(this.corrections, this.counterOf.get(id) ?? id, soFar, 1);
    this.add(this.corrections, counter, soFar, -1);
    this.counterOf.set(id, counter);
  }

  /** By names such as `rx_q0_packets`. */
  totals(prefix: string, queues: readonly QueueStats[]): Record<string, number> {
    const sums = this.corrections.map((values) => [...values]);
    queues.forEach((queue, id) => void this.add(sums, this.counterOf.get(id) ?? id, queue, 1));
    const named = sums.flatMap((values, counter) =>
      this.keys.map((key, at) => [`${prefix}${counter}_${key}`, values[at]]),
    );
    return Object.fromEntries(named);
  }

  private add(sums: number[][], counter: number, queue: QueueStats, sign: number): void {
    sums[counter] = this.keys.map((key, at) => (sums[counter]?.[at] ?? 0) + sign * queue[key]);
  }
}
