import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { arena, Burst, Lcore, Mempool, mbuf } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { runExample, scratchFolder, waitFor } from "@burstline/harness";
import { importStage, loadStage, Runner } from "@burstline/pipeline";
import { nullDriver, ringDriver } from "@burstline/pmd-memory";
import { afterAll, afterEach, beforeEach, describe, expect, test } from "vitest";

const lcore = new Lcore(1);
const pool = Mempool.create("graphs", { count: 8192 });
const [numbers, deal, sink, ticks, refuses] = await Promise.all(
  ["numbers", "deal", "sink", "ticks", "refuses"].map((name) =>
    importStage(new URL("./stages.js", import.meta.url), name),
  ),
);
/** A ring that promises what a capture file does. */
const losslessDriver = {
  ...ringDriver,
  name: "net_lossless",
  aliases: [],
  probe: (probe) => ({ ...ringDriver.probe(probe), capabilities: { lossless: true } }),
};
const ports = new Ports([nullDriver, ringDriver, losslessDriver]);
let runner: Runner;
let memoryBefore = 0;

beforeEach(() => {
  memoryBefore = arena.bytesInUse();
  runner = new Runner(lcore);
});

afterEach(async () => {
  await runner.close();
  await ports.close();
  expect([pool.inUse, arena.bytesInUse()]).toEqual([0, memoryBefore]);
});

afterAll(() => lcore.stop());

async function started(name) {
  const port = await ports.attach(name);
  await port.configure({ pool });
  await port.start();
  return port;
}

async function numbersIn(port) {
  const [rx, burst, found] = [await port.openRx(), new Burst(), []];
  for (rx.receive(burst); burst.count > 0; rx.receive(burst)) {
    for (let index = 0; index < burst.count; index++) found.push(arena.view.getInt32(mbuf.data(burst.at(index))));
    burst.free();
  }
  burst.destroy();
  return found;
}

const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const source = (total, to) => ({ stage: numbers, args: `total=${total}`, to });
const fill = (port, total) => runner.step({ fill: source(total, "into"), into: { transmit: port } }, 1000, { pool });

test("packets branch, merge and drop, and every one is counted", async () => {
  const [a, b] = [await started("net_ring0"), await started("net_ring1")];
  const graph = {
    source: source(1000, "deal"),
    deal: { stage: deal, to: { zero: "a", one: "b", two: "a" } },
    a: { transmit: a },
    b: { transmit: b },
  };
  await runner.step(graph, 1000, { pool });
  expect(await numbersIn(b)).toEqual(upTo(1000).filter((n) => n % 4 === 1));
  expect((await numbersIn(a)).sort((x, y) => x - y)).toEqual(upTo(1000).filter((n) => n % 2 === 0));
  expect(runner.counters()).toMatchObject({
    deal: { in: 1000, out: { zero: 250, one: 250, two: 250 }, drops: { three: 250 } },
    a: { in: 500, out: { out: 500 } },
  });
});

test("a full queue and a stage with no output drop by name", async () => {
  const graph = {
    one: source(1100, "ring"),
    ring: { transmit: await started("net_ring0") },
    two: source(5, "sink"),
    sink: { stage: sink },
  };
  await runner.step(graph, 1000, { pool });
  expect(runner.counters()).toMatchObject({
    ring: { out: { out: 1023 }, drops: { "queue-full": 77 } },
    sink: { drops: { "no-output": 5 } },
  });
});

test("a stage with optional input runs once in each round, with packets or without", async () => {
  const port = await started("net_ring0");
  await fill(port, 40);
  const graph = {
    rx: { receive: port, to: "ticks" },
    ticks: { stage: ticks, to: "sink" },
    busy: source(1000, "sink"),
    sink: { stage: sink },
  };
  await runner.step(graph, 10, { pool });
  expect(runner.counters().ticks).toMatchObject({ in: 40, counters: { calls: 10 } });
});

test("packets of a lossless port wait for room, also across a stop", async () => {
  const [input, output] = [await started("net_lossless0"), await started("net_ring0")];
  await fill(input, 500);
  await fill(output, 1000);
  const graph = { rx: { receive: input, to: "tx" }, tx: { transmit: output } };
  await runner.step(graph, 100, { pool });
  const first = await numbersIn(output);
  await runner.step(graph, 100, { pool });
  expect([first.length, [...first.slice(1000), ...(await numbersIn(output))]]).toEqual([1023, upTo(500)]);
});

test("ports stop, change and close under traffic, while a stage keeps its state", async () => {
  const [kept, closed, other] = [await started("net_ring0"), await started("net_null0"), await started("net_null1")];
  await runner.run(
    { once: source(100, "ring"), ring: { transmit: kept }, rx: { receive: other, to: "tx" }, tx: { transmit: closed } },
    { pool },
  );
  const grows = (read) => {
    const before = read(runner.counters().tx);
    return waitFor("the count", () => read(runner.counters().tx) > before);
  };
  await grows(({ out }) => out.out);
  await closed.stop();
  await grows(({ drops }) => drops["queue-full"]);
  await closed.start();
  await grows(({ out }) => out.out);
  await closed.close();
  await grows(({ drops }) => drops["device-gone"]);
  await runner.stop();
  const { rx, tx } = runner.counters();
  expect(rx.out.out).toBe(tx.out.out + tx.drops["queue-full"] + tx.drops["device-gone"]);
  expect(await numbersIn(kept)).toEqual(upTo(100));
});

test("a graph that does not start leaves the old one running", async () => {
  const port = await started("net_null0");
  const graph = { rx: { receive: port, to: "tx" }, tx: { transmit: port } };
  await runner.run(graph, { pool });
  await expect(runner.run({ ...graph, bad: { stage: refuses, to: "tx" } }, { pool })).rejects.toThrow(
    "stage refuses did not start: not today",
  );
  const before = port.stats().txPackets;
  await waitFor("traffic", () => port.stats().txPackets > before);
});

test.each([
  [{ a: source(1, "snik"), sink: { stage: sink } }, 'node a: there is no node snik; did you mean "sink"?'],
  [{ a: { stage: deal, to: { zero: "b", two: "b" } }, b: { stage: sink } }, "node a: its output one leads nowhere"],
  [{ a: { stage: ticks, to: { otu: "a" } } }, "ticks has no output otu"],
  [{ a: { stage: ticks, to: "b" }, b: { stage: ticks, to: "a" } }, "on a cycle: a -> b -> a"],
  [{ a: source(1, "a") }, "a takes no packets"],
  [{ a: { stage: sink, args: "x=1" } }, "sink: it takes no arguments"],
])("a graph is checked first: %#", (graph, message) => expect(runner.run(graph, { pool })).rejects.toThrow(message));

describe("a user's file", () => {
  const HEAD = 'import { defineStage } from "@burstline/pipeline";\n';

  function file(text, encoding = "utf8", folder = scratchFolder()) {
    writeFileSync(join(folder, "stage.ts"), text, encoding);
    return join(folder, "stage.ts");
  }

  test.each([
    ['throw new Error("oops")', "oops"],
    ["burst.drop(0, drops.misspelt)", "the stage has no such drop reason"],
    ["burst.drop(burst.count, drops.real)", "the stage has no such packet"],
  ])("that does %s is reported once, by its line, and its packets are freed", async (mistake, message) => {
    const body = `export default defineStage({ name: "faulty", drops: ["real"], create: ({ drops }) => (burst: any) => {\nburst.drop(1, drops.real);\n  ${mistake};\n} });`;
    const errors = [];
    const reported = once(
      runner.on("stageError", (error) => errors.push(error.message)),
      "stageError",
    );
    const graph = {
      rx: { receive: await started("net_null0"), to: "user" },
      user: { stage: await loadStage(file(HEAD + body)), to: "sink" },
      sink: { stage: sink },
    };
    await Promise.all([runner.step(graph, 5, { pool }), reported]);
    expect(errors).toEqual([expect.stringMatching(new RegExp(`^stage faulty threw: .*stage.ts:4:\\d+: ${message}$`))]);
    expect(runner.counters()).toMatchObject({ user: { drops: { "stage-error": 160, real: 0 } }, sink: { in: 0 } });
  });

  test.each([
    ["// a stage\nexport default {{;\n", /stage\.ts:2:17: Expected/],
    ['import "./absent.ts";', /stage\.ts:1:8: Could not resolve/],
    ['\n\nthrow new Error("early");', /stage\.ts:3:7: early/],
    ["export const stage = 1;", /stage\.ts: not a stage: write `export default/],
    ['export default { name: "x", create() {}, drops: "one" };', /lists of different names/],
    ['import { mbuff } from "@burstline/core"; mbuff();', /stage\.ts: .*does not provide an export named 'mbuff'/],
  ])("%j is refused", (text, message) => expect(loadStage(file(text))).rejects.toThrow(message));

  test.each([
    [
      "with a BOM and CRLF",
      `\ufeff${HEAD}export default defineStage({ name: "größe", create: () => () => {} });`.replaceAll("\n", "\r\n"),
    ],
    ["in UTF-16", `\ufeff${HEAD}export default defineStage({ name: "größe", create: () => () => {} });`, "utf16le"],
    [
      "with code in a string",
      'const s = `\nvar a = 1;\nimport x from "y";\n`; export default { name: s.includes("\\nvar a = 1;\\nimport") ? "größe" : s, create() {} };',
    ],
    [
      "with a var declared twice",
      'var n = "a"; console.assert(n); var n = "größe"; export default { name: n, create() {} };',
    ],
    [
      "with an enum, a namespace import and await",
      'import * as path from "node:path"; enum E { größe } export default { name: await path.basename(E[0]), create() {} };',
    ],
  ])("%s loads", async (_, text, encoding) => expect((await loadStage(file(text, encoding))).name).toBe("größe"));

  test("may import its neighbours, CommonJS ones too", async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, "name.cjs"), 'exports.name = require("node:path").basename("/a/found");');
    const stage = await loadStage(
      file('import { name } from "./name.cjs"; export default { name, create() {} };', "utf8", folder),
    );
    expect(stage.name).toBe("found");
  });
});

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/graph/README.md");
  expect(printed).toBe(promised);
});
