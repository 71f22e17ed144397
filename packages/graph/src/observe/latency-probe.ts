import { arena, type Burst, ordering } from "@burstline/core";
import type { LatencyPlan } from "../graph/plan.ts";
import type { Clock } from "../stage/stage.ts";
import { BUCKETS, bucketOf, Sample, Shared } from "./latency-layout.ts";
import { PacketTag } from "./packet-tag.ts";

const { i32, f64 } = arena;

/** Under load. A round with samples runs too seldom for V8 to optimize it soon, and costs some microseconds. */
const MICROSECONDS_BETWEEN_SAMPLES = 2000;
const POLLS_BETWEEN_LOOKS = 16;
/** As in RFC 3550. */
const JITTER_GAIN = 1 / 16;

/** Times some packets on an lcore, from their receive queue to their transmit queue, which may be on another. */
export class LatencyProbe {
  /** From this index in `arena.i32`, a word for each node, which is not 0 if its next burst is to have a sample. */
  readonly dueIndex: number;
  /** The index in `arena.i32` of a word that is 0 while no transmit node need look for samples. */
  readonly pendingIndex: number;
  private readonly tag = new PacketTag("latency", 8);
  private readonly shared: number;
  private readonly block: number;
  private readonly clock: Clock;
  private readonly receivers: readonly number[];
  private readonly dueAt = new Float64Array(1);
  private countdown = 0;
  private samples = 0;

  constructor({ shared, block }: LatencyPlan, nodes: readonly { readonly kind: string }[], clock: Clock) {
    this.dueIndex = arena.allocate(4 * Math.max(1, nodes.length), { purpose: "latency statistics" }) >> 2;
    this.receivers = nodes.flatMap(({ kind }, id) => (kind === "receive" ? id : []));
    this.pendingIndex = (shared + Shared.Pending) >> 2;
    this.shared = shared;
    this.block = block >> 3;
    this.clock = clock;
  }

  /** No sample is on its way. */
  get quiet(): boolean {
    return i32[this.pendingIndex] === 0;
  }

  /** Before each poll: true if its first round is to take samples. An idle lcore has time for every burst. */
  arm(idle: boolean): boolean {
    if (!idle && (--this.countdown > 0 || !this.isDue())) return false;
    for (let index = 0; index < this.receivers.length; index++) i32[this.dueIndex + this.receivers[index]] = 1;
    return true;
  }

  received(node: number, burst: Burst): void {
    // Traffic may have a pattern that is as long as a burst.
    this.samples = (this.samples + 1) & 0xffff;
    const m = burst.at(this.samples % burst.count);
    i32[this.dueIndex + node] = 0;
    this.tag.set(m);
    this.addPending(1);
    f64[this.tag.addressIn(m) >> 3] = this.clock.now();
  }

  sending(burst: Burst): void {
    for (let index = 0; index < burst.count; index++) {
      const m = burst.at(index);
      if (!this.tag.has(m)) continue;
      f64[this.block + Sample.Newest] = 1000 * (this.clock.now() - f64[this.tag.addressIn(m) >> 3]);
      this.record();
      this.tag.clear(m);
      this.addPending(-1);
    }
  }

  destroy(): void {
    arena.free(this.dueIndex << 2);
  }

  private isDue(): boolean {
    this.countdown = POLLS_BETWEEN_LOOKS;
    const now = this.clock.now();
    if (now < this.dueAt[0]) return false;
    this.dueAt[0] = now + MICROSECONDS_BETWEEN_SAMPLES;
    return true;
  }

  private addPending(change: number): void {
    const word = this.shared + Shared.Pending;
    for (let seen = i32[word >> 2]; !ordering.claim(word, seen, (seen + change) | 0); ) seen = ordering.acquire(word);
  }

  private record(): void {
    const { block } = this;
    const time = f64[block + Sample.Newest];
    const generation = i32[(this.shared + Shared.Generation) >> 2];
    if (f64[block + Sample.Generation] !== generation) {
      f64.fill(0, block, block + Sample.Buckets + BUCKETS);
      f64[block + Sample.Min] = f64[block + Sample.Last] = time;
      f64[block + Sample.Generation] = generation;
    }
    f64[block + Sample.Sum] += time;
    f64[block + Sample.Min] = Math.min(f64[block + Sample.Min], time);
    f64[block + Sample.Max] = Math.max(f64[block + Sample.Max], time);
    f64[block + Sample.Jitter] +=
      (Math.abs(time - f64[block + Sample.Last]) - f64[block + Sample.Jitter]) * JITTER_GAIN;
    f64[block + Sample.Last] = time;
    f64[block + Sample.Buckets + bucketOf(time)] += 1;
    f64[block + Sample.Count] += 1;
  }
}
