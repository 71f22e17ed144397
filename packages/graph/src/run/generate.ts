// Turns a graph into JavaScript. A loop over nodes would meet every kind of stage and queue at one call site, and V8
// would stop inlining there for good. Generated code gives each node call sites of its own, on constants.
// Of what a user chose, only the letters and digits of a stage's name go into the text.
import { arena } from "@burstline/core";
import type { RxQueue } from "@burstline/ethdev";
import { NO_OUTPUT } from "../graph/counters.ts";
import type { NodePlan, ReceivePlan, StagePlan, TransmitPlan } from "../graph/plan.ts";
import type { LatencyProbe } from "../observe/latency-probe.ts";
import type { TraceProbe } from "../observe/trace-probe.ts";
import type { StageBurst } from "../stage/stage-burst.ts";
import { activity, RUNNING } from "./activity.ts";
import type { LiveStage } from "./live-stage.ts";
import type { OffloadGate } from "./offload-gate.ts";
import type { Sink } from "./sink.ts";

export type LiveNode =
  | { readonly plan: ReceivePlan; readonly queue: RxQueue; readonly burst: StageBurst }
  | { readonly plan: StagePlan; readonly stage: LiveStage; readonly burst: StageBurst; readonly gate?: OffloadGate }
  | { readonly plan: TransmitPlan; readonly sink: Sink; readonly gate?: OffloadGate };

/** What a node's code depends on. The queues are no part of it, so it can be compiled before they are opened. */
export interface NodeShape {
  readonly plan: NodePlan;
  readonly stage?: LiveStage;
  readonly gate?: OffloadGate;
}

/** Runs every source once in each round, up to `rounds` times or until a round finds no work. True if any did. */
type Poll = (rounds: number) => boolean;

export interface GraphCode {
  readonly poll: Poll;
  /** The same without the ports and the stages that are polled, so that no new packet enters. */
  readonly pollLinks: Poll;
  /** Leads what each stage emits into this graph. */
  connect(): void;
}

export interface Variant {
  /** A graph has no code for a probe that is absent. */
  readonly trace?: TraceProbe;
  readonly latency?: LatencyProbe;
  /** Its code is that of other graphs of its shape, so that a rehearsal can warm it. */
  readonly shared: boolean;
}

const memory = { f64: arena.f64, i32: arena.i32, activity };
type Memory = typeof memory;

/** What the units of a graph's code have defined so far, by name. */
type Definitions = Record<string, unknown>;

type Maker = (
  nodes: readonly LiveNode[],
  slots: number[][],
  memory: Memory,
  variant: Variant,
  made: Definitions,
) => void;

/** A unit of so many nodes takes V8 about a millisecond to compile, and nothing can interrupt that. */
const NODES_PER_UNIT = 48;
const MAX_SHARED = 128;

let generated = 0;
/** By their text. */
const sharedMakers = new Map<string, Maker>();

/** V8 would share type feedback between two graphs with the same text, hence the serial number. */
function compile(code: string): Maker {
  return new Function("nodes", "slots", "memory", "variant", "made", `"use strict"; // ${generated++}${code}`) as Maker;
}

/** Graphs of one shape then run the same optimized code, but it cannot have any one's nodes as constants. */
function sharedMaker(code: string): Maker {
  const maker = sharedMakers.get(code) ?? compile(code);
  if (sharedMakers.size === MAX_SHARED) sharedMakers.clear();
  sharedMakers.set(code, maker);
  return maker;
}

/** The counter of what enters a node, and then that of each way out. */
function slotsOf({ plan }: NodeShape): number[] {
  const { in: entered, out, drops } = plan.slots;
  if (plan.kind !== "stage") return [entered, out.out];
  return [entered, ...plan.outputs.map((name) => out[name]), drops[NO_OUTPUT]];
}

/**
 * Shared code does not inline its queues: they are slow beside a call, and compiling them again into each node that
 * leads to one would make a rehearsal twice as long.
 */
const callQueue = (id: number, method: string, burst: string, shared: boolean): string =>
  shared ? `${method}${id}.call(queue${id}, ${burst})` : `queue${id}.${method}(${burst})`;

const when = (present: unknown, code: string): string => (present ? code : "");

function receive(
  id: number,
  { next, waitsFor, link, burstSizes }: ReceivePlan,
  { trace, latency, shared }: Variant,
): string {
  return `
    const { queue: queue${id}, burst: burst${id} } = nodes[${id}];
    const { receive: receive${id} } = queue${id};
    const [, out${id}] = slots[${id}];
    const source${id} = () => {
      ${waitsFor.map((sink) => `if (!sink${sink}.resend()) return false;`).join("\n")}
      const busy = ${callQueue(id, "receive", `burst${id}`, shared)};
      ${when(burstSizes, `f64[${burstSizes} + burst${id}.count]++;`)}
      if (burst${id}.count === 0) return busy === true;
      f64[out${id}] += burst${id}.count;
      ${when(trace, `trace.left(${id}, 0, burst${id});`)}
      ${when(latency && !link, `if (i32[${(latency?.dueIndex ?? 0) + id}] !== 0) latency.received(${id}, burst${id});`)}
      node${next[0]}(burst${id});
      return true;
    };`;
}

/** A profile and a debugger show only the name that a function has in its source. */
const labelOf = ({ name }: LiveStage): string => `stage_${name.replace(/\W/g, "_")}`;

const PROFILED = /--(cpu-)?prof( |$)/.test([...process.execArgv, process.env.NODE_OPTIONS].join(" "));

/** V8's profiler gives the time of inlined code to the outermost function. So under it, no node is inlined into another. */
function define(name: string, label: string, body: string): string {
  const code = `function ${label}(burst) {${body}}`;
  if (!PROFILED) return `const ${name} = ${code};`;
  return `const apart_${name} = [${code}]; const ${name} = (burst) => apart_${name}[0].call(undefined, burst);`;
}

/** Defines the function that takes a burst into a node. */
function entry(id: number, gated: boolean, body: string, label = "transmit"): string {
  if (!gated) return define(`node${id}`, label, body);
  return `
    ${define(`inside${id}`, label, body)}
    const gate${id} = nodes[${id}].gate;
    const node${id} = (burst) => {
      if (!gate${id}.stops(burst)) return inside${id}(burst);
      while (gate${id}.refill(burst)) inside${id}(gate${id}.settled);
      return true;
    };`;
}

function stage(id: number, node: NodeShape, { trace }: Variant): string {
  const [{ next }, polled, gated] = [node.plan, isPolled(node), node.gate !== undefined];
  const leave = (burst: string, output: number): string => `
    if (${burst}.count !== 0) {
      f64[out${id}_${output}] += ${burst}.count;
      ${when(trace, `trace.left(${id}, ${output}, ${burst});`)}
      node${next[output]}(${burst});
    }`;
  const branches = next.slice(1).map((_, branch) => `branch${id}_${branch}`);
  const source = `
    let fed${id} = false;
    const source${id} = () => {
      const worked = !fed${id} && node${id}(burst${id});
      fed${id} = false;
      return worked;
    };`;
  const body = `
      f64[in${id}] += burst.count;
      ${when(trace, `trace.entered(${id}, burst);`)}
      activity[${RUNNING}] = in${id};
      try {
        const result = stage${id}.refused === true ? stage${id}.reject(burst) : process${id}(burst);
        if (typeof result === "object") stage${id}.returned(result);
      } catch (error) { stage${id}.fail(burst, error); }
      activity[${RUNNING}] = 0;
      ${when(trace, `trace.processed(${id}, burst);`)}
      ${when(polled, `fed${id} = true; const worked = burst.count !== 0 || stage${id}.emitted;`)}
      if (stage${id}.emitted === true) stage${id}.flush();
      if (burst.marked === true) stage${id}.sort(burst);
      ${next.length > 0 ? leave("burst", 0) : `if (burst.count !== 0) burst.dropAll(nowhere${id});`}
      ${branches.map((branch, index) => leave(branch, index + 1)).join("\n")}
      ${when(trace, `trace.finished(${id});`)}
      ${when(polled, "return worked;")}`;
  return `
    const { stage: stage${id}, burst: burst${id} } = nodes[${id}];
    const [in${id}, ${next.length > 0 ? next.map((_, output) => `out${id}_${output}`).join(", ") : `nowhere${id}`}] = slots[${id}];
    const { process: process${id}, branches: [${branches.join(", ")}] } = stage${id};
    ${entry(id, gated, body, labelOf(node.stage as LiveStage))}
    const exits${id} = [${next.map((_, output) => `(burst) => { ${leave("burst", output)} }`).join(", ")}];
    ${when(polled, source)}`;
}

function transmit(
  id: number,
  { holds, link, burstSizes }: TransmitPlan,
  gated: boolean,
  { trace, latency, shared }: Variant,
): string {
  const direct = `
    const status = ${callQueue(id, "transmit", "burst", shared)};
    f64[out${id}] += offered - burst.count;
    if (status !== 0) sink${id}.refused(burst, status);`;
  const body = `
      const offered = burst.count;
      f64[in${id}] += offered;
      ${when(latency && !link, `if (i32[${latency?.pendingIndex}] !== 0) latency.sending(burst);`)}
      ${when(trace && !link, `trace.sending(${id}, burst);`)}
      ${when(burstSizes, `const sentBefore = f64[out${id}];`)}
      ${holds ? `sink${id}.sendOrHold(burst);` : direct}
      ${when(burstSizes, `f64[${burstSizes} + f64[out${id}] - sentBefore]++;`)}
      ${when(trace && !link, `trace.finished(${id});`)}`;
  return `
    const sink${id} = nodes[${id}].sink;
    const queue${id} = sink${id}.queue;
    const { transmit: transmit${id} } = queue${id};
    const [in${id}, out${id}] = slots[${id}];
    ${entry(id, gated, body)}`;
}

export const isPolled = (node: NodeShape): boolean => (node.stage?.input ?? "packets") !== "packets";

const loop = (calls: readonly string[]): string => `(rounds) => {
  for (let round = 0; round < rounds; round++) {
    let worked = false;
    ${calls.map((call) => `if (${call}) worked = true;`).join("\n")}
    if (!worked) return round > 0;
  }
  return true;
}`;

/** Some code, with the names that it gives to later units and those that it needs. */
interface Piece {
  readonly code: string;
  readonly defines: readonly string[];
  readonly uses: readonly string[];
}

function pieceFor(id: number, node: NodeShape, variant: Variant): Piece {
  const { plan } = node;
  const next = plan.next.map((other) => `node${other}`);
  if (plan.kind === "transmit")
    return {
      code: transmit(id, plan, node.gate !== undefined, variant),
      defines: [`node${id}`, `sink${id}`],
      uses: [],
    };
  if (plan.kind === "receive") {
    const uses = [...next, ...plan.waitsFor.map((sink) => `sink${sink}`)];
    return { code: receive(id, plan, variant), defines: [`source${id}`], uses };
  }
  const defines = [`node${id}`, `exits${id}`, ...(isPolled(node) ? [`source${id}`] : [])];
  return { code: stage(id, node, variant), defines, uses: next };
}

function loopsFor(nodes: readonly NodeShape[]): Piece {
  const namesOf = (kind: string, wanted: (node: NodeShape) => boolean): string[] =>
    nodes.flatMap((node, id) => (wanted(node) ? `${kind}${id}` : []));
  const sources = [...namesOf("source", ({ plan }) => plan.kind === "receive"), ...namesOf("source", isPolled)];
  const links = namesOf("source", ({ plan }) => plan.kind === "receive" && plan.link);
  const holders = namesOf("sink", ({ plan }) => plan.kind === "transmit" && plan.holds);
  const run = (source: string): string => `${source}()`;
  const code = `
    const poll = ${loop(sources.map(run))};
    const pollLinks = ${loop([...holders.map((sink) => `void ${sink}.resend()`), ...links.map(run)])};`;
  return { code, defines: ["poll", "pollLinks"], uses: [...sources, ...holders] };
}

/** What it takes from other units becomes its own constants, so V8 inlines across them as it does within one. */
function compileUnit(pieces: readonly Piece[], { shared }: Variant): Maker {
  const defined = new Set(pieces.flatMap(({ defines }) => defines));
  const taken = new Set(pieces.flatMap(({ uses }) => uses).filter((name) => !defined.has(name)));
  const code = `
    const { f64, i32, activity } = memory;
    const { trace, latency } = variant;
    const { ${[...taken].join(", ")} } = made;
    ${pieces.map((piece) => piece.code).join("\n")}
    ${[...defined].map((name) => `made.${name} = ${name};`).join(" ")}
    //# sourceURL=burstline-graph.js`;
  return shared ? sharedMaker(code) : compile(code);
}

/** Returns what binds the code to its nodes. `order` has each before all that it leads to. It calls `pace` between units. */
export function generateCode(
  shapes: readonly NodeShape[],
  order: readonly number[],
  variant: Variant,
  pace?: () => void,
): (nodes: readonly LiveNode[]) => GraphCode {
  const waiting = order.toReversed();
  const units: Maker[] = [];
  do {
    const pieces = waiting.splice(0, NODES_PER_UNIT).map((id) => pieceFor(id, shapes[id], variant));
    units.push(compileUnit(waiting.length > 0 ? pieces : [...pieces, loopsFor(shapes)], variant));
    pace?.();
  } while (waiting.length > 0);
  const slots = shapes.map(slotsOf);
  return (nodes) => {
    const made: Definitions = {};
    for (const unit of units) unit(nodes, slots, memory, variant, made);
    return {
      poll: made.poll as Poll,
      pollLinks: made.pollLinks as Poll,
      connect() {
        for (const [id, { stage }] of shapes.entries())
          if (stage) stage.exits = made[`exits${id}`] as LiveStage["exits"];
      },
    };
  };
}
