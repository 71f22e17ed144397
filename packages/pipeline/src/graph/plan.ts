// A graph as plain data, for an lcore: ports become the recipes of their queues as they are at this moment.
import type { Mempool, Recipe } from "@burstline/core";
import type { Direction, Port, RxQueue, TxQueue } from "@burstline/ethdev";
import type { PortFacts } from "../stage/stage.ts";
import type { CounterSlots, GraphCounters } from "./counters.ts";
import { type Graph, type ReceiveNode, reachable, successors, type TransmitNode } from "./graph.ts";

interface CommonPlan {
  readonly name: string;
  readonly slots: CounterSlots;
  /** The index of the node after each output. */
  readonly next: readonly number[];
}

export interface ReceivePlan extends CommonPlan {
  readonly kind: "receive";
  readonly queue: Recipe<RxQueue>;
  /** The transmit nodes that must have sent all they hold before this receives more. */
  readonly waitsFor: readonly number[];
}

export interface StagePlan extends CommonPlan {
  readonly kind: "stage";
  readonly module: string;
  readonly export: string;
  readonly args: string;
  readonly ingress: PortFacts | undefined;
  readonly egress: PortFacts | undefined;
}

export interface TransmitPlan extends CommonPlan {
  readonly kind: "transmit";
  readonly queue: Recipe<TxQueue>;
  readonly retry: TransmitNode["retry"];
  /** It is fed by a lossless port, so it holds what a full queue refuses. */
  readonly holds: boolean;
  /** The address of the ring where it leaves what it holds when the graph ends. */
  readonly backlog: number | undefined;
}

export type NodePlan = ReceivePlan | StagePlan | TransmitPlan;

export interface Plan {
  readonly nodes: readonly NodePlan[];
  readonly pool: number;
  readonly burstSize: number;
}

function facts(port: Port, direction: Direction, node: ReceiveNode | TransmitNode): PortFacts {
  const { macAddress: mac, mtu } = port.settings;
  const offloads = port.setup?.[`${direction}Offloads`] ?? 0;
  return { port: port.id, queue: node.queue ?? 0, mac, mtu, offloads, peer: "peer" in node ? node.peer : undefined };
}

function egressOf(graph: Graph, name: string | undefined): PortFacts | undefined {
  if (name === undefined) return undefined;
  const node = graph[name];
  return "transmit" in node ? facts(node.transmit, "tx", node) : egressOf(graph, successors(graph, name)[0]);
}

export function planGraph(graph: Graph, counters: GraphCounters, pool: Mempool, burstSize: number): Plan {
  const names = Object.keys(graph);
  const indexOf = (name: string): number => names.indexOf(name);
  const sources = Object.entries(graph).flatMap(([name, node]) =>
    "receive" in node ? [{ node, feeds: reachable(graph, name), lossless: node.receive.capabilities.lossless }] : [],
  );

  const nodes = names.map((name): NodePlan => {
    const node = graph[name];
    const common = { name, slots: counters.slotsFor(name, node), next: successors(graph, name).map(indexOf) };
    const feeders = sources.filter(({ feeds }) => feeds.has(name));
    if ("receive" in node) {
      const waitsFor = feeders[0].lossless ? [...feeders[0].feeds].filter((other) => "transmit" in graph[other]) : [];
      return {
        ...common,
        kind: "receive",
        queue: node.receive.rxQueue(node.queue ?? 0),
        waitsFor: waitsFor.map(indexOf),
      };
    }
    if ("transmit" in node) {
      const { transmit: port, queue = 0, retry } = node;
      const holds = feeders.some(({ lossless }) => lossless);
      const backlog = holds ? port.backlog(queue)?.address : undefined;
      return { ...common, kind: "transmit", queue: port.txQueue(queue), retry, holds, backlog };
    }
    const source = feeders[0]?.node;
    const ends = { ingress: source && facts(source.receive, "rx", source), egress: egressOf(graph, name) };
    const { module, export: exported } = node.stage;
    return { ...common, kind: "stage", module, export: exported, args: node.args ?? "", ...ends };
  });
  return { nodes, pool: pool.address, burstSize };
}
