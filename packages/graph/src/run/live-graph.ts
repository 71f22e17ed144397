import { isDeepStrictEqual } from "node:util";
import type { Poller, Recipe } from "@burstline/core";
import { capture, type Thrown } from "@burstline/core/internal";
import { isRehearsed, type NodePlan, type Plan, type StagePlan } from "../graph/plan.ts";
import { LatencyProbe } from "../observe/latency-probe.ts";
import { LoadGauge } from "../observe/load.ts";
import { type RawStep, TraceProbe } from "../observe/trace-probe.ts";
import type { StageHome } from "../stage/load.ts";
import type { Clock, Stage } from "../stage/stage.ts";
import { StageBurst, witness } from "../stage/stage-burst.ts";
import { type GraphCode, generateCode, isPolled, type LiveNode } from "./generate.ts";
import { LiveStage } from "./live-stage.ts";
import { OffloadGate } from "./offload-gate.ts";
import { Sink } from "./sink.ts";
import { Sleeper } from "./sleeper.ts";

/** The check for a call from the main thread costs as much as a burst, so it comes once in this many rounds. */
const ROUNDS_BETWEEN_CHECKS = 32;

export interface StageFailure extends Thrown {
  readonly stage: string;
}

export class StageDidNotStart {
  readonly failure: StageFailure;

  constructor(failure: StageFailure) {
    this.failure = failure;
  }
}

/** The thread that a graph runs on: an lcore, or a test's own. */
export interface Host {
  readonly clock: Clock;
  openQueue<Queue>(recipe: Recipe<Queue>): Queue | Promise<Queue>;
  findStage(home: StageHome): Stage | Promise<Stage>;
  report(failure: StageFailure): void;
  traced?(step: RawStep): void;
}

interface Made {
  readonly stage: LiveStage;
  /** All that went into making it. The next graph takes it over if that has not changed. */
  readonly from: unknown;
}

/** A graph on its thread. */
export class LiveGraph implements Poller {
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
  private readonly load: LoadGauge | undefined;
  private readonly trace: TraceProbe | undefined;
  private readonly latency: LatencyProbe | undefined;

  private constructor({ nodes, load, trace, latency }: Plan, { clock, traced }: Host) {
    this.load = load === undefined ? undefined : new LoadGauge(load, clock);
    this.trace = trace === undefined || !traced ? undefined : new TraceProbe(trace, nodes, clock, traced);
    this.latency = latency && new LatencyProbe(latency, nodes, clock);
  }

  /** Touches no packet, so `previous` can go on if this fails. */
  static async build(plan: Plan, previous: LiveGraph | undefined, host: Host): Promise<LiveGraph> {
    const graph = new LiveGraph(plan, host);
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
    const { name, input, mayObject } = (this.stages.get(node) as Made).stage;
    return {
      name,
      input,
      create(context) {
        if (mayObject) context.settleFirst(() => false);
        return create(context);
      },
    };
  }

  /** Ends `previous`, and takes over what it has not finished with. */
  takeOverFrom(previous: LiveGraph | undefined): void {
    previous?.end(this);
    if (this.trace) witness.dropped = this.trace.dropped;
    this.code.connect();
    for (const sink of this.sinks) sink.open();
    this.setPaused(false);
  }

  /** A paused graph takes packets only from its links. */
  setPaused(paused: boolean): void {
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

  poll(): boolean {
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
    if (this.trace) witness.dropped = undefined;
  }

  /** Ends it from inside a stage, which will never return. */
  abandon(): void {
    for (const node of this.nodes) if ("burst" in node) node.burst.abandon();
    for (const node of this.nodes) if ("gate" in node) node.gate?.settled.abandon();
    for (const { stage } of this.stages.values()) stage.abandon();
    this.destroy(undefined);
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
    const stage = old && isDeepStrictEqual(old.from, from) ? old.stage : await makeStage(node, plan, old?.stage, host);
    this.stages.set(node.name, { stage, from });
    return { plan: node, stage, burst: new StageBurst(plan.burstSize), gate: gateFor(node, plan, stage) };
  }
}

function gateFor(node: NodePlan, plan: Plan, stage?: LiveStage): OffloadGate | undefined {
  if (node.offloads === "refuses") return new OffloadGate(node, plan, () => true);
  return node.offloads === "accepts" && stage?.mayObject ? new OffloadGate(node, plan, stage.objects) : undefined;
}

async function makeStage(
  node: StagePlan,
  plan: Plan,
  predecessor: LiveStage | undefined,
  host: Host,
): Promise<LiveStage> {
  let stage = node.name;
  try {
    const definition = await host.findStage(node.home);
    stage = definition.name;
    const report = (thrown: Thrown): void => host.report({ stage, ...thrown });
    return new LiveStage(definition, node, { plan, clock: host.clock, predecessor, report });
  } catch (error) {
    throw new StageDidNotStart({ stage, ...capture(error) });
  }
}
