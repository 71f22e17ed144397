import { arena, ordering } from "@burstline/core";
import type { LatencyPlan } from "../graph/plan.ts";
import { BUCKETS, middleOf, Sample, Shared } from "./latency-layout.ts";

const { f64, i32 } = arena;

/** In nanoseconds, over the samples. All are 0 while there are none. */
export interface Latency {
  readonly samples: number;
  readonly min: number;
  readonly mean: number;
  readonly max: number;
  /** The moving average of the difference between one sample and the next. */
  readonly jitter: number;
  readonly p50: number;
  readonly p90: number;
  readonly p99: number;
  readonly p999: number;
}

/** How long packets take from a port's receive queue to a transmit queue, in the graphs that are run with it. */
export class LatencyMeter {
  private readonly shared = arena.allocate(Shared.Size, { purpose: "latency statistics" });
  private readonly blocks = new Map<number, number>();

  constructor() {
    this.clear();
  }

  /** @internal */
  planFor(lcore: number): LatencyPlan {
    const block = this.blocks.get(lcore) ?? arena.allocate(8 * (Sample.Buckets + BUCKETS), { purpose: "latencies" });
    this.blocks.set(lcore, block);
    return { shared: this.shared, block };
  }

  read(): Latency {
    const generation = i32[(this.shared + Shared.Generation) >> 2];
    const blocks = [...this.blocks.values()]
      .map((address) => f64.slice(address >> 3, (address >> 3) + Sample.Buckets + BUCKETS))
      .filter((block) => block[Sample.Generation] === generation && block[Sample.Count] > 0);
    const sum = (of: (block: Float64Array) => number): number => blocks.reduce((all, block) => all + of(block), 0);
    const samples = sum((block) => block[Sample.Count]);
    if (samples === 0) return { samples, min: 0, mean: 0, max: 0, jitter: 0, p50: 0, p90: 0, p99: 0, p999: 0 };

    const min = Math.min(...blocks.map((block) => block[Sample.Min]));
    const max = Math.max(...blocks.map((block) => block[Sample.Max]));
    const within = (time: number): number => Math.round(Math.min(max, Math.max(min, time)));
    const counts = Array.from({ length: BUCKETS }, (_, bucket) => sum((block) => block[Sample.Buckets + bucket]));
    const percentile = (share: number): number => {
      let below = 0;
      const bucket = counts.findIndex((count) => {
        below += count;
        return below >= share * samples;
      });
      return within(bucket < 0 ? max : middleOf(bucket));
    };
    const [p50, p90, p99, p999] = [0.5, 0.9, 0.99, 0.999].map(percentile);
    const mean = within(sum((block) => block[Sample.Sum]) / samples);
    const jitter = Math.round(sum((block) => block[Sample.Jitter] * block[Sample.Count]) / samples);
    return { samples, min: within(min), mean, max: within(max), jitter, p50, p90, p99, p999 };
  }

  clear(): void {
    // Each lcore empties its own block, at its next sample.
    ordering.signal(this.shared + Shared.Generation);
  }

  /** No graph may be running with it. */
  destroy(): void {
    for (const address of [this.shared, ...this.blocks.values()]) arena.free(address);
  }
}
