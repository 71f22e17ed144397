import { readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Debugger, Program, ROOT, scratchFolder } from "@burstline/harness";
import { expect, test } from "vitest";

const PATIENCE = 3000;
const INSPECT = "--inspect=127.0.0.1:0";
const TSX = `--import=${pathToFileURL(createRequire(import.meta.url).resolve("tsx"))}`;

const STAGE = `import { defineStage } from "@burstline/pipeline";
interface Unused { a: 1 }
const stage = defineStage({
  name: "my-stage", input: "none", outputs: [],
  create() {
    const state = { stuck: false, sum: 0 };
    return (burst: { count: number }) => {
      for (let step = 0; step < 1e5 || state.stuck; step++) state.sum += Math.sqrt(step + burst.count);
    };
  },
});`;
const LOOP_LINE = 8;

/** At each line of input it calls on the lcore. At the end of input it ends in the way that its argument names. */
const program = (stage) => `
  import { Lcore, Mempool } from "@burstline/core";
  import { loadStage, Runner } from "@burstline/pipeline";
  const lcore = new Lcore(1, { patience: ${PATIENCE} }).on("stalled", () => console.log("stalled"));
  const [runner, pool] = [new Runner(lcore), Mempool.create("pool", { count: 1024 })];
  const graph = { node: { stage: ${stage}, to: {} } };
  await runner.run(graph, { pool });
  console.log("running");
  process.stdin.on("data", () => runner.run(graph, { pool }).then(() => "answered", String).then(console.log));
  process.stdin.on("end", () => (process.argv[2] === "exit" ? process.exit() : lcore.stop()));`;

async function start(...args) {
  const cwd = scratchFolder();
  symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
  writeFileSync(join(cwd, "stage.ts"), `${STAGE} export default stage;`);
  writeFileSync(join(cwd, "loads.mjs"), program('await loadStage("stage.ts")'));
  writeFileSync(join(cwd, "defines.mts"), STAGE + program("stage"));
  const running = new Program([process.execPath, ...args], { cwd });
  await running.prints("running");
  return { cwd, running };
}

test.each([
  ["a stage's own file", "stage.ts", ["loads.mjs"]],
  ["the program's file", "defines.mts", [TSX, "defines.mts"]],
])("a debugger stops an lcore at a line of %s", async (_, file, args) => {
  const { cwd, running } = await start(INSPECT, ...args);
  const client = await Debugger.attach(running, "lcore 1");
  const [{ callFrameId }, caller] = await client.runTo(join(cwd, file), LOOP_LINE);
  const { result } = await client.ask("Debugger.evaluateOnCallFrame", { callFrameId, expression: "state.stuck" });
  expect([result.value, caller.functionName]).toEqual([false, "stage_my_stage"]);
  client.close();
  running.child.stdin.end();
  expect(await running.exited).toBe(0);
});

test("the watchdog lets a paused lcore be, and ends one that is stuck", { timeout: 60_000 }, async () => {
  const { cwd, running } = await start(INSPECT, "loads.mjs");
  const client = await Debugger.attach(running, "lcore 1");
  await client.runTo(join(cwd, "stage.ts"), LOOP_LINE);
  await sleep(1.5 * PATIENCE);
  running.child.stdin.write("call\n");
  await sleep(1.5 * PATIENCE);
  expect(running.output).not.toMatch(/stalled|answer/);
  await client.ask("Debugger.resume");
  await running.prints("answered");

  await client.ask("Debugger.disable");
  await client.ask("Debugger.enable");
  const [{ callFrameId }] = await client.runTo(join(cwd, "stage.ts"), LOOP_LINE);
  await client.ask("Debugger.evaluateOnCallFrame", { callFrameId, expression: "state.stuck = true" });
  await client.ask("Debugger.resume");
  await running.prints("stalled");
  running.child.stdin.write("call\n");
  await running.prints("lcore 1 did not answer for 3 s, and was ended");
  client.close();
});

test.each(["stop", "exit"])("--cpu-prof names the stage, in the profile of an lcore that ends by %s", async (end) => {
  const { cwd, running } = await start("--cpu-prof", "loads.mjs", end);
  await sleep(500);
  running.child.stdin.end();
  expect(await running.exited).toBe(0);
  const profiles = readdirSync(cwd).filter((name) => name.endsWith(".cpuprofile"));
  const nodes = profiles.flatMap((name) => JSON.parse(readFileSync(join(cwd, name), "utf8")).nodes);
  const children = nodes.flatMap(({ callFrame, children = [] }) =>
    callFrame.functionName === "stage_my_stage" ? children : [],
  );
  const inside = nodes.filter(({ id, callFrame }) => children.includes(id) && callFrame.url.includes("/stage.ts"));
  expect([profiles.length, inside.some(({ hitCount }) => hitCount > 0)]).toEqual([2, true]);
});
