import type { Poller } from "@burstline/core";
import { capture } from "@burstline/core/internal";
import type { TxQueue } from "@burstline/ethdev";
import { isRehearsed, type NodePlan, type Plan, type StagePlan } from "../graph/plan.ts";
import { LatencyProbe } from "../observe/latency-probe.ts";
import { LoadGauge } from "../observe/load.ts";
import { TraceProbe } from "../observe/trace-probe.ts";
import type { Stage } from "../stage/stage.ts";
import { dropObserver, StageBurst } from "../stage/stage-burst.ts";
import { activity, CHECK_HEAP, PROGRESS } from "./activity.ts";
import { type GraphCode, generateCode, isPolled, type LiveNode, type NodeShape } from "./generate.ts";
import { checkHeap } from "./heap-guard.ts";
import type { Host, StageFailure } from "./host.ts";
import { LiveStage, type StageEnvironment } from "./live-stage.ts";
import type { Posted } from "./mailbox.ts";
import { OffloadGate } from "./offload-gate.ts";
import { Sink } from "./sink.ts";
import { Sleeper } from "./sleeper.ts";
import type { Question } from "./stage-callbacks.ts";
import { type Ingredients, ingredientsOf, StageChanges } from "./stage-changes.ts";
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
  readonly from: Ingredients;
}

/** A node but for its queue, with what has to be freed. */
interface Fitted extends NodeShape {
  readonly burst?: StageBurst;
}

/** A graph that has been made as far as it can be while the one before it runs. */
export interface PreparedGraph {
  /** Makes the rest. The one before must not run from here on, unless this fails. */
  finish(): Promise<LiveGraph>;
  discard(): void;
}

type Binder = ReturnType<typeof generateCode>;

/** A graph on its thread. */
export class LiveGraph implements Poller {
  /** It goes from one graph to the next, as the stages that have not changed do. */
  readonly timers: TimerQueue;
  private readonly fitted: Fitted[] = [];
  private readonly nodes: LiveNode[] = [];
  private readonly sinks: Sink[] = [];
  /** The transmit queues that hold packets back until their time. */
  private readonly shaped: TxQueue[] = [];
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
    return (await LiveGraph.prepare(plan, previous, host)).finish();
  }

  /**
   * The first part of `build`, and as a rule nearly all of it. The host may forward between its steps. It leaves out the
   * queues, and the stages that take over kept state: either may copy something that `previous` has yet to change.
   */
  static async prepare(plan: Plan, previous: LiveGraph | undefined, host: Host): Promise<PreparedGraph> {
    const graph = new LiveGraph(plan, host, previous);
    const discard = (): void => graph.destroy(previous);
    const fail = (error: unknown): never => {
      discard();
      throw error;
    };
    const postponed = await graph.fitNodes(plan, previous, host).catch(fail);
    const binders = postponed.length === 0 ? graph.compile(plan, host.pace) : undefined;
    const finish = async (): Promise<LiveGraph> => {
      for (const fit of postponed) fit();
      const [full, lean] = binders ?? graph.compile(plan);
      // A graph that replaces none, such as a rehearsal's, shares no queue with the one that runs.
      await graph.openQueues(plan, host, previous ? undefined : host.pace);
      graph.code = full(graph.nodes);
      graph.leanCode = lean?.(graph.nodes);
      return graph;
    };
    return { finish: () => finish().catch(fail), discard };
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
    this.start();
  }

  /** Once the graph before it has been `retire`d. */
  start(): void {
    for (const { stage } of this.stages.values()) stage.callbacks.started = true;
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

  /** Neither a timer nor a held packet that leaves is a sign of traffic, so they do not count as work, after which an lcore would spin. */
  poll(): boolean {
    activity[PROGRESS]++;
    if (activity[CHECK_HEAP] !== 0) checkHeap();
    if (this.timers.size !== 0 && this.untilTimer(1) === 0) this.fireTimers();
    if (this.shaped.length !== 0) this.release(0);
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

  /** One round, from inside a call of the main thread's. If a driver throws, it is the next `poll` that ends the thread. */
  pollOnce(): boolean {
    activity[PROGRESS]++;
    try {
      if (this.untilTimer(1) === 0) this.timers.fireDue();
      const worked = this.run(1);
      this.flush();
      return worked;
    } catch (error) {
      this.run = this.runBetweenSamples = () => {
        throw error;
      };
      return false;
    }
  }

  wait(shortest: number): boolean {
    let { onlyQueues } = this;
    for (let index = 0; index < this.sinks.length; index++) onlyQueues &&= this.sinks[index].held.count === 0;
    return this.sleeper.sleep(shortest, onlyQueues, this);
  }

  /** Whole microseconds until a timer or a held packet is due, or `limit` if that is less. */
  timeLeft(limit: number): number {
    return this.release(this.untilTimer(limit));
  }

  step(rounds: number): boolean {
    return this.run(rounds);
  }

  flush(): void {
    for (let index = 0; index < this.sinks.length; index++) this.sinks[index].queue.flush?.();
  }

  /** Sends on all that it holds, and frees itself, but for the stages that `successor` has too. */
  end(successor?: LiveGraph): void {
    this.retire(successor);
    this.destroy(successor);
  }

  /** The part of `end` that cannot wait. */
  retire(successor: LiveGraph | undefined): void {
    const replaced = [...this.stages].filter(([name, { stage }]) => successor?.stages.get(name)?.stage !== stage);
    for (const [, { stage }] of replaced) stage.drain();
    for (const [, { stage }] of replaced) stage.callbacks.end();
    for (const sink of this.sinks) sink.close();
    if (this.load?.idle === false) this.load.toggle();
    if (this.trace) dropObserver.dropped = undefined;
  }

  /** The rest of `end`. It calls `pace` between its steps. */
  destroy(survivor: LiveGraph | undefined, pace?: () => void): void {
    this.latency?.destroy();
    for (const sink of this.sinks) sink.held.destroy();
    // A graph that did not start has gaps among its nodes.
    for (const { plan, stage, burst, gate } of Object.values(this.fitted)) {
      burst?.destroy();
      gate?.settled.destroy();
      const successor = survivor?.stages.get(plan.name)?.stage;
      if (successor !== stage) stage?.destroy(successor);
      pace?.();
    }
  }

  /** Ends it from inside a stage, which will never return. */
  abandon(): void {
    for (const node of this.nodes) if ("burst" in node) node.burst.abandon();
    for (const node of this.nodes) if ("gate" in node) node.gate?.settled.abandon();
    for (const { stage } of this.stages.values()) stage.abandon();
    this.destroy(undefined);
  }

  private untilTimer(limit: number): number {
    return this.paused ? limit : this.timers.timeLeft(limit);
  }

  private release(limit: number): number {
    let left = limit;
    for (let index = 0; index < this.shaped.length; index++) left = this.shaped[index].release?.(left) ?? left;
    return left;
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

  /** Returns what makes each of the stages that have to wait until `previous` has stopped. */
  private async fitNodes(plan: Plan, previous: LiveGraph | undefined, host: Host): Promise<(() => void)[]> {
    const changes = new StageChanges();
    const postponed: (() => void)[] = [];
    for (const id of plan.order) {
      host.pace?.();
      const node = plan.nodes[id];
      if (node.kind === "receive") this.fitted[id] = { plan: node, burst: new StageBurst(plan.burstSize) };
      if (node.kind === "transmit") this.fitted[id] = { plan: node, gate: gateFor(node, plan) };
      if (node.kind !== "stage") continue;
      const from = ingredientsOf(node, plan);
      const old = previous?.stages.get(node.name);
      if (old && changes.areSame(old.from, from)) {
        this.fitStage(id, plan, { stage: old.stage, from });
        continue;
      }
      const definition = await findStage(node, host);
      const environment = { plan, host, timers: this.timers, predecessor: old?.stage };
      const fit = (): void => this.fitStage(id, plan, { stage: makeStage(definition, node, environment), from });
      if (host.pace && old?.stage.kept.isEmpty === false && !definition.startsAhead) postponed.push(fit);
      else fit();
    }
    return postponed;
  }

  private fitStage(id: number, plan: Plan, made: Made): void {
    const [node, { stage }] = [plan.nodes[id], made];
    this.stages.set(node.name, made);
    // From here on `destroy` knows of the stage, should there be no memory for the rest.
    this.fitted[id] = { plan: node, stage };
    this.fitted[id] = { plan: node, stage, burst: new StageBurst(plan.burstSize), gate: gateFor(node, plan, stage) };
  }

  private compile(plan: Plan, pace?: () => void): [full: Binder, lean?: Binder] {
    const { trace, latency } = this;
    const shared = isRehearsed(plan);
    const full = generateCode(this.fitted, plan.order, { trace, latency, shared }, pace);
    // A sample can come out of a link at any moment.
    if (!latency || plan.nodes.some((node) => node.kind === "receive" && node.link)) return [full];
    return [full, generateCode(this.fitted, plan.order, { trace, shared }, pace)];
  }

  private async openQueues(plan: Plan, host: Host, pace: Host["pace"]): Promise<void> {
    for (const id of plan.order) {
      pace?.();
      const node = plan.nodes[id];
      if (node.kind === "receive") {
        this.nodes[id] = { ...this.fitted[id], queue: await host.openQueue(node.queue) } as LiveNode;
      } else if (node.kind === "transmit") {
        const sink = new Sink(await host.openQueue(node.queue), node);
        this.sinks.push(sink);
        if (sink.queue.release) this.shaped.push(sink.queue);
        this.nodes[id] = { ...this.fitted[id], sink } as LiveNode;
      } else {
        // A stage that was postponed is out of its place.
        const made = this.stages.get(node.name) as Made;
        this.stages.delete(node.name);
        this.stages.set(node.name, made);
        this.nodes[id] = this.fitted[id] as LiveNode;
      }
    }
  }
}

function gateFor(node: NodePlan, plan: Plan, stage?: LiveStage): OffloadGate | undefined {
  if (node.offloads === "refuses") return new OffloadGate(node, plan, () => true);
  return node.offloads === "accepts" && stage?.hasSettleTest
    ? new OffloadGate(node, plan, stage.mustSettle)
    : undefined;
}

async function findStage(node: StagePlan, host: Host): Promise<Stage> {
  try {
    const definition = await host.watch.whileLoading(node.slots.in, () => host.findStage(node.home));
    if (definition) return definition;
    throw new TypeError(`its module has no export named ${node.home.export}`);
  } catch (error) {
    throw new StageDidNotStart({ stage: node.name, ...capture(error) });
  }
}

function makeStage(definition: Stage, node: StagePlan, environment: StageEnvironment): LiveStage {
  try {
    const create = (): LiveStage => new LiveStage(definition, node, environment);
    return environment.host.creating?.(create) ?? create();
  } catch (error) {
    throw new StageDidNotStart({ stage: definition.name, ...capture(error) });
  }
}
