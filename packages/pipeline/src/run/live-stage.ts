import { arena, Burst, Mempool } from "@burstline/core";
import { STAGE_ERROR } from "../graph/counters.ts";
import type { Plan, StagePlan } from "../graph/plan.ts";
import { capture, type Thrown } from "../stage/source-lines.ts";
import { type Counter, outputsOf, type Process, parseStageArgs, type Stage } from "../stage/stage.ts";
import { type DropReason, type Output, StageBurst } from "../stage/stage-burst.ts";

const { f64 } = arena;

/** A stage that throws on every burst must not flood the log. */
const MAX_REPORTS = 8;

class SlotCounter implements Counter {
  private readonly slot: number;

  constructor(slot: number) {
    this.slot = slot;
  }

  add(amount: number): void {
    f64[this.slot] += amount;
  }
}

const mapValues = <T>(slots: Readonly<Record<string, number>>, make: (slot: number) => T): Record<string, T> =>
  Object.fromEntries(Object.entries(slots).map(([name, slot]) => [name, make(slot)]));

/** A stage on an lcore, with the bursts for its other outputs. */
export class LiveStage {
  readonly process: Process;
  readonly input: Stage["input"];
  /** For each output after the first. */
  readonly branches: StageBurst[];
  private readonly dropped: Burst;
  private readonly errorReason: DropReason;
  private readonly blocks: number[] = [];
  private readonly reported = new Set<string>();
  private readonly report: (thrown: Thrown) => void;

  constructor(stage: Stage, node: StagePlan, plan: Plan, report: (thrown: Thrown) => void) {
    const outputs = outputsOf(stage);
    this.input = stage.input;
    this.branches = outputs.slice(1).map(() => new StageBurst(plan.burstSize));
    this.dropped = new Burst(plan.burstSize);
    this.errorReason = node.slots.drops[STAGE_ERROR] as DropReason;
    this.report = report;
    try {
      this.process = stage.create({
        args: parseStageArgs(stage, node.args),
        outputs: Object.fromEntries(outputs.map((name, index) => [name, (0 - index) as Output])),
        drops: mapValues(node.slots.drops, (slot) => slot as DropReason),
        counters: mapValues(node.slots.counters, (slot) => new SlotCounter(slot)),
        pool: Mempool.at(plan.pool),
        ingress: node.ingress,
        egress: node.egress,
        allocate: (bytes) => this.allocate(bytes, `stage ${stage.name}`),
      });
      if (typeof this.process !== "function") throw new TypeError("create must return a function that takes a burst");
    } catch (error) {
      this.destroy();
      throw error;
    }
  }

  /** Carries out the stage's marks, and leaves in the burst what goes by the first output. */
  sort(burst: StageBurst): void {
    const { verdicts } = burst;
    let kept = 0;
    for (let index = 0; index < burst.count; index++) {
      const verdict = verdicts[index];
      const m = burst.at(index);
      if (verdict === 0) {
        burst.replace(kept++, m);
      } else if (verdict < 0) {
        this.branches[-verdict - 1].push(m);
      } else {
        f64[verdict] += 1;
        this.dropped.push(m);
      }
    }
    burst.count = kept;
    burst.unmark();
    this.dropped.free();
  }

  /** Nobody knows what state the packets are in, so none goes on. The stage gets the next burst as usual. */
  fail(burst: StageBurst, error: unknown): void {
    burst.dropAll(this.errorReason);
    if (this.reported.size === MAX_REPORTS) return;
    const thrown = capture(error);
    const place = thrown.stack.split("\n").find((line) => /^\s+at /.test(line)) ?? thrown.message;
    if (!this.reported.has(place)) this.report(thrown);
    this.reported.add(place);
  }

  destroy(): void {
    for (const burst of [...this.branches, this.dropped]) burst.destroy();
    for (const block of this.blocks) arena.free(block);
  }

  private allocate(bytes: number, purpose: string): number {
    const address = arena.allocate(bytes, { purpose });
    this.blocks.push(address);
    return address;
  }
}
