// One reading of every running total, in the terms that the metrics and the monitor share.
import type { Port } from "@burstline/ethdev";
import type { PlacedNode } from "@burstline/graph";
import type { Target } from "../target.ts";

type Counts = Map<string, number>;

export interface PortCensus {
  readonly port: Port;
  /** Since the probe. */
  readonly xstats: Readonly<Record<string, number>>;
  /** By reason. */
  readonly drops: Counts;
}

/** A node of the pipeline, over all the streams that one lcore runs it for. */
export interface StageCensus {
  readonly name: string;
  readonly lcore: number;
  in: number;
  readonly out: Counts;
  readonly drops: Counts;
  readonly counters: Counts;
}

export interface Census {
  readonly ports: readonly PortCensus[];
  /** Those of the latest graph. */
  readonly stages: readonly StageCensus[];
}

const PORT_DROPS = {
  "rx-missed": "rx_missed_errors",
  "rx-error": "rx_errors",
  "rx-filtered": "rx_filtered_packets",
  flushed: "rx_flushed_packets",
  "flow-rule": "rx_sw_flow_dropped_packets",
  "flow-isolated": "rx_sw_flow_isolated_packets",
  "tx-error": "tx_errors",
};

export const openPorts = ({ ports }: Target): Port[] => [...ports].filter(({ state }) => state !== "closed");

function addTo(totals: Counts, counts: Readonly<Record<string, number>>): void {
  for (const [name, count] of Object.entries(counts)) totals.set(name, (totals.get(name) ?? 0) + count);
}

function countPort(port: Port): PortCensus {
  const xstats = port.xstats("probe");
  return { port, xstats, drops: new Map(Object.entries(PORT_DROPS).map(([reason, name]) => [reason, xstats[name]])) };
}

export function takeCensus(target: Target): Census {
  const ports = new Map(openPorts(target).map((port) => [port.id, countPort(port)]));
  const stages = new Map<string, StageCensus>();
  const current = new Set<StageCensus>();
  const stageOf = ({ node: name, lcore, current: runs }: PlacedNode): StageCensus => {
    const key = `${lcore} ${name}`;
    const stage = stages.get(key) ?? { name, lcore, in: 0, out: new Map(), drops: new Map(), counters: new Map() };
    stages.set(key, stage);
    if (runs) current.add(stage);
    return stage;
  };
  const nodes = target.plane?.nodes() ?? {};
  // A relay leads, through a link, to the port that it sends for.
  const portOf = (node: PlacedNode | undefined): number | undefined =>
    node && (node.port ?? portOf(nodes[Object.values(node.to)[0]]));
  for (const node of Object.values(nodes)) {
    const { kind, counters } = node;
    if (kind === "stage") {
      const stage = stageOf(node);
      stage.in += counters.in;
      for (const part of ["out", "drops", "counters"] as const) addTo(stage[part], counters[part]);
    } else if (kind === "transmit" || kind === "relay") {
      const port = ports.get(portOf(node) as number);
      if (port) addTo(port.drops, counters.drops);
    } else if (kind === "hand-off") {
      addTo(stageOf(node).drops, counters.drops);
    }
  }
  return { ports: [...ports.values()], stages: [...current] };
}
