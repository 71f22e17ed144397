// A graph as plain data, for an lcore: ports become the recipes of their queues as they are at this moment.
import { groupBy } from "@burstline/config/internal";
import type { Mempool, Recipe } from "@burstline/core";
import type { RxQueue, TxQueue } from "@burstline/ethdev";
import type { StageHome } from "../stage/load.ts";
import type { PortFacts, Stage } from "../stage/stage.ts";
import type { BurstSizes } from "./burst-sizes.ts";
import type { CounterSlots, GraphCounters } from "./counters.ts";
import {
  type Graph,
  outputsOf,
  portOf,
  type ReceiveNode,
  reachable,
  successors,
  type TransmitNode,
  upstreamFirst,
} from "./graph.ts";
import { LcoreLink } from "./link.ts";
import { type OffloadRole, offloadRoles } from "./offloads.ts";

interface CommonPlan {
  readonly name: string;
  readonly slots: CounterSlots;
  /** The index of the node after each output. */
  readonly next: readonly number[];
  readonly offloads: OffloadRole;
  /** For a port's queue whose bursts are counted by size, the slot of size 0. */
  readonly burstSizes?: number;
}

export interface ReceivePlan extends CommonPlan {
  readonly kind: "receive";
  readonly queue: Recipe<RxQueue>;
  readonly warmUp: Recipe<RxQueue> | undefined;
  readonly link: boolean;
  /** The transmit nodes that must have sent all they hold before this receives more. */
  readonly waitsFor: readonly number[];
}

export interface StagePlan extends CommonPlan {
  readonly kind: "stage";
  readonly home: StageHome;
  readonly args: string | object | undefined;
  readonly outputs: readonly string[];
  readonly ingress: PortFacts | undefined;
  /** For each output. */
  readonly egresses: readonly (PortFacts | undefined)[];
}

export interface TransmitPlan extends CommonPlan {
  readonly kind: "transmit";
  readonly queue: Recipe<TxQueue>;
  readonly warmUp: Recipe<TxQueue> | undefined;
  readonly link: boolean;
  readonly retry: TransmitNode["retry"];
  /** It is fed by a lossless port, so it holds what a full queue refuses. */
  readonly holds: boolean;
  /** The address of the ring where it leaves what it holds when the graph ends. */
  readonly backlog: number | undefined;
}

export type NodePlan = ReceivePlan | StagePlan | TransmitPlan;

/** The addresses of a latency meter's words: those of all lcores, and one lcore's own. */
export interface LatencyPlan {
  readonly shared: number;
  readonly block: number;
}

/** Where in the arena an lcore tells of its work, beside the counters. */
interface Gauges {
  readonly load?: number;
  readonly trace?: number;
  readonly latency?: LatencyPlan;
}

export interface Plan extends Gauges {
  readonly nodes: readonly NodePlan[];
  /** The nodes' indices, each before all that it leads to. */
  readonly order: readonly number[];
  readonly pool: number;
  readonly burstSize: number;
}

/** Only where the queues are slow, as the kernel's are, does it pay to give up code that is special to one graph. */
export function isRehearsed({ nodes, trace }: Plan): boolean {
  const hasWarmUpQueues = nodes.every((node) => node.kind === "stage" || node.warmUp !== undefined);
  // A closed queue is its own stand-in, and is the only one with no arguments.
  const hasFrames = nodes.some((node) => node.kind === "receive" && node.warmUp?.args !== undefined);
  return hasWarmUpQueues && hasFrames && trace === undefined && nodes.every((node) => node.burstSizes === undefined);
}

export interface PlanOptions {
  readonly counters: GraphCounters;
  readonly pool: Mempool;
  readonly burstSize: number;
  readonly burstSizes?: BurstSizes;
  homeOf(stage: Stage): StageHome;
}

function facts(node: ReceiveNode | TransmitNode): PortFacts | undefined {
  const port = portOf(node);
  if (!port) return undefined;
  const { macAddress: mac, mtu } = port.settings;
  const offloads = port.setup?.["receive" in node ? "rx" : "tx"][node.queue ?? 0]?.offloads ?? 0;
  return { port: port.id, queue: node.queue ?? 0, mac, mtu, offloads, peer: "peer" in node ? node.peer : undefined };
}

function egressOf(graph: Graph, name: string | undefined): PortFacts | undefined {
  if (name === undefined) return undefined;
  const node = graph[name];
  return "transmit" in node ? facts(node) : egressOf(graph, successors(graph, name)[0]);
}

export function planGraph(graph: Graph, { counters, pool, burstSize, burstSizes, homeOf }: PlanOptions): Plan {
  const names = Object.keys(graph);
  const indices = new Map(names.map((name, index) => [name, index]));
  const indexOf = (name: string): number => indices.get(name) as number;
  const sources = Object.entries(graph).flatMap(([name, node]) =>
    "receive" in node ? [{ node, feeds: reachable(graph, name), lossless: node.receive.capabilities.lossless }] : [],
  );
  const feedings = groupBy(
    sources.flatMap((source) => [...source.feeds].map((fed) => ({ fed, ...source }))),
    ({ fed }) => fed,
  );
  const roleOf = offloadRoles(graph);
  const sizesOf = (name: string, link: boolean) =>
    link ? undefined : burstSizes && { burstSizes: burstSizes.slotFor(name) };

  const nodes = names.map((name): NodePlan => {
    const node = graph[name];
    const after = successors(graph, name);
    const offloads = roleOf(name);
    const settles = offloads === "refuses" || (offloads === "accepts" && "stage" in node);
    const common = { name, slots: counters.slotsFor(name, node, settles), next: after.map(indexOf), offloads };
    const use = { pendingOffloads: offloads === "accepts" };
    const feeders = feedings.get(name) ?? [];
    if ("receive" in node) {
      const { receive: end, queue = 0 } = node;
      const waitsFor = feeders[0].lossless ? [...feeders[0].feeds].filter((other) => "transmit" in graph[other]) : [];
      const link = end instanceof LcoreLink;
      const recipes = { queue: end.rxQueue(queue, use), warmUp: link ? undefined : end.rxWarmUp(queue, use) };
      return { ...common, ...sizesOf(name, link), kind: "receive", ...recipes, link, waitsFor: waitsFor.map(indexOf) };
    }
    if ("transmit" in node) {
      const { transmit: end, queue = 0, retry } = node;
      const holds = feeders.some(({ lossless }) => lossless);
      const backlog = holds ? end.backlog(queue)?.address : undefined;
      const link = end instanceof LcoreLink;
      const recipes = {
        queue: end.txQueue(queue, { ...use, lossless: holds }),
        warmUp: link ? undefined : end.txWarmUp(queue, use),
      };
      return { ...common, ...sizesOf(name, link), kind: "transmit", ...recipes, link, retry, holds, backlog };
    }
    const ends = { ingress: feeders[0] && facts(feeders[0].node), egresses: after.map((to) => egressOf(graph, to)) };
    return { ...common, kind: "stage", home: homeOf(node.stage), args: node.args, outputs: outputsOf(node), ...ends };
  });
  return { nodes, order: upstreamFirst(graph).map(indexOf), pool: pool.address, burstSize };
}
