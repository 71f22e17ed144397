import { arena, Burst, type Mbuf, Mempool, mbuf } from "@burstline/core";
import { capture } from "@burstline/core/internal";
import { STAGE_ERROR } from "../graph/counters.ts";
import type { Plan, StagePlan } from "../graph/plan.ts";
import { readArgs } from "../stage/arguments.ts";
import { KeptState } from "../stage/kept-state.ts";
import type { Counter, Process, Stage } from "../stage/stage.ts";
import { type DropReason, dropObserver, type Output, StageBurst, TAKEN, unknown } from "../stage/stage-burst.ts";
import { ASYNC_CREATE, refuseAsync, refusePromise } from "../stage/synchronous.ts";
import { activity, RUNNING } from "./activity.ts";
import type { Host } from "./host.ts";
import { graphKernels } from "./kernels.ts";
import { StageCallbacks } from "./stage-callbacks.ts";
import type { TimerQueue } from "./timer-queue.ts";

const { f64, i32 } = arena;

/** A stage that throws on every burst must not flood the log. */
const MAX_REPORTS = 8;

const PROCESS = "the function that takes a burst";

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

export interface StageEnvironment {
  readonly plan: Plan;
  readonly host: Host;
  readonly timers: TimerQueue;
  /** The stage that this one is to replace. */
  readonly predecessor: LiveStage | undefined;
}

/** A stage on an lcore, with the bursts for its other outputs. */
export class LiveStage {
  readonly name: string;
  readonly process: Process;
  readonly input: Stage["input"];
  readonly callbacks: StageCallbacks;
  readonly kept: KeptState;
  /** For each output after the first. */
  readonly branches: StageBurst[];
  /** For each output, what counts a burst and hands it to the next node. The running graph sets them. */
  exits: readonly ((burst: StageBurst) => void)[] = [];
  /** Something has been emitted since the last `flush`. */
  emitted = false;
  /** It has turned out to be async. Each further call would leave a promise behind, until the heap was full. */
  refused = false;
  /** The stage's own test for pending packets that it cannot take, if it has one. */
  private settleTest: ((m: Mbuf) => boolean) | undefined;
  /** What has been emitted and has not left yet. It is all for one output. */
  private readonly outbox: StageBurst;
  private outboxOutput = 0;
  /** The address of a word for each output: where its next packet goes while a burst is sorted. */
  private readonly ends: number;
  private readonly kernels = graphKernels();
  private readonly dropped: Burst;
  private readonly errorReason: DropReason;
  private readonly blocks: number[] = [];
  private readonly drains: (() => void)[] = [];
  private readonly reported = new Set<string>();
  private readonly host: Host;

  constructor(stage: Stage, node: StagePlan, { plan, host, timers, predecessor }: StageEnvironment) {
    const byOutput = <T>(make: (index: number) => T): Record<string, T> =>
      Object.fromEntries(node.outputs.map((name, index) => [name, make(index)]));
    this.name = stage.name;
    this.input = stage.input;
    this.branches = node.outputs.slice(1).map(() => new StageBurst(plan.burstSize));
    this.outbox = new StageBurst(plan.burstSize);
    this.ends = this.allocate(4 * (1 + this.branches.length));
    this.dropped = new Burst(plan.burstSize);
    this.errorReason = node.slots.drops[STAGE_ERROR] as DropReason;
    this.kept = new KeptState(predecessor?.name === stage.name ? predecessor.kept : undefined);
    this.host = host;
    this.callbacks = new StageCallbacks(this, node, host, timers);
    const { every, after, onMessage, post } = this.callbacks;
    activity[RUNNING] = -node.slots.in;
    try {
      this.process = stage.create({
        args: readArgs(stage, node.args),
        outputs: byOutput((index) => (0 - index) as Output),
        drops: mapValues(node.slots.drops, (slot) => slot as DropReason),
        counters: mapValues(node.slots.counters, (slot) => new SlotCounter(slot)),
        pool: Mempool.at(plan.pool),
        ingress: node.ingress,
        egress: node.egresses[0],
        egresses: byOutput((index) => node.egresses[index]),
        clock: host.clock,
        every,
        after,
        onMessage,
        post,
        allocate: (bytes) => this.allocate(bytes),
        emit: (m, output) => this.emit(m, output),
        discard: (m, reason) => this.discard(m, reason),
        onDrain: (release) => {
          refuseAsync("the function for onDrain", release);
          this.drains.push(release);
        },
        settleFirst: (test) => {
          refuseAsync("the test for settleFirst", test);
          this.settleTest = test;
        },
        keep: this.kept.keep,
      });
      if (this.process instanceof Promise) throw new TypeError(ASYNC_CREATE);
      if (typeof this.process !== "function") throw new TypeError("create must return a function that takes a burst");
      refuseAsync(PROCESS, this.process);
    } catch (error) {
      this.destroy(predecessor);
      throw error;
    } finally {
      activity[RUNNING] = 0;
    }
  }

  get hasSettleTest(): boolean {
    return this.settleTest !== undefined;
  }

  /** Whether a pending packet has to be settled before the stage sees it. */
  readonly mustSettle = (m: Mbuf): boolean => {
    try {
      return this.settleTest?.(m) === true;
    } catch (error) {
      this.reportError(error);
      return true;
    }
  };

  /** Carries out the stage's marks, and leaves in the burst what goes by the first output. */
  sort(burst: StageBurst): void {
    const { verdicts } = burst;
    const sorted = this.branches.length === 0 ? 0 : this.sortSent(burst);
    let kept = sorted === 0 ? 0 : (i32[this.ends >> 2] - burst.table) >> 2;
    for (let index = sorted; index < burst.count; index++) {
      const verdict = verdicts[index];
      const m = burst.at(index);
      verdicts[index] = 0;
      if (verdict === 0) {
        burst.replace(kept++, m);
      } else if (verdict < 0) {
        this.branches[-verdict - 1].push(m);
      } else if (verdict !== TAKEN) {
        dropObserver.dropped?.(m, verdict as DropReason);
        f64[verdict] += 1;
        this.dropped.push(m);
      }
    }
    burst.count = kept;
    burst.marked = false;
    this.dropped.free();
  }

  /** Sends on what has been emitted. */
  flush(): void {
    this.emitted = false;
    if (this.outbox.count !== 0) this.exits[this.outboxOutput](this.outbox);
  }

  /** Has the stage let go of what it is holding back. */
  drain(): void {
    for (const release of this.drains) this.callbacks.invoke(release);
    this.flush();
  }

  /** Frees all that it has or holds back, where it is, and counts nothing. */
  abandon(): void {
    for (const burst of [...this.branches, this.outbox]) burst.abandon();
    this.exits = this.exits.map(() => (burst) => burst.abandon());
    this.drain();
  }

  /** The stage's function has returned something, where most return nothing. */
  returned(result: unknown): void {
    this.refused = result instanceof Promise;
    refusePromise(PROCESS, result);
  }

  /** In the place of a stage that has been refused. */
  reject(burst: StageBurst): void {
    burst.dropAll(this.errorReason);
  }

  /** Nobody knows what state the packets are in, so none goes on. The stage gets the next burst as usual. */
  fail(burst: StageBurst, error: unknown): void {
    burst.dropAll(this.errorReason);
    this.reportError(error);
  }

  /** Reports an error, once for each place. */
  reportError(error: unknown): void {
    if (this.reported.size === MAX_REPORTS) return;
    const thrown = capture(error);
    const place = thrown.stack.split("\n").find((line) => /^\s+at /.test(line)) ?? thrown.message;
    if (!this.reported.has(place)) this.host.report({ stage: this.name, ...thrown });
    this.reported.add(place);
  }

  /** Frees all but what `successor` keeps. */
  destroy(successor: LiveStage | undefined): void {
    this.callbacks.end();
    this.guarded(() => this.kept.release(successor?.kept));
    this.outbox.dropAll(this.errorReason);
    for (const burst of [...this.branches, this.outbox, this.dropped]) burst.destroy();
    for (const block of this.blocks) arena.free(block);
  }

  /** Sorts the packets before the first that is dropped or taken, and returns how many they are. */
  private sortSent(burst: StageBurst): number {
    const { branches } = this;
    const ends = this.ends >> 2;
    i32[ends] = burst.table;
    for (let at = 0; at < branches.length; at++) i32[ends + 1 + at] = branches[at].table + 4 * branches[at].count;
    const sorted = this.kernels.sortBurst(burst.table, burst.verdictTable, burst.count, this.ends);
    for (let at = 0; at < branches.length; at++) branches[at].count = (i32[ends + 1 + at] - branches[at].table) >> 2;
    return sorted;
  }

  private emit(m: Mbuf, output: Output): void {
    if (!(m > 0)) unknown("packet");
    const index = 0 - output;
    if (!(index >= 0 && index < this.exits.length)) this.refuse(m, "output");
    if (index !== this.outboxOutput || this.outbox.room === 0) this.flushMidway();
    this.outboxOutput = index;
    this.outbox.push(m);
    this.emitted = true;
  }

  /** The time that the next nodes take is not this stage's. */
  private flushMidway(): void {
    const running = activity[RUNNING];
    activity[RUNNING] = 0;
    this.flush();
    activity[RUNNING] = running;
  }

  private discard(m: Mbuf, reason: DropReason): void {
    if (!(m > 0)) unknown("packet");
    if (!(reason > 0)) this.refuse(m, "drop reason");
    dropObserver.dropped?.(m, reason);
    f64[reason] += 1;
    mbuf.free(m);
  }

  private refuse(m: Mbuf, what: string): never {
    this.discard(m, this.errorReason);
    return unknown(what);
  }

  private guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.reportError(error);
    }
  }

  private allocate(bytes: number): number {
    const address = arena.allocate(bytes, { purpose: `stage ${this.name}` });
    this.blocks.push(address);
    return address;
  }
}
