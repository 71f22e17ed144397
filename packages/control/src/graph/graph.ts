import { groupBy, printable } from "@burstline/config/internal";
import type { NodeCounters, PlacedNode } from "@burstline/graph";
import type { PlaneView } from "../target.ts";

export interface GraphEntry extends Pick<PlacedNode, "kind" | "lcore" | "stage" | "port" | "queue" | "to"> {
  readonly name: string;
  readonly counters: NodeCounters;
}

/** The nodes of the latest graph, as plain data. Each comes before all that it leads to. */
export function graphOf(plane: PlaneView): GraphEntry[] {
  const nodes = new Map(Object.entries(plane.nodes()).filter(([, { current }]) => current));
  const finished = new Map<string, GraphEntry>();
  const walk = (name: string): void => {
    const node = nodes.get(name);
    if (!node || finished.has(name)) return;
    const { kind, lcore, stage, port, queue, to, counters } = node;
    for (const next of Object.values(to).reverse()) walk(next);
    finished.set(name, { name, kind, lcore, stage, port, queue, to, counters });
  };
  const targets = new Set([...nodes.values()].flatMap(({ to }) => Object.values(to)));
  for (const name of [...nodes.keys()].reverse()) if (!targets.has(name)) walk(name);
  return [...finished.values()].reverse();
}

function whatIs({ kind, stage, port, queue }: GraphEntry): string {
  if (kind === "receive") return `from port ${port}, queue ${queue}`;
  if (kind === "transmit") return `to port ${port}, queue ${queue}`;
  return stage ?? (kind === "link-end" ? "from another lcore" : "to another lcore");
}

/** What it has counted, but for its edges. */
function remarks({ kind, counters: { out, drops, counters } }: GraphEntry): [string, number][] {
  const dropped = Object.entries(drops).filter(([, count]) => count > 0);
  return [
    ...(kind === "transmit" ? [["sent", out.out] as [string, number]] : []),
    ...dropped.map(([reason, count]): [string, number] => [`dropped, ${reason}`, count]),
    ...Object.entries(counters),
  ];
}

const byLcore = (graph: readonly GraphEntry[]): [number, GraphEntry[]][] =>
  [...groupBy(graph, ({ lcore }) => lcore)].sort(([one], [other]) => one - other);

export function graphAsText(graph: readonly GraphEntry[]): string {
  const row = (label: string, count: number, next?: string): string =>
    `    ${label.padEnd(28)} ${String(count).padStart(13)}${next === undefined ? "" : `  -> ${next}`}`;
  const show = (node: GraphEntry): string[] => [
    `  ${node.name} (${whatIs(node)})`,
    ...Object.entries(node.to).map(([output, next]) => row(output, node.counters.out[output] ?? 0, next)),
    ...remarks(node).map(([label, count]) => row(label, count)),
  ];
  return byLcore(graph)
    .flatMap(([id, nodes]) => [`Lcore ${id}`, ...nodes.flatMap(show)])
    .map(printable)
    .join("\n");
}

/** Mermaid reads any character from its number, and then never as syntax or markup. */
const label = (...lines: string[]): string =>
  `"${lines.map((line) => line.replace(/[^\w ,.:/-]/gu, (odd) => `#${odd.codePointAt(0)};`)).join("<br>")}"`;

export function graphAsMermaid(graph: readonly GraphEntry[]): string {
  const ids = new Map(graph.map(({ name }, index) => [name, `n${index}`]));
  const box = (node: GraphEntry): string => {
    const text = label(node.name, whatIs(node), ...remarks(node).map(([name, count]) => `${name}: ${count}`));
    return `    ${ids.get(node.name)}${node.stage === undefined ? `([${text}])` : `[${text}]`}`;
  };
  const arrows = ({ name, to, counters }: GraphEntry): string[] =>
    Object.entries(to).map(([output, next]) => {
      const count = `${output === "out" ? "" : `${output}: `}${counters.out[output] ?? 0}`;
      return `  ${ids.get(name)} -->|${label(count)}| ${ids.get(next)}`;
    });
  const boxes = byLcore(graph).flatMap(([id, nodes]) => [
    `  subgraph lcore${id} [Lcore ${id}]`,
    ...nodes.map(box),
    "  end",
  ]);
  return ["flowchart LR", ...boxes, ...graph.flatMap(arrows)].join("\n");
}
