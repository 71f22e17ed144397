// npm run bench [-- WORD...] runs the cases whose names contain a word, or all of them.
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { killAll, NO_DPDK, ROOT, removeScratchFolders } from "@burstline/harness";
import { cardDriverCases } from "./card-drivers.ts";
import { type Comparison, drawChart } from "./chart.ts";
import { controlCases } from "./control.ts";
import { failsafeCases } from "./failsafe.ts";
import { flowRuleCases } from "./flow-rules.ts";
import { footprintCases } from "./footprint.ts";
import { CHARTED, forwardingCases } from "./forwarding.ts";
import { hostPortCases } from "./host-ports.ts";
import { modelledCardCases } from "./modelled-card.ts";
import { pipelineCases } from "./pipelines.ts";
import type { Figure } from "./race.ts";
import { routerCases } from "./router.ts";

const CHART = "docs/speed.svg";
const WIDTHS = [42, 12, 12, 7, 12];

const words = process.argv.slice(2);
const cases = [
  ...forwardingCases,
  ...hostPortCases,
  ...failsafeCases,
  ...flowRuleCases,
  ...pipelineCases,
  ...routerCases,
  ...controlCases,
  ...cardDriverCases,
  ...modelledCardCases,
  ...footprintCases,
].filter(({ name }) => words.length === 0 || words.some((word) => name.includes(word)));

function printRow(...cells: string[]): void {
  console.log(`| ${WIDTHS.map((width, column) => (cells[column] ?? "").padEnd(width)).join(" | ")} |`);
}

function cellsOf({ ours, dpdk, ratio, unit }: Figure): string[] {
  const amount = (value: number | undefined): string =>
    value === undefined ? "" : `${Number(value.toPrecision(3))} ${unit}`;
  return [amount(ours), amount(dpdk), ratio === undefined ? "" : `${ratio.toFixed(2)}x`];
}

if (cases.length === 0) {
  console.error(`bench: no case has any of these in its name: ${words.join(", ")}`);
  process.exit(1);
}
process.on("SIGINT", () => process.exit(130));
const machine = `${cpus()[0]?.model}, ${cpus().length} CPUs, Node ${process.version}`;
const figures = new Map<string, Figure>();
console.log(machine);
if (NO_DPDK) console.log(`${NO_DPDK}, so these are Burstline's figures alone.`);
console.log();
printRow("Case", "Burstline", "DPDK", "Ratio", "Target");
printRow(...WIDTHS.map((width) => "-".repeat(width)));
for (const { name, target = "", skip, measure } of cases) {
  try {
    if (!skip) figures.set(name, await measure());
    const figure = figures.get(name);
    printRow(name, ...(figure ? [...cellsOf(figure), target] : [`skipped: ${skip}`]));
  } catch (error) {
    printRow(name, "failed");
    console.error((error as Error).message);
    process.exitCode = 1;
  }
  killAll();
  removeScratchFolders();
}
if (CHARTED.every((name) => figures.get(name)?.dpdk)) {
  const rows = CHARTED.map((name) => ({ name, ...figures.get(name) }) as Comparison);
  writeFileSync(`${ROOT}${CHART}`, drawChart(rows, machine));
  console.log(`\nThe chart is in ${CHART}.`);
}
