import type { NodeCounters, Nodes, PlacedNode } from "@burstline/graph";
import { addCounters } from "@burstline/graph/internal";

/** By the pipeline's own nodes, over all streams. The ports' queues are "rx" and "tx", unless it has those names. */
export function totalsByNode(placed: Record<string, PlacedNode>, own: Nodes): Record<string, NodeCounters> {
  const totals = new Map<string, NodeCounters>();
  for (const { kind, node, counters } of Object.values(placed)) {
    const ofLink = { in: 0, out: {}, drops: counters.drops, counters: {} };
    const counts = ["relay", "hand-off", "link-end"].includes(kind) ? ofLink : counters;
    const hidden = kind !== "stage" && kind !== "hand-off" && Object.hasOwn(own, node);
    if (!hidden) totals.set(node, addCounters(totals.get(node), counts));
  }
  return Object.fromEntries(totals);
}
