// Work is counted, not timed: V8 counts each call and each pass through a block on the main thread.
import { Session } from "node:inspector/promises";
import { serveMetrics } from "@burstline/control";
import { drivers } from "@burstline/drivers";
import { Runtime } from "@burstline/runtime";
import { expect, test } from "vitest";
import { COMMANDS } from "../src/commands/commands.ts";
import { appOptions } from "../src/options/app-options.ts";
import { silent } from "../src/output.ts";
import { Interpreter } from "../src/shell/interpreter.ts";

const LINES = [
  ...["start", "show fwd stats all", "clear fwd stats all", "show config fwd", "show config rxtx", "show graph"],
  ...["show graph mermaid", "show port stats all", "show port xstats all", "show port info all", "set burst 16"],
  ...["SCRAPE", "monitor", "stop", "port stop all", "port start all"],
];

const session = new Session();
session.connect();
await session.post("Profiler.enable");
await session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });

async function workSinceLastAsked() {
  const { result } = await session.post("Profiler.takePreciseCoverage");
  const ours = result.filter(({ url }) => /\/(packages|apps)\/.*(?<!\.test\.ts)$/.test(url));
  const ranges = ours.flatMap(({ functions }) => functions.flatMap((each) => each.ranges));
  return ranges.reduce((sum, { count }) => sum + count, 0);
}

async function workOfEachLine(ports, queues) {
  const vdevs = Array.from({ length: ports }, (_, id) => `--vdev=net_null${id},no-rx=1`);
  const portDefaults = { rx: { count: queues }, tx: { count: queues } };
  const runtime = await Runtime.open({ eal: `--no-pci ${vdevs.join(" ")}`, drivers, portDefaults });
  const metrics = await serveMetrics(runtime, "0");
  const testpmd = { runtime, forwarding: runtime.forwarding, options: appOptions.parse([]).values, preferences: {} };
  const interpreter = new Interpreter(testpmd, COMMANDS, silent, runtime.ending);
  const work = new Map();
  try {
    for (const line of LINES) {
      await workSinceLastAsked();
      await (line === "SCRAPE" ? (await fetch(`${metrics.url}/metrics`)).text() : interpreter.run(line));
      work.set(line, await workSinceLastAsked());
    }
  } finally {
    await metrics.close();
    await runtime.close();
  }
  return work;
}

test.each([
  ["queues", [2, 32], [2, 256]],
  ["ports", [64, 1], [512, 1]],
])("eight times the %s take about eight times the work at most", { timeout: 120_000 }, async (_, few, many) => {
  const [little, much] = [await workOfEachLine(...few), await workOfEachLine(...many)];
  const growth = LINES.map((line) => [line, much.get(line) / little.get(line)]);
  expect(growth.filter(([, ratio]) => !(ratio < 10))).toEqual([]);
  expect(much.get("show fwd stats all")).toBeGreaterThan(4 * little.get("show fwd stats all"));
});
