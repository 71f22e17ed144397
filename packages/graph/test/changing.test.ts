// What an lcore does while it makes its next graph.
import { arena, Lcore, Mempool } from "@burstline/core";
import { type Port, Ports } from "@burstline/ethdev";
import { waitFor } from "@burstline/harness";
import { importStage, Runner } from "@burstline/pipeline";
import { nullDriver } from "@burstline/pmd-memory";
import { afterAll, afterEach, beforeEach, expect, test } from "vitest";
import { Word } from "./changing-stages.js";

const lcore = new Lcore(1);
const pool = Mempool.create("changing", { count: 1024 });
const [counts, slowToMake, copiesItsState] = await Promise.all(
  ["counts", "slowToMake", "copiesItsState"].map((name) =>
    importStage(new URL("./changing-stages.js", import.meta.url), name),
  ),
);
const refuses = await importStage(new URL("./stages.js", import.meta.url), "refuses");
const ports = new Ports([nullDriver]);
const words = arena.allocate(4 * Word.Length) >> 2;
const read = (word) => arena.i32[words + word];
let runner: Runner;
let port: Port;
let errors: Error[];
let memoryBefore = 0;

beforeEach(async () => {
  arena.i32.fill(0, words, words + Word.Length);
  memoryBefore = arena.bytesInUse();
  errors = [];
  runner = new Runner(lcore).on("stageError", (error) => errors.push(error));
  port = await ports.attach("net_null0");
  await port.configure({ pool });
  await port.start();
});

afterEach(async () => {
  await runner.close();
  await ports.close();
  expect([errors, pool.inUse, arena.bytesInUse()]).toEqual([[], 0, memoryBefore]);
});

afterAll(() => lcore.stop());

/** The stages in a row, between the port's queues. Another `version` has them made again. */
function row(stages, version = 0) {
  const nodes = stages.map((stage, index) => {
    const args = stage === refuses ? undefined : { words, version, isFirst: index === stages.indexOf(stage) };
    return [`n${index}`, { stage, args, to: index + 1 < stages.length ? `n${index + 1}` : "tx" }];
  });
  return { rx: { receive: port, to: "n0" }, ...Object.fromEntries(nodes), tx: { transmit: port } };
}

async function untilMoreBursts() {
  const before = read(Word.Bursts);
  await waitFor("more bursts", () => read(Word.Bursts) > before);
}

test("the old graph forwards between the new stages' creation, whose timers wait for their own", async () => {
  await runner.run(row([counts]), { pool });
  await runner.run(row([counts, slowToMake, slowToMake]), { pool });
  expect(read(Word.BurstsAtLastCreate)).toBeGreaterThan(read(Word.BurstsAtCreate));
  await waitFor("both timers", () => read(Word.Ticks) === 2);
});

test("a stage that takes over kept state is made when its predecessor has stopped", async () => {
  for (let version = 0; version < 3; version++) {
    await runner.run(row([counts, copiesItsState, slowToMake, slowToMake], version), { pool });
    await untilMoreBursts();
  }
  expect(read(Word.Faults)).toBe(0);
});

test("a graph of several units of code passes each packet through every node", async () => {
  await runner.run(row(Array(120).fill(counts)), { pool });
  await untilMoreBursts();
  await runner.stop();
  const { rx, tx } = runner.counters();
  expect([tx.out.out, read(Word.Bursts)]).toEqual([rx.out.out, (120 * rx.out.out) / 32]);
});

test("a prepared graph starts only when it is run, also if a port has changed meanwhile", async () => {
  await runner.run(row([counts]), { pool });
  for (const changesPort of [false, true]) {
    const [next, ticks] = [row([counts, slowToMake], Number(changesPort)), read(Word.Ticks)];
    await runner.prepare(next, { pool });
    await untilMoreBursts();
    expect(read(Word.Ticks)).toBe(ticks);
    if (changesPort) await port.stop().then(() => port.start());
    await runner.run(next, { pool });
    await waitFor("its timer", () => read(Word.Ticks) > ticks);
    await runner.run(row([counts]), { pool });
  }
});

test("one that does not start, or is never run, leaves nothing behind", async () => {
  await runner.run(row([counts]), { pool });
  await expect(runner.prepare(row([counts, slowToMake, refuses]), { pool })).rejects.toThrow("not today");
  await runner.prepare(row([counts, slowToMake]), { pool });
  await untilMoreBursts();
  await runner.stop();
  expect(read(Word.Ticks)).toBe(0);
});
