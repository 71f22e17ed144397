import { BurstlineError, type MacAddress, suggest } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import type { LoadedStage } from "../stage/load.ts";
import { outputsOf } from "../stage/stage.ts";

export interface ReceiveNode {
  readonly receive: Port;
  readonly queue?: number;
  readonly to: string;
}

export interface StageNode {
  readonly stage: LoadedStage;
  /** As a user would type them: `key=value,...`. */
  readonly args?: string;
  /** The node after each output, or just a node if there is one output. */
  readonly to?: string | Readonly<Record<string, string>>;
}

export interface TransmitNode {
  readonly transmit: Port;
  readonly queue?: number;
  /** The next hop's address, for stages that write it into frames. */
  readonly peer?: MacAddress;
  /** How often to try a full queue again before dropping, and the wait between tries. */
  readonly retry?: { readonly times: number; readonly microseconds: number };
}

export type GraphNode = ReceiveNode | StageNode | TransmitNode;

/** What one lcore does, as named nodes. */
export type Graph = Readonly<Record<string, GraphNode>>;

const MAX_NODES = 4096;

function refuse(node: string, problem: string): never {
  throw new BurstlineError("EINVAL", `graph node ${node}: ${problem}`);
}

/** The nodes that a node feeds, in the order of its outputs. */
export function successors(graph: Graph, name: string): string[] {
  const node = graph[name];
  if ("transmit" in node) return [];
  if ("receive" in node) return [node.to];
  const outputs = outputsOf(node.stage.definition);
  const edges = typeof node.to === "string" ? { [outputs[0] ?? "out"]: node.to } : (node.to ?? {});
  const unknown = Object.keys(edges).find((output) => !outputs.includes(output));
  if (unknown) refuse(name, `${node.stage.definition.name} has no output ${unknown}${suggest(unknown, outputs)}`);
  return outputs.map((output) => edges[output] ?? refuse(name, `its output ${output} leads nowhere`));
}

/** A node and all that it leads to, each once. */
export function reachable(graph: Graph, from: string): Set<string> {
  const found = new Set([from]);
  for (const name of found) for (const next of successors(graph, name)) found.add(next);
  return found;
}

function checkEdge(graph: Graph, from: string, to: string): void {
  if (!Object.hasOwn(graph, to)) refuse(from, `there is no node ${to}${suggest(to, Object.keys(graph))}`);
  const target = graph[to];
  if ("receive" in target || ("stage" in target && target.stage.definition.input === "none")) {
    refuse(from, `${to} takes no packets`);
  }
}

function checkForCycles(graph: Graph): void {
  const cleared = new Set<string>();
  const walk = (name: string, path: string[]): void => {
    if (path.includes(name))
      refuse(name, `it is on a cycle: ${[...path.slice(path.indexOf(name)), name].join(" -> ")}`);
    if (!cleared.has(name)) for (const next of successors(graph, name)) walk(next, [...path, name]);
    cleared.add(name);
  };
  for (const name of Object.keys(graph)) walk(name, []);
}

export function checkGraph(graph: Graph): void {
  if (Object.keys(graph).length > MAX_NODES)
    throw new BurstlineError("E2BIG", `a graph has at most ${MAX_NODES} nodes`);
  for (const [name, node] of Object.entries(graph)) {
    for (const next of successors(graph, name)) checkEdge(graph, name, next);
    if ("stage" in node) node.stage.checkArgs(node.args ?? "");
    else if ("receive" in node) node.receive.queueInfo("rx", node.queue ?? 0);
    else node.transmit.queueInfo("tx", node.queue ?? 0);
  }
  checkForCycles(graph);
}

export function portsOf(graph: Graph): Set<Port> {
  return new Set(
    Object.values(graph).flatMap((node) => ("stage" in node ? [] : "receive" in node ? node.receive : node.transmit)),
  );
}
