import { groupBy, ownValue } from "@burstline/config/internal";
import type { Port, PortStats } from "@burstline/ethdev";
import type { DataPlane, PlacedNode, Stream } from "@burstline/graph";
import { BurstSizes } from "@burstline/graph/internal";
import { CycleMeter, type CycleStats } from "../statistics/cycles.ts";
import type { Engine } from "./engine.ts";
import type { ForwardSettings } from "./settings.ts";

type Counts = Readonly<Record<string, number>>;
type NamedNodes = readonly (readonly [name: string, node: PlacedNode])[];

export interface StreamStats {
  readonly rxPort: number;
  readonly txPort: number;
  readonly queue: number;
  readonly received: number;
  readonly sent: number;
  readonly txDropped: number;
  /** The engine's own, by name. */
  readonly counters: Counts;
  /** With `recordBursts`, how many bursts it has received and sent of each size, from 0. */
  readonly bursts?: Readonly<Record<"rx" | "tx", readonly number[]>>;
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
  /** Resetting a port's statistics resets these too. */
  readonly ports: readonly (PortStats & { readonly port: number })[];
  /** With `recordCycles`. */
  readonly cycles?: CycleStats;
}

function since<T extends object>(now: T, then: T | undefined): T {
  const before = (then ?? {}) as Counts;
  return Object.fromEntries(
    Object.entries(now).map(([name, value]) => [name, value - (ownValue(before, name) ?? 0)]),
  ) as T;
}

/** Since `zero`, or since the port's statistics were reset, if that was later. Counters only grow, so later is less. */
function portStatsSince(port: Port, zero: PortStats): PortStats {
  const [inRun, sinceReset] = [since(port.stats("probe"), zero), port.stats()];
  const names = Object.keys(inRun) as (keyof PortStats)[];
  return { ...inRun, ...Object.fromEntries(names.map((name) => [name, Math.min(inRun[name], sinceReset[name])])) };
}

const total = (values: Counts): number => Object.values(values).reduce((sum, value) => sum + value, 0);
const keyOf = ({ rxPort, queue }: Stream): string => `${rxPort.id} ${queue}`;

/** The statistics of one run of forwarding, since it started or they were cleared. */
export class Tally {
  readonly burstSizes = new BurstSizes();
  private readonly engine: Engine;
  private readonly streams: readonly Stream[];
  private readonly plane: DataPlane;
  private readonly cycles: CycleMeter;
  private nodesAtZero: Record<string, PlacedNode> = {};
  private readonly portsAtZero = new Map<Port, PortStats>();

  constructor(engine: Engine, streams: readonly Stream[], plane: DataPlane) {
    this.engine = engine;
    this.streams = streams;
    this.plane = plane;
    this.cycles = new CycleMeter(plane);
    this.clear();
  }

  clear(): void {
    this.nodesAtZero = this.plane.nodes();
    this.burstSizes.clear();
    this.cycles.clear();
    for (const port of new Set(this.streams.map(({ rxPort }) => rxPort)))
      this.portsAtZero.set(port, port.stats("probe"));
  }

  /** When the lcores have stopped. It can still be read. */
  end(): void {
    this.burstSizes.free();
    this.cycles.end();
  }

  read({ recordCycles, recordBursts }: ForwardSettings): ForwardStats {
    const nodes = Object.entries(this.plane.nodes());
    const open = [...this.portsAtZero].filter(([port]) => port.state !== "closed");
    return {
      engine: this.engine.name,
      builtIn: this.engine.builtIn,
      streams: this.streamStats(nodes, recordBursts),
      stages: this.stageStats(nodes),
      ports: open.map(([port, zero]) => ({ ...portStatsSince(port, zero), port: port.id })),
      ...(recordCycles && { cycles: this.cycles.read(new Set(nodes.map(([, { lcore }]) => lcore))) }),
    };
  }

  private counts(part: "out" | "drops" | "counters", nodes: NamedNodes): Counts {
    const totals = new Map<string, number>();
    for (const [name, node] of nodes) {
      const values = since(node.counters[part], this.nodesAtZero[name]?.counters[part]);
      for (const [key, value] of Object.entries(values)) totals.set(key, (totals.get(key) ?? 0) + value);
    }
    return Object.fromEntries(totals);
  }

  private streamStats(nodes: NamedNodes, withBursts: boolean): StreamStats[] {
    const byStream = groupBy(nodes, ([, { stream }]) => keyOf(stream));
    return this.streams.map((stream) => {
      const own = (...kinds: PlacedNode["kind"][]): NamedNodes =>
        (byStream.get(keyOf(stream)) ?? []).filter(([, { kind }]) => kinds.includes(kind));
      const sizes = (kind: PlacedNode["kind"]): number[] => this.burstSizes.read(own(kind).map(([name]) => name));
      return {
        rxPort: stream.rxPort.id,
        txPort: stream.txPort.id,
        queue: stream.queue,
        received: total(this.counts("out", own("receive"))),
        sent: total(this.counts("out", own("transmit"))),
        txDropped: total(this.counts("drops", own("transmit", "relay"))),
        counters: this.counts("counters", own("stage")),
        ...(withBursts && { bursts: { rx: sizes("receive"), tx: sizes("transmit") } }),
      };
    });
  }

  private stageStats(nodes: NamedNodes): StageStats[] {
    const inPipeline = nodes.filter(([, { kind }]) => kind === "stage" || kind === "hand-off");
    const copies = groupBy(inPipeline, ([, { node }]) => node);
    // A reload may have taken away a node that has counted in this run.
    const worked = inPipeline.filter(
      ([name, { counters }]) => counters.in > (this.nodesAtZero[name]?.counters.in ?? 0),
    );
    const names = new Set([...Object.keys(this.engine.pipeline.nodes), ...worked.map(([, { node }]) => node)]);
    return [...names].map((node) => {
      const own = copies.get(node) ?? [];
      return { node, drops: this.counts("drops", own), counters: this.counts("counters", own) };
    });
  }
}
