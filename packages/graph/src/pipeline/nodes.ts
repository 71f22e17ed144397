import { BurstlineError } from "@burstline/config";
import { checkShape, edgesOf, type Graph, reachable, refuse, type StageNode } from "../graph/graph.ts";

/**
 * What happens to the packets of one receive queue. The first node gets them. An edge leads to a node or to an exit:
 * "out" is the partner port, "back" the port that they came in on, and "port0" and so on a port by its id.
 */
export type Nodes = Readonly<Record<string, StageNode>>;

export const isExit = (name: string): boolean => /^(out|back|port(0|[1-9]\d*))$/.test(name);

/** A number would not keep its place among an object's keys, and a slash joins the parts of a placed node's name. */
export const isNodeName = (name: string): boolean => !isExit(name) && !/^\d*$|\//.test(name);

/** The edges' targets that are not nodes. */
export function exitsOf(nodes: Nodes): string[] {
  const targets = Object.values(nodes).flatMap((node) => Object.values(edgesOf(node)));
  return [...new Set(targets)].filter((target) => !Object.hasOwn(nodes, target));
}

/** The node that gets the received packets, unless the pipeline only makes its own. */
export function entryOf(nodes: Nodes): string | undefined {
  const [first] = Object.keys(nodes);
  return nodes[first].stage.input === "none" ? undefined : first;
}

export const generatorsOf = (nodes: Nodes): string[] =>
  Object.keys(nodes).filter((name) => nodes[name].stage.input === "none");

export function checkNodes(nodes: Nodes, allowsExit = isExit): void {
  if (!(nodes instanceof Object) || Array.isArray(nodes) || Object.keys(nodes).length === 0)
    throw new BurstlineError("EINVAL", "build must return its nodes, as { name: node }");
  for (const [name, node] of Object.entries(nodes)) {
    if (!isNodeName(name)) refuse(name, "a node's name cannot be that of an exit, be a number, or have a slash");
    if (!(node?.stage instanceof Object)) refuse(name, "write it as { stage, args, to }, or take it from the library");
  }
  const exits = ["out", "back", ...exitsOf(nodes).filter(allowsExit)].map((exit) => [exit, { transmit: undefined }]);
  const graph: Graph = { ...nodes, ...Object.fromEntries(exits) };
  checkShape(graph);
  const starts = [entryOf(nodes) ?? [], generatorsOf(nodes)].flat();
  const reached = new Set(starts.flatMap((start) => [...reachable(graph, start)]));
  const stranded = Object.keys(nodes).find((name) => !reached.has(name));
  if (stranded) refuse(stranded, `nothing leads to it from ${starts.join(" or ")}, where the packets start`);
}
