import { isDeepStrictEqual } from "node:util";
import type { Poller } from "@burstline/core";
import { capture } from "@burstline/core/internal";
import { isRehearsed, type NodePlan, type Plan, type StagePlan } from "../graph/plan.ts";
import { LatencyProbe } from "../observe/latency-probe.ts";
import { LoadGauge } from "../observe/load.ts";
import { TraceProbe } from "../observe/trace-probe.ts";
import type { Stage } from "../stage/stage.ts";
import { dropObserver, StageBurst } from "../stage/stage-burst.ts";
import { activity, PROGRESS } from "./activity.ts";
import { type GraphCode, generateCode, isPolled, type LiveNode } from "./generate.ts";
import type { Host, StageFailure } from "./host.ts";
import { LiveStage, type StageEnvironment } from "./live-stage.ts";
import type { Posted } from "./mailbox.ts";
import { OffloadGate } from "./offload-gate.ts";
import { Sink } from "./sink.ts";
import { Sleeper } from "./sleeper.ts";
import type { Question } from "./stage-callbacks.ts";
import { TimerQueue } from "./timer-queue.ts";

/** The check for a call from the main thread costs as much as a burst, so it comes once in this many rounds. */
const ROUNDS_BETWEEN_CHECKS = 32;

export class StageDidNotStart {
  readonly failure: StageFailure;

  constructor(failure: StageFailure) {
    this.failure = failure;
  }
}

export interface Replies {
  readonly replies: Posted[];
  /** Of the first handler that threw. */
  failure?: StageFailure;
}

interface Made {
  readonly stage: LiveStage;
  /** All that went into making it. The next graph takes it over if that has not changed. */
  readonly from: unknown;
}

/** A graph on its thread. */
export class LiveGraph implements Poller {
  /** It goes from one graph to the next, as the stages that have not changed do. */
  readonly timers: TimerQueue;
  private readonly nodes: LiveNode[] = [];
  private readonly sinks: Sink[] = [];
  /** By node, each before all that it leads to. */
  private readonly stages = new Map<string, Made>();
  private code!: GraphCode;
  /** Without the latency probe, which would cost every burst a little. */
  private leanCode: GraphCode | undefined;
  private run: GraphCode["poll"] = () => false;
  private runBetweenSamples: GraphCode["poll"] = () => false;
  private sleeper = new Sleeper([]);
  private onlyQueues = false;
  private paused = false;
  private readonly load: LoadGauge | undefined;
  private readonly trace: TraceProbe | undefined;
  private readonly latency: LatencyProbe | undefined;

  private constructor({ nodes, load, trace, latency }: Plan, { clock, traced }: Host, previous: LiveGraph | undefined) {
    this.timers = previous?.timers ?? new TimerQueue(clock);
    this.load = load === undefined ? undefined : new LoadGauge(load, clock);
    this.trace = trace === undefined || !traced ? undefined : new TraceProbe(trace, nodes, clock, traced);
    this.latency = latency && new LatencyProbe(latency, nodes, clock);
  }

  /** Touches no packet, so `previous` can go on if this fails. */
  static async build(plan: Plan, previous: LiveGraph | undefined, host: Host): Promise<LiveGraph> {
    const graph = new LiveGraph(plan, host, previous);
    try {
      for (const id of plan.order) graph.nodes[id] = await graph.bringUp(plan.nodes[id], plan, previous, host);
    } catch (error) {
      graph.destroy(previous);
      throw error;
    }
    const shared = isRehearsed(plan);
    graph.code = generateCode(graph.nodes, { trace: graph.trace, latency: graph.latency, shared });
    // A sample can come out of a link at any moment.
    if (graph.latency && !plan.nodes.some((node) => node.kind === "receive" && node.link))
      graph.leanCode = generateCode(graph.nodes, { trace: graph.trace, shared });
    return graph;
  }

  /** A stage that this graph's code would call as it does that node's. */
  standInFor(node: string, create: Stage["create"]): Stage {
    const { name, input, hasSettleTest } = (this.stages.get(node) as Made).stage;
    return {
      name,
      input,
      create(context) {
        if (hasSettleTest) context.settleFirst(() => false);
        return create(context);
      },
    };
  }

  /** Ends `previous`, and takes over what it has not finished with. */
  takeOverFrom(previous: LiveGraph | undefined): void {
    previous?.end(this);
    if (this.trace) dropObserver.dropped = this.trace.dropped;
    this.code.connect();
    for (const sink of this.sinks) sink.open();
    this.setPaused(false);
  }

  /** A paused graph takes packets only from its links, and its timers wait. */
  setPaused(paused: boolean): void {
    this.paused = paused;
    this.run = paused ? this.code.pollLinks : this.code.poll;
    this.runBetweenSamples = (!paused && this.leanCode?.poll) || this.run;
    this.sleeper = new Sleeper(paused ? [] : this.nodes.flatMap((node) => ("queue" in node ? node.queue : [])));
    this.onlyQueues = !this.nodes.some(isPolled);
  }

  /** Has every stage let go of what it holds back. True if nothing is then waiting for room in a link. */
  drain(): boolean {
    for (const { stage } of this.stages.values()) stage.drain();
    return !this.sinks.some((sink) => sink.awaitsLink);
  }

  /** Every stage that handles the message gets it, also after one has thrown. */
  ask(question: Question): Replies {
    const result: Replies = { replies: [] };
    for (const [node, { stage }] of this.stages) {
      if (question.nodes?.includes(node) === false) continue;
      try {
        const bytes = stage.callbacks.answer(question);
        if (bytes) result.replies.push({ node, message: question.message, bytes });
      } catch (error) {
        result.failure ??= { stage: stage.name, ...capture(error) };
      }
    }
    return result;
  }

  /** A timer is no sign of traffic, so it does not count as work, after which an lcore would spin. */
  poll(): boolean {
    activity[PROGRESS]++;
    if (this.timers.size !== 0 && this.timeLeft(1) === 0) this.fireTimers();
    const { load } = this;
    const idle = load?.idle;
    if (idle) load?.mayBegin();
    // Through `call`, or V8 would compile the whole graph once more into each function that leads here.
    const worked = this.latency
      ? this.runSampling(this.latency, idle === true)
      : this.run.call(undefined, ROUNDS_BETWEEN_CHECKS);
    if (worked === idle) load?.toggle();
    if (worked) this.sleeper.worked();
    return worked;
  }

  wait(shortest: number): boolean {
    let { onlyQueues } = this;
    for (let index = 0; index < this.sinks.length; index++) onlyQueues &&= this.sinks[index].held.count === 0;
    return this.sleeper.sleep(shortest, onlyQueues, this);
  }

  /** Whole microseconds until a timer is due, or `limit` if that is less. */
  timeLeft(limit: number): number {
    return this.paused ? limit : this.timers.timeLeft(limit);
  }

  step(rounds: number): boolean {
    return this.run(rounds);
  }

  flush(): void {
    for (let index = 0; index < this.sinks.length; index++) this.sinks[index].queue.flush?.();
  }

  /** Sends on all that it holds, and frees itself, but for the stages that `successor` has too. */
  end(successor?: LiveGraph): void {
    for (const [name, { stage }] of this.stages) if (successor?.stages.get(name)?.stage !== stage) stage.drain();
    for (const sink of this.sinks) sink.close();
    this.destroy(successor);
    if (this.load?.idle === false) this.load.toggle();
    if (this.trace) dropObserver.dropped = undefined;
  }

  /** Ends it from inside a stage, which will never return. */
  abandon(): void {
    for (const node of this.nodes) if ("burst" in node) node.burst.abandon();
    for (const node of this.nodes) if ("gate" in node) node.gate?.settled.abandon();
    for (const { stage } of this.stages.values()) stage.abandon();
    this.destroy(undefined);
  }

  private fireTimers(): void {
    const idleGauge = this.load?.idle ? this.load : undefined;
    idleGauge?.mayBegin();
    idleGauge?.toggle();
    this.timers.fireDue();
    this.flush();
    idleGauge?.toggle();
  }

  private runSampling(latency: LatencyProbe, idle: boolean): boolean {
    if (latency.arm(idle)) return this.run(1);
    return (latency.quiet ? this.runBetweenSamples : this.run)(ROUNDS_BETWEEN_CHECKS);
  }

  private destroy(survivor: LiveGraph | undefined): void {
    this.latency?.destroy();
    // A graph that did not start has gaps among its nodes.
    for (const node of Object.values(this.nodes)) {
      ("sink" in node ? node.sink.held : node.burst).destroy();
      if ("gate" in node) node.gate?.settled.destroy();
    }
    for (const [name, { stage }] of this.stages) {
      const successor = survivor?.stages.get(name)?.stage;
      if (successor !== stage) stage.destroy(successor);
    }
  }

  private async bringUp(node: NodePlan, plan: Plan, previous: LiveGraph | undefined, host: Host): Promise<LiveNode> {
    if (node.kind === "receive") {
      return { plan: node, queue: await host.openQueue(node.queue), burst: new StageBurst(plan.burstSize) };
    }
    if (node.kind === "transmit") {
      const sink = new Sink(await host.openQueue(node.queue), node);
      this.sinks.push(sink);
      return { plan: node, sink, gate: gateFor(node, plan) };
    }
    const from = [{ ...node, next: undefined }, plan.pool, plan.burstSize];
    const old = previous?.stages.get(node.name);
    const environment = { plan, host, timers: this.timers, predecessor: old?.stage };
    const stage = old && isDeepStrictEqual(old.from, from) ? old.stage : await makeStage(node, environment);
    this.stages.set(node.name, { stage, from });
    return { plan: node, stage, burst: new StageBurst(plan.burstSize), gate: gateFor(node, plan, stage) };
  }
}

function gateFor(node: NodePlan, plan: Plan, stage?: LiveStage): OffloadGate | undefined {
  if (node.offloads === "refuses") return new OffloadGate(node, plan, () => true);
  return node.offloads === "accepts" && stage?.hasSettleTest
    ? new OffloadGate(node, plan, stage.mustSettle)
    : undefined;
}

async function makeStage(node: StagePlan, environment: StageEnvironment): Promise<LiveStage> {
  const { host } = environment;
  let stage = node.name;
  try {
    const definition = await host.watch.whileLoading(node.slots.in, () => host.findStage(node.home));
    stage = definition.name;
    return new LiveStage(definition, node, environment);
  } catch (error) {
    throw new StageDidNotStart({ stage, ...capture(error) });
  }
}
