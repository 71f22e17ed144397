import type { Port, PortStats } from "@burstline/ethdev";
import type { NodeCounters } from "@burstline/pipeline";
import type { Engine } from "./engine.ts";
import { engineNode, nodeName } from "./stream-graph.ts";
import type { Stream } from "./streams.ts";

type Counts = Readonly<Record<string, number>>;

export interface StreamStats {
  readonly rxPort: number;
  readonly txPort: number;
  readonly queue: number;
  readonly received: number;
  readonly sent: number;
  readonly txDropped: number;
  /** The engine's own, by name. */
  readonly drops: Counts;
  readonly counters: Counts;
}

export interface ForwardStats {
  readonly engine: string;
  readonly builtIn: boolean;
  readonly streams: readonly StreamStats[];
  readonly ports: readonly (PortStats & { readonly port: number })[];
}

function since<T extends object>(now: T, then: T | undefined): T {
  const before = (then ?? {}) as Counts;
  return Object.fromEntries(Object.entries(now).map(([name, value]) => [name, value - (before[name] ?? 0)])) as T;
}

/** The statistics of one run of forwarding, since it started or they were cleared. */
export class Tally {
  private readonly engine: Engine;
  private readonly streams: readonly Stream[];
  private readNodes: () => Record<string, NodeCounters>;
  private nodesAtZero: Record<string, NodeCounters> = {};
  private readonly portsAtZero = new Map<Port, PortStats>();

  constructor(engine: Engine, streams: readonly Stream[], readNodes: () => Record<string, NodeCounters>) {
    this.engine = engine;
    this.streams = streams;
    this.readNodes = readNodes;
    this.clear();
  }

  clear(): void {
    this.nodesAtZero = this.readNodes();
    for (const { rxPort } of this.streams) this.portsAtZero.set(rxPort, rxPort.stats("probe"));
  }

  /** Keeps the nodes' last values, so that their counters can be freed. */
  freeze(): void {
    const last = this.readNodes();
    this.readNodes = () => last;
  }

  read(): ForwardStats {
    const nodes = this.readNodes();
    const counts = (node: string, kind: "out" | "drops" | "counters"): Counts =>
      since(nodes[node]?.[kind] ?? {}, this.nodesAtZero[node]?.[kind]);
    const total = (values: Counts): number => Object.values(values).reduce((sum, value) => sum + value, 0);
    const streams = this.streams.map((stream) => ({
      rxPort: stream.rxPort.id,
      txPort: stream.txPort.id,
      queue: stream.queue,
      received: total(counts(nodeName(stream, "rx"), "out")),
      sent: total(counts(nodeName(stream, "tx"), "out")),
      txDropped: total(counts(nodeName(stream, "tx"), "drops")),
      drops: counts(engineNode(stream, this.engine), "drops"),
      counters: counts(engineNode(stream, this.engine), "counters"),
    }));
    const open = [...this.portsAtZero].filter(([port]) => port.state !== "closed");
    const ports = open.map(([port, zero]) => ({ ...since(port.stats("probe"), zero), port: port.id }));
    return { engine: this.engine.name, builtIn: this.engine.builtIn, streams, ports };
  }
}
