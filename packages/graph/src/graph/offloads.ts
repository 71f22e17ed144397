// Where in a graph packets may have checksums or segmentation pending. A graph that can have none gets no code for them.
import type { Graph, GraphNode } from "./graph.ts";
import { successors } from "./graph.ts";
import { LcoreLink } from "./link.ts";

function accepts(node: GraphNode): boolean {
  if ("stage" in node) return node.stage.acceptsOffloads === true;
  return "transmit" in node && (!(node.transmit instanceof LcoreLink) || node.transmit.receivesPending);
}

/** A port does the work itself for a first stage that would not accept it. What is in a link is there already. */
function isSource(graph: Graph, node: GraphNode): boolean {
  if ("stage" in node) return node.stage.makesOffloads === true;
  if (!("receive" in node) || !node.receive.receivesPending) return false;
  return node.receive instanceof LcoreLink || accepts(graph[node.to]);
}

/** What a node does about such packets. */
export type OffloadRole =
  /** It meets none. */
  | "none"
  /** It delivers or takes them. */
  | "accepts"
  /** They are settled before it. */
  | "refuses";

export function offloadRoles(graph: Graph): (name: string) => OffloadRole {
  const sources = new Set(Object.keys(graph).filter((name) => isSource(graph, graph[name])));
  // Not only those downstream of a source: a stage may still hold packets from an earlier graph.
  const passing = Object.keys(graph).filter((name) => sources.size > 0 && accepts(graph[name]));
  const reached = new Set([...sources, ...passing].flatMap((name) => successors(graph, name)));
  return (name) => {
    if (sources.has(name)) return "accepts";
    if (!reached.has(name)) return "none";
    return accepts(graph[name]) ? "accepts" : "refuses";
  };
}
