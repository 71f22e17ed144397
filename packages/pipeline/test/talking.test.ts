// Timers, messages, commands and warnings, on real lcores.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { scratchFolder, waitFor } from "@burstline/harness";
import { defineMessage, type Launched, launch } from "@burstline/pipeline";
import { nullDriver } from "@burstline/pmd-memory";
import { afterEach, expect, test } from "vitest";

const [ticks, tick, act] = ["ticks", "tick", "act"].map(defineMessage);
let running: Launched;

const BEACON = `import { defineArgs, uint } from "@burstline/config";
  import { mbuf } from "@burstline/core";
  import { defineMessage, definePipeline, defineStage, handOff } from "@burstline/pipeline";
  const [ticks, tick, act] = ["ticks", "tick", "act"].map(defineMessage);
  const args = defineArgs({ ms: uint({ default: 20 }) });
  export const beacon = defineStage({
    name: "beacon",
    args,
    create({ args, every, after, onMessage, post, emit, outputs, pool, clock }) {
      let count = 0;
      const actions = {
        timeout: () => void setTimeout(() => {}),
        block: () => void after({ seconds: 0 }, () => { for (const end = clock.now() + 1e6; clock.now() < end; ); }),
        fail: () => null.x,
      };
      every({ milliseconds: args.ms }, () => {
        const m = pool.allocate();
        mbuf.append(m, 60);
        emit(m, outputs.out);
        post(tick, { ms: args.ms, count: ++count });
      });
      onMessage(ticks, () => count);
      onMessage(act, (name) => actions[name]());
      return () => {};
    },
  });
  export default definePipeline({
    name: "beacons",
    args,
    build({ args, command, ask, keep, onMessage }) {
      const heard = keep("heard", () => []);
      onMessage(tick, ({ ms }) => heard.push(ms));
      command("ticks", { help: "Count them", run: () => ask(ticks) });
      command("ms", { help: "The period", run: () => args.ms });
      return { away: handOff({ to: "beacon" }), beacon: { stage: beacon, args, to: "out" } };
    },
  });`;

async function start(code, ports = ["net_null0,no-rx=1", "net_null1,no-rx=1"]) {
  const file = join(scratchFolder(), "beacon.ts");
  writeFileSync(file, code);
  running = await launch(file, { drivers: [nullDriver], ports });
  const warnings = [];
  running.plane.on("stageWarning", (text) => warnings.push(text));
  return { plane: running.plane, warnings, file };
}

afterEach(() => running.close());

test("timers fire with no traffic, and all that they emit is sent and counted", async () => {
  const { plane, warnings } = await start(BEACON);
  const counts = new Map();
  plane.onMessage(tick, ({ count }, { port }) => counts.set(port, count));
  await waitFor("ticks", () => counts.get(0) >= 5 && counts.get(1) >= 5);
  await plane.stop();
  const sent = running.ports.map((port) => port.stats().txPackets);
  expect(sent).toEqual([counts.get(1), counts.get(0)]);
  expect([running.counters().beacon.out.out, warnings]).toEqual([sent[0] + sent[1], []]);
});

test("a reload ends the old timers, and brings its own commands", async () => {
  const { plane } = await start(BEACON);
  await waitFor("a tick", () => plane.kept("heard").length > 0);
  await running.reload("ms=30");
  const heard = plane.kept("heard");
  heard.length = 0;
  await waitFor("ticks", () => heard.length >= 6);
  expect([[...new Set(heard)], await plane.call("ms")]).toEqual([[30], 30]);
});

test("a command gathers an answer from each copy, for as long as they run", async () => {
  const { plane } = await start(BEACON);
  expect(plane.commands().map(({ name }) => name)).toEqual(["ticks", "ms"]);
  const copy = { node: "beacon", lcore: 2, queue: 0, reply: expect.any(Number) };
  expect(await plane.call("ticks")).toEqual([0, 1].map((port) => ({ ...copy, port })));
  await expect(plane.ask(act, "fail")).rejects.toThrow(/^stage beacon threw: .*beacon\.ts:14:\d+: Cannot read/);
  await plane.stop();
  await expect(plane.call("ticks")).rejects.toThrow("ticks: no stage is there for the message ticks");
  expect(await plane.call("ms")).toBe(20);
});

test("questions that wait are bounded", async () => {
  const { plane } = await start(BEACON);
  const stopping = plane.stop();
  const results = await Promise.allSettled(Array.from({ length: 1025 }, () => plane.ask(ticks)));
  await stopping;
  expect(results.slice(-2).map(({ reason }) => reason.code)).toEqual(["ENODEV", "EBUSY"]);
});

test("a stage that sets a timeout is told once, with its line, and one that blocks by its name", async () => {
  const { plane, warnings } = await start(BEACON);
  for (const name of ["timeout", "timeout", "block"]) await plane.ask(act, name);
  await waitFor("the second warning", () => warnings.length > 1);
  await plane.stop();
  expect(warnings).toEqual([
    expect.stringMatching(/^stage beacon: .*beacon\.ts:12:\d+: setTimeout .* Use after and every/),
    expect.stringMatching(/^stage beacon: it has kept its lcore for more than 200 ms/),
  ]);
});

test("so is a burst that blocks, and an interval at the top of a file", async () => {
  const stage = (top, body) => `import { defineStage } from "@burstline/pipeline";
    ${top}
    export default defineStage({ name: "slow", create: () => () => { ${body} } });`;
  const { warnings, file } = await start(stage("", ""), ["net_null0"]);
  await sleep(400);
  expect(warnings).toEqual([]);
  const block = "if (first) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000); first = false;";
  writeFileSync(file, stage("let first = true; setInterval(() => {}, 1000).unref();", block));
  await running.reload();
  await waitFor("both warnings", () => warnings.length === 2);
  expect(warnings).toEqual([expect.stringContaining("beacon.ts:2:"), expect.stringContaining("slow: it has kept")]);
});
