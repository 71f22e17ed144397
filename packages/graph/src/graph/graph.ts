import { BurstlineError, type MacAddress, suggest, within } from "@burstline/config";
import { ownValue } from "@burstline/config/internal";
import type { Port } from "@burstline/ethdev";
import { type Arguments, readArgs } from "../stage/arguments.ts";
import { checkStage, type Stage } from "../stage/stage.ts";
import { LcoreLink } from "./link.ts";

export interface ReceiveNode {
  readonly receive: Port | LcoreLink;
  readonly queue?: number;
  readonly to: string;
  /** @internal For a link, the port that its packets came from. */
  readonly origin?: Port;
}

/** One use of a stage in a graph. The library's functions, such as `filter`, return these. */
export interface StageNode {
  readonly stage: Stage;
  /** Text, an object of values or a list of both. For a stage with `objectArgs`, any plain data. */
  readonly args?: Arguments;
  /** The node after each output, or just a node if there is one output. */
  readonly to?: string | Readonly<Record<string, string>>;
  /** @internal In a pipeline, each output goes on over a link like this, on an lcore of its own. */
  readonly handsOff?: { readonly capacity?: number };
}

export interface TransmitNode {
  readonly transmit: Port | LcoreLink;
  readonly queue?: number;
  /** The next hop's address, for stages that write it into frames. */
  readonly peer?: MacAddress;
  /** How often to try a full queue again before dropping, and the wait between tries. */
  readonly retry?: { readonly times: number; readonly microseconds: number };
  /** @internal For a link, the port that its packets are going to. */
  readonly destination?: Port;
}

export type GraphNode = ReceiveNode | StageNode | TransmitNode;

/** What one lcore does, as named nodes. */
export type Graph = Readonly<Record<string, GraphNode>>;

const MAX_NODES = 4096;

export function refuse(node: string, problem: string): never {
  throw new BurstlineError("EINVAL", `graph node ${node}: ${problem}`);
}

export function outputsOf({ stage: { outputs = ["out"] }, to = {} }: StageNode): readonly string[] {
  if (outputs !== "any") return outputs;
  return typeof to === "string" ? ["out"] : Object.keys(to);
}

/** The node after each output, by the output's name. */
export function edgesOf(node: StageNode): Readonly<Record<string, string>> {
  return typeof node.to === "string" ? { [outputsOf(node)[0] ?? "out"]: node.to } : (node.to ?? {});
}

/** The nodes that a node feeds, in the order of its outputs. */
export function successors(graph: Graph, name: string): string[] {
  const node = graph[name];
  if ("transmit" in node) return [];
  if ("receive" in node) return [node.to];
  const [outputs, edges] = [outputsOf(node), edgesOf(node)];
  const unknown = Object.keys(edges).find((output) => !outputs.includes(output));
  if (unknown) refuse(name, `${node.stage.name} has no output ${unknown}${suggest(unknown, outputs)}`);
  return outputs.map((output) => ownValue(edges, output) ?? refuse(name, `its output ${output} leads nowhere`));
}

/** A node and all that it leads to, each once. */
export function reachable(graph: Graph, from: string): Set<string> {
  const found = new Set([from]);
  for (const name of found) for (const next of successors(graph, name)) found.add(next);
  return found;
}

function checkEdge(graph: Graph, from: string, to: string): void {
  if (!Object.hasOwn(graph, to)) refuse(from, `there is no node ${to}${suggest(String(to), Object.keys(graph))}`);
  const target = graph[to];
  if ("receive" in target || ("stage" in target && target.stage.input === "none")) {
    refuse(from, `${to} takes no packets`);
  }
}

/** Each node comes before all that it leads to. It refuses a cycle. */
export function upstreamFirst(graph: Graph): string[] {
  const finished = new Set<string>();
  const path = new Set<string>();
  const walk = (name: string): void => {
    if (finished.has(name)) return;
    if (path.has(name))
      refuse(name, `it is on a cycle: ${[...[...path].slice([...path].indexOf(name)), name].join(" -> ")}`);
    path.add(name);
    for (const next of successors(graph, name)) walk(next);
    path.delete(name);
    finished.add(name);
  };
  for (const name of Object.keys(graph)) walk(name);
  return [...finished].reverse();
}

/** `cloned` has those that have passed already: every stream has the same, and they may be large. */
function checkArgs({ stage, args }: StageNode, cloned: Set<unknown>): void {
  readArgs(stage, args);
  if (cloned.has(args)) return;
  cloned.add(args);
  try {
    structuredClone(args);
  } catch {
    throw new BurstlineError("EINVAL", "its arguments must be plain data, which can go to another thread");
  }
}

/** Everything but the ports. */
export function checkShape(graph: Graph): void {
  const nodes = Object.entries(graph);
  if (nodes.length > MAX_NODES) throw new BurstlineError("E2BIG", `a graph has at most ${MAX_NODES} nodes`);
  for (const [name, node] of nodes) {
    if (!(node instanceof Object && ["stage", "receive", "transmit"].some((kind) => kind in node)))
      refuse(name, "write it as { stage, args, to }");
    if ("stage" in node) within(`graph node ${name}`, () => checkStage(node.stage));
  }
  const cloned = new Set();
  for (const [name, node] of nodes) {
    for (const next of successors(graph, name)) checkEdge(graph, name, next);
    if ("stage" in node) within(node.stage.name, () => checkArgs(node, cloned));
  }
  upstreamFirst(graph);
}

/** The port that a node reads or writes, by itself or at the far side of a link. */
export function portOf(node: ReceiveNode | TransmitNode): Port | undefined {
  const [end, beyond] = "receive" in node ? [node.receive, node.origin] : [node.transmit, node.destination];
  return end instanceof LcoreLink ? beyond : end;
}

export function checkGraph(graph: Graph): void {
  checkShape(graph);
  for (const node of Object.values(graph))
    if (!("stage" in node)) portOf(node)?.queueInfo("receive" in node ? "rx" : "tx", node.queue ?? 0);
}

export function portsOf(graph: Graph): Set<Port> {
  return new Set(Object.values(graph).flatMap((node) => ("stage" in node ? [] : (portOf(node) ?? []))));
}
