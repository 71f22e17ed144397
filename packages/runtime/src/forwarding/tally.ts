import { ownValue } from "@burstline/config/internal";
import type { Port, PortStats } from "@burstline/ethdev";
import type { PlacedNode, Stream } from "@burstline/graph";
import type { Engine } from "./engine.ts";

type Counts = Readonly<Record<string, number>>;

export interface StreamStats {
  readonly rxPort: number;
  readonly txPort: number;
  readonly queue: number;
  readonly received: number;
  readonly sent: number;
  readonly txDropped: number;
  /** The engine's own, by name. */
  readonly counters: Counts;
}

/** One of the engine's nodes, over all streams. */
export interface StageStats {
  readonly node: string;
  readonly drops: Counts;
  readonly counters: Counts;
}

/** What one run has forwarded, since it started or its statistics were cleared. */
export interface ForwardStats {
  readonly engine: string;
  readonly builtIn: boolean;
  readonly streams: readonly StreamStats[];
  readonly stages: readonly StageStats[];
  readonly ports: readonly (PortStats & { readonly port: number })[];
}

function since<T extends object>(now: T, then: T | undefined): T {
  const before = (then ?? {}) as Counts;
  return Object.fromEntries(
    Object.entries(now).map(([name, value]) => [name, value - (ownValue(before, name) ?? 0)]),
  ) as T;
}

/** The statistics of one run of forwarding, since it started or they were cleared. */
export class Tally {
  private readonly engine: Engine;
  private readonly streams: readonly Stream[];
  private readonly readNodes: () => Record<string, PlacedNode>;
  private nodesAtZero: Record<string, PlacedNode> = {};
  private readonly portsAtZero = new Map<Port, PortStats>();

  constructor(engine: Engine, streams: readonly Stream[], readNodes: () => Record<string, PlacedNode>) {
    this.engine = engine;
    this.streams = streams;
    this.readNodes = readNodes;
    this.clear();
  }

  clear(): void {
    this.nodesAtZero = this.readNodes();
    for (const { rxPort } of this.streams) this.portsAtZero.set(rxPort, rxPort.stats("probe"));
  }

  read(): ForwardStats {
    const nodes = Object.entries(this.readNodes());
    const counts = (kind: "out" | "drops" | "counters", wanted: (node: PlacedNode) => boolean): Counts => {
      const totals = new Map<string, number>();
      for (const [name, node] of nodes.filter(([, each]) => wanted(each))) {
        const values = since(node.counters[kind], this.nodesAtZero[name]?.counters[kind]);
        for (const [key, value] of Object.entries(values)) totals.set(key, (totals.get(key) ?? 0) + value);
      }
      return Object.fromEntries(totals);
    };
    const total = (values: Counts): number => Object.values(values).reduce((sum, value) => sum + value, 0);
    const streams = this.streams.map(({ rxPort, txPort, queue }) => {
      const own =
        (...kinds: PlacedNode["kind"][]) =>
        ({ kind, stream }: PlacedNode): boolean =>
          kinds.includes(kind) && stream.rxPort === rxPort && stream.queue === queue;
      return {
        rxPort: rxPort.id,
        txPort: txPort.id,
        queue,
        received: total(counts("out", own("receive"))),
        sent: total(counts("out", own("transmit"))),
        txDropped: total(counts("drops", own("transmit", "relay"))),
        counters: counts("counters", own("stage")),
      };
    });
    const inPipeline = ({ kind }: PlacedNode): boolean => kind === "stage" || kind === "hand-off";
    // A reload may have taken away a node that has counted in this run.
    const hasWorked = (name: string, { counters }: PlacedNode): boolean =>
      counters.in > (this.nodesAtZero[name]?.counters.in ?? 0);
    const names = nodes.flatMap(([name, node]) => (inPipeline(node) && hasWorked(name, node) ? node.node : []));
    const stages = [...new Set([...Object.keys(this.engine.pipeline.nodes), ...names])].map((name) => {
      const named = (node: PlacedNode): boolean => inPipeline(node) && node.node === name;
      return { node: name, drops: counts("drops", named), counters: counts("counters", named) };
    });
    const open = [...this.portsAtZero].filter(([port]) => port.state !== "closed");
    const ports = open.map(([port, zero]) => ({ ...since(port.stats("probe"), zero), port: port.id }));
    return { engine: this.engine.name, builtIn: this.engine.builtIn, streams, stages, ports };
  }
}
