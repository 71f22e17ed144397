import { LogType, type Mbuf, Mempool, mbuf, type Recipe } from "@burstline/core";
import { addCounters, GraphCounters, type NodeCounters } from "../graph/counters.ts";
import { edgesOf, type Graph, type GraphNode, type StageNode } from "../graph/graph.ts";
import { planGraph } from "../graph/plan.ts";
import { Build } from "../pipeline/build.ts";
import { type CommandInfo, Commands } from "../pipeline/commands.ts";
import {
  type Answer,
  type AskParameters,
  answersOf,
  Listeners,
  type Messaging,
  notRunning,
  type StageCopy,
} from "../pipeline/messaging.ts";
import { checkNodes, entryOf, exitsOf, generatorsOf, type Nodes } from "../pipeline/nodes.ts";
import { alone, isPipeline, type Pipeline } from "../pipeline/pipeline.ts";
import { EventLoopWatch, type Warning } from "../run/activity.ts";
import type { Host, StageFailure } from "../run/host.ts";
import { LiveGraph, StageDidNotStart } from "../run/live-graph.ts";
import { Mailbox, type Posted } from "../run/mailbox.ts";
import { Warnings } from "../run/warnings.ts";
import type { Arguments, Widened } from "../stage/arguments.ts";
import { encode, type Message, nameOf } from "../stage/messages.ts";
import type { Stage } from "../stage/stage.ts";
import { dropObserver } from "../stage/stage-burst.ts";
import { type Duration, microsecondsOf } from "../stage/timers.ts";
import { findTestRunner, noteStep } from "./failure-report.ts";
import { TestPort } from "./test-port.ts";

/** After its input, a graph that is still at work gets this many more rounds. */
const MORE_ROUNDS = 1024;
/** Not 0, which a stage may take for "never". */
const START_MICROSECONDS = 1e9;

const log = new LogType("lib.pipeline");

let started = 0;

export type TestSubject<Values = unknown> = Stage<Values> | Pipeline<Values> | StageNode | Nodes;

export interface TestOptions<Values = unknown> {
  /** A stage's or a pipeline's. */
  readonly args?: Arguments<Widened<Values>>;
  /** How many ports there are, paired off. The default is 2. Port N has the address 02:00:00:00:00:0N. */
  readonly ports?: number;
  readonly mtu?: number;
  readonly burstSize?: number;
  /** Of each mbuf, with 128 bytes of headroom. A frame that does not fit becomes a chain. */
  readonly bufferSize?: number;
  /**
   * TCP and UDP frames come as a Linux host sends them: with their checksums pending, and standing for segments with
   * this much payload. The outputs are still the frames that a wire would carry.
   */
  readonly segmentSize?: number;
}

export interface Outcome {
  /** The frames that left: by a stage's outputs, a lone node's edges, or a graph's exits. */
  readonly outputs: Record<string, Buffer[]>;
  readonly dropped: { readonly node: string; readonly reason: string; readonly frame: Buffer }[];
  /** By node, since the start. */
  readonly counters: Record<string, NodeCounters>;
}

const isStage = (subject: TestSubject): subject is Stage => "create" in subject && subject.create instanceof Function;
const isNode = (subject: TestSubject): subject is StageNode => "stage" in subject && "create" in subject.stage;
const errorOf = ({ stage, message, stack }: StageFailure): Error =>
  Object.assign(new Error(`stage ${stage} threw: ${message}`), stack && { stack });

/** Runs a stage or a graph in the calling thread, on frames that a test gives it and by a clock that the test moves. */
export class TestRig implements Messaging {
  /** What its stages have done that would not work on an lcore. Each is logged too. */
  readonly warnings: string[] = [];
  private readonly subject: TestSubject;
  private readonly options: TestOptions;
  private readonly pool: Mempool;
  private readonly ports: TestPort[];
  private readonly totals = new GraphCounters();
  private readonly stages: Stage[] = [];
  /** The node and the reason of each drop counter. */
  private readonly reasons = new Map<number, { node: string; reason: string }>();
  private readonly failures: StageFailure[] = [];
  private readonly listenerErrors: Error[] = [];
  private readonly wording = new Warnings();
  private readonly listeners = new Listeners();
  private readonly mailbox = new Mailbox();
  private readonly posted: Posted[] = [];
  private now = START_MICROSECONDS;
  private outputs: Outcome["outputs"] = {};
  private dropped: Outcome["dropped"] = [];
  private nodes: Nodes = {};
  private build: Build | undefined;
  private live: LiveGraph | undefined;

  private readonly host: Host = {
    clock: { now: () => this.now },
    openQueue: <Queue>({ args }: Recipe<Queue>) => args as Queue,
    findStage: (home) => this.stages[Number(home.export)],
    report: (failure) => void this.failures.push(failure),
    watch: new EventLoopWatch((warning) => this.warn(warning)),
    post: (posted) => this.mailbox.admit(posted) && this.posted.push(posted) > 0,
  };

  private constructor(subject: TestSubject, options: TestOptions) {
    const { ports = 2, mtu = 1500, bufferSize, segmentSize } = options;
    this.subject = subject;
    this.options = options;
    this.pool = Mempool.create(`rig${started++}`, { count: 16_384, bufferSize });
    this.ports = Array.from({ length: ports }, (_, id) => new TestPort(id, mtu, this.pool, segmentSize));
  }

  static async start<Values = unknown>(
    subject: TestSubject<Values>,
    options: NoInfer<TestOptions<Values>> = {},
  ): Promise<TestRig> {
    await findTestRunner();
    const rig = new TestRig(subject, options);
    try {
      await rig.reload(options.args);
    } catch (error) {
      await rig.close();
      throw error;
    }
    return rig;
  }

  /** Has a port receive these frames, and runs until nothing more happens. A generator gets one round. */
  send(frames: readonly Uint8Array[], { port = 0 }: { readonly port?: number } = {}): Outcome {
    const input = this.portOf(port).waiting;
    const generates = generatorsOf(this.nodes).length > 0;
    if (frames.length > 0 && entryOf(this.nodes) === undefined) throw new Error("a generator takes no frames");
    for (const each of frames.toReversed()) input.push(each);
    noteStep([[`sent to port ${port}`, [...frames]]]);
    return this.observe(() => {
      do this.live?.step(1);
      while (input.length > 0);
      if (!generates) this.live?.step(MORE_ROUNDS);
    });
  }

  /** Moves the clock on, by microseconds if it is given a number. It stops at each timer that is due on the way. */
  advance(time: number | Duration): Outcome {
    const end = this.now + (typeof time === "number" ? time : microsecondsOf(time));
    const { live } = this;
    const rounds = generatorsOf(this.nodes).length > 0 ? 0 : MORE_ROUNDS;
    this.watching(() => {
      while (live && live.timers.nextDue <= end) {
        this.now = live.timers.nextDue;
        live.timers.fireDue();
        live.step(rounds);
      }
    });
    this.now = end;
    return this.send([]);
  }

  /** Those that the pipeline declares. */
  commands(): CommandInfo[] {
    return this.build?.commands.list() ?? [];
  }

  /** Resolves to what the command returns. */
  call(command: string, args?: Arguments): Promise<unknown> {
    return (this.build?.commands ?? new Commands()).call(command, args);
  }

  /** What the pipeline's `build` keeps under this name. */
  kept<T = unknown>(name: string): T | undefined {
    return this.build?.kept.get(name) as T | undefined;
  }

  /** Each port has a copy of each stage. What a handler emits is in the next outcome. */
  async ask<Data, Reply>(
    message: Message<Data, Reply>,
    ...[data, options = {}]: AskParameters<Data>
  ): Promise<Answer<Reply>[]> {
    const [name, { live }] = [nameOf(message), this];
    if (!live) throw notRunning(name);
    const nodes = options.node === undefined ? undefined : this.ports.map(({ id }) => `${id}/${options.node}`);
    const question = { message: name, bytes: encode(name, data), nodes };
    const { replies, failure } = this.watching(() => live.ask(question));
    if (failure) throw errorOf(failure);
    return answersOf(name, replies, copyOf, options);
  }

  /** A message comes before the call that led to it returns. */
  onMessage<Data>(message: Message<Data>, listener: (data: Data, from: StageCopy) => unknown): () => void {
    return this.listeners.add(message, listener);
  }

  /** Builds the pipeline again, and makes every stage again, as a reload does. */
  async reload(args = this.build?.args ?? this.options.args): Promise<Outcome> {
    const { subject, build: old } = this;
    const build = isPipeline(subject)
      ? await Build.of(subject, args ?? "", { clock: this.host.clock, previous: old })
      : undefined;
    const nodes = build?.nodes ?? this.nodesOf(args);
    const next = await this.bringUp(nodes).catch(async (error) => {
      await build?.destroy(old);
      throw error instanceof StageDidNotStart ? errorOf(error.failure) : error;
    });
    const previous = this.live;
    if (build) build.runner = this;
    [this.live, this.build, this.nodes] = [next, build, nodes];
    const outcome = this.observe(() => next.takeOverFrom(previous));
    await old?.destroy(build);
    return outcome;
  }

  /** Gives what the stages were still holding. It fails if an mbuf has been neither sent nor freed. */
  async close(): Promise<Outcome> {
    const { live } = this;
    this.live = undefined;
    const outcome = this.observe(() => live?.end());
    await this.build?.destroy();
    this.totals.destroy();
    const leaked = this.pool.inUse;
    if (leaked > 0)
      throw new Error(
        `${leaked} mbufs leaked: emit or discard all that a stage takes or allocates, at the latest in onDrain`,
      );
    this.pool.destroy();
    if (this.listenerErrors.length > 0) throw this.listenerErrors[0];
    return outcome;
  }

  private portOf(id: number): TestPort {
    if (this.ports[id]) return this.ports[id];
    throw new Error(`there is no port ${id}: the test has ${this.ports.length}`);
  }

  private nodesOf(args: TestOptions["args"]): Nodes {
    const { subject } = this;
    const lone = isStage(subject) ? alone(subject, args, (output) => output) : isNode(subject) ? subject : undefined;
    if (lone === undefined) {
      checkNodes(subject as Nodes);
      return subject as Nodes;
    }
    const node = isNode(lone) ? lone : Object.values(lone)[0];
    // The node must not have the name of one of its edges' targets.
    const { name } = node.stage;
    const nodes = { [exitsOf({ "": node }).includes(name) ? `${name} stage` : name]: node };
    checkNodes(nodes, () => true);
    return nodes;
  }

  private graphOf(nodes: Nodes): Graph {
    const entry = entryOf(nodes);
    const copyFor = (port: TestPort): [string, GraphNode][] => {
      const place = (name: string): string => `${port.id}/${name}`;
      const stages = Object.entries(nodes).filter(([, { stage }]) => stage.input !== "none" || port.id === 0);
      const placed = stages.map(([name, node]): [string, GraphNode] => {
        const edges = Object.entries(edgesOf(node)).map(([output, target]) => [output, place(target)]);
        return [place(name), { ...node, to: Object.fromEntries(edges) }];
      });
      const exits = exitsOf(nodes).map((exit): [string, GraphNode] => {
        const id =
          exit === "back" ? port.id : Number(/^port(\d+)$/.exec(exit)?.[1] ?? this.ports[port.id ^ 1]?.id ?? port.id);
        return [place(exit), { transmit: this.portOf(id).asPort((frame) => this.outputs[exit].push(frame)) }];
      });
      const input: [string, GraphNode][] = entry ? [[`${port.id}`, { receive: port.asPort(), to: place(entry) }]] : [];
      return [...input, ...placed, ...exits];
    };
    return Object.fromEntries((entry ? this.ports : this.ports.slice(0, 1)).flatMap(copyFor));
  }

  private async bringUp(nodes: Nodes): Promise<LiveGraph> {
    const graph = this.graphOf(nodes);
    const plan = planGraph(graph, {
      counters: this.totals,
      pool: this.pool,
      burstSize: this.options.burstSize ?? 32,
      homeOf: (stage) => ({ module: "", export: String(this.stages.push(stage) - 1) }),
    });
    for (const { name, slots } of plan.nodes) {
      for (const [reason, slot] of Object.entries(slots.drops)) this.reasons.set(slot, { node: ownName(name), reason });
    }
    this.outputs = { ...Object.fromEntries(exitsOf(nodes).map((exit) => [exit, []])), ...this.outputs };
    this.wording.expectFrom(graph, plan);
    this.host.watch.hook.enable();
    return LiveGraph.build(plan, this.live, this.host).finally(() => this.host.watch.hook.disable());
  }

  private warn(warning: Warning): void {
    const text = this.wording.describe(warning);
    if (text === undefined || this.warnings.includes(text)) return;
    this.warnings.push(text);
    log.warning(text);
  }

  /** Runs the stages, with their drops and warnings noted, and then delivers what they have posted. */
  private watching<T>(action: () => T): T {
    this.host.watch.hook.enable();
    dropObserver.dropped = (m: Mbuf, slot: number) => {
      const { node = "", reason = "" } = this.reasons.get(slot) ?? {};
      this.dropped.push({ node, reason, frame: Buffer.from(mbuf.toBytes(m)) });
    };
    try {
      return action();
    } finally {
      dropObserver.dropped = undefined;
      this.host.watch.hook.disable();
      for (const posted of this.posted.splice(0)) this.deliver(posted);
    }
  }

  private deliver(posted: Posted): void {
    this.mailbox.release(posted);
    for (const each of [this.build?.listeners, this.listeners])
      each?.deliver(posted, copyOf(posted.node), (error) => this.listenerErrors.push(error));
  }

  private observe(action: () => void): Outcome {
    this.watching(action);
    const outcome = { outputs: this.outputs, dropped: this.dropped, counters: this.counters() };
    this.outputs = Object.fromEntries(Object.keys(this.outputs).map((exit) => [exit, []]));
    this.dropped = [];
    noteOutcome(outcome);
    const [failure] = this.failures.splice(0);
    if (failure) throw errorOf(failure);
    return outcome;
  }

  private counters(): Record<string, NodeCounters> {
    const totals = new Map<string, NodeCounters>();
    for (const [placed, counts] of Object.entries(this.totals.read())) {
      const name = ownName(placed);
      if (Object.hasOwn(this.nodes, name)) totals.set(name, addCounters(totals.get(name), counts));
    }
    return Object.fromEntries(totals);
  }
}

function noteOutcome({ outputs, dropped }: Outcome): void {
  const lists = new Map(Object.entries(outputs).map(([exit, frames]) => [`left by ${exit}`, frames.slice()]));
  for (const { node, reason, frame } of dropped) {
    const heading = `dropped by ${node} as ${reason}`;
    if (lists.get(heading)?.push(frame) === undefined) lists.set(heading, [frame]);
  }
  noteStep([...lists]);
}

const ownName = (placed: string): string => placed.slice(placed.indexOf("/") + 1);
const copyOf = (placed: string): StageCopy => ({
  node: ownName(placed),
  lcore: 1,
  port: Number.parseInt(placed, 10),
  queue: 0,
});

/** Gives a stage or a graph some frames on port 0, and ends it. It fails if a stage throws or leaks an mbuf. */
export async function testRun<Values = unknown>(
  subject: TestSubject<Values>,
  frames: readonly Uint8Array[],
  options?: NoInfer<TestOptions<Values>>,
): Promise<Outcome> {
  const rig = await TestRig.start(subject, options);
  let first: Outcome;
  try {
    first = rig.send(frames);
  } catch (error) {
    await rig.close().catch(() => {});
    throw error;
  }
  const last = await rig.close();
  const outputs = Object.entries(first.outputs).map(([exit, left]) => [exit, [...left, ...last.outputs[exit]]]);
  return {
    outputs: Object.fromEntries(outputs),
    dropped: [...first.dropped, ...last.dropped],
    counters: last.counters,
  };
}
