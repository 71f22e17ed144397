// npm run bench [-- WORD...] runs the cases whose names or headings contain a word, or all of them.
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { killAll, NO_DPDK, ROOT, removeScratchFolders } from "@burstline/harness";
import { bondingCases } from "./bonding.ts";
import { capturingCases } from "./capturing.ts";
import { cardDriverCases } from "./card-drivers.ts";
import { cardShapingCases } from "./card-shaping.ts";
import { drawChart } from "./chart.ts";
import { controlCases } from "./control.ts";
import { failsafeCases } from "./failsafe.ts";
import { flowRuleCases } from "./flow-rules.ts";
import { footprintCases } from "./footprint.ts";
import { loopedCaptureCases, nullPortCases } from "./forwarding.ts";
import { hostPortCases } from "./host-ports.ts";
import { l3fwdCases } from "./l3fwd.ts";
import { latencyCases } from "./latency.ts";
import { meteringCases } from "./metering.ts";
import { modelledCardCases } from "./modelled-card.ts";
import { pipelineCases } from "./pipelines.ts";
import type { Case, Figure } from "./race.ts";
import { routerCases } from "./router.ts";
import { reloadCases } from "./router-reload.ts";
import { shapingCases } from "./shaping.ts";
import { tcpCases } from "./tcp.ts";
import { vhostCases } from "./vhost.ts";

const CHART = "docs/speed.svg";
const WIDTHS = [46, 12, 32, 6, 12];

const SECTIONS: Record<string, Case[]> = {
  "TCP between Linux hosts": tcpCases,
  Latency: latencyCases,
  "Packet rates on interfaces and captures": [...hostPortCases, ...loopedCaptureCases, ...l3fwdCases],
  "Virtual machines and containers": vhostCases,
  "The framework alone": nullPortCases,
  "Stages, routes and flow rules": [...pipelineCases, ...routerCases, ...reloadCases, ...flowRuleCases],
  "Fail-safe": failsafeCases,
  Bonding: bondingCases,
  "Traffic management and meters": [...shapingCases, ...meteringCases],
  "Watching and capturing": [...controlCases, ...capturingCases],
  "Card drivers, without a card": [...cardDriverCases, ...modelledCardCases, ...cardShapingCases],
  "Start-up and memory": footprintCases,
};

const words = process.argv.slice(2);
const isWanted = (text: string): boolean => words.length === 0 || words.some((word) => text.includes(word));
const sections = Object.entries(SECTIONS)
  .map(([heading, all]) => ({ heading, cases: all.filter(({ name }) => isWanted(heading) || isWanted(name)) }))
  .filter(({ cases }) => cases.length > 0);
const figures = new Map<string, Figure>();

function printRow(...cells: string[]): void {
  console.log(`| ${WIDTHS.map((width, column) => (cells[column] ?? "").padEnd(width)).join(" | ")} |`);
}

function cellsOf({ ours, peer, ratio, unit }: Figure, peerName: string): string[] {
  const amount = (value: number): string => `${Number(value.toPrecision(3))} ${unit}`.trim();
  return [
    amount(ours),
    peer === undefined ? "" : `${peerName}: ${amount(peer)}`,
    ratio === undefined ? "" : `${ratio.toFixed(2)}x`,
  ];
}

async function report({ name, peer = "DPDK", target = "", skip, measure }: Case): Promise<void> {
  try {
    if (!skip) figures.set(name, await measure());
    const figure = figures.get(name);
    printRow(name, ...(figure ? [...cellsOf(figure, peer), target] : [`skipped: ${skip}`]));
  } catch (error) {
    printRow(name, "failed");
    console.error((error as Error).message);
    process.exitCode = 1;
  }
  killAll();
  removeScratchFolders();
}

if (sections.length === 0) {
  console.error(`bench: no case has any of these in its name: ${words.join(", ")}`);
  process.exit(1);
}
process.on("SIGINT", () => process.exit(130));
const machine = `${cpus()[0]?.model}, ${cpus().length} CPUs, Node ${process.version}`;
console.log(machine);
if (NO_DPDK) console.log(`${NO_DPDK}, so its figures are missing.`);
for (const { heading, cases } of sections) {
  console.log(`\n## ${heading}\n`);
  printRow("Case", "Burstline", "Peer", "Ratio", "Target");
  printRow(...WIDTHS.map((width) => "-".repeat(width)));
  for (const each of cases) await report(each);
}
const chart = drawChart(figures, machine);
if (chart) {
  writeFileSync(`${ROOT}${CHART}`, chart);
  console.log(`\nThe chart is in ${CHART}.`);
}
