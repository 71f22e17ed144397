import { once } from "node:events";
import { parseLogRule } from "@burstline/config";
import { arena, Lcore, LogType, Mempool, setLogLevel } from "@burstline/core";
import { runExample, waitFor } from "@burstline/harness";
import { expect, onTestFinished, test } from "vitest";

const job = (name, args) => ({ module: new URL("./jobs.js", import.meta.url).href, export: name, args });

function startLcore(id, options) {
  const lcore = new Lcore(id, options);
  onTestFinished(() => lcore.stop());
  return lcore;
}

test("calls are answered in order, and a failure is only that call's", async () => {
  const lcore = startLcore(5);
  const calls = [job("identify", 1), job("fail", "no"), job("absent"), job("identify", 2)];
  const [first, failed, absent, last] = await Promise.allSettled(calls.map((call) => lcore.call(call)));
  expect([first.value, failed.reason.message, absent.reason.code, last.value]).toEqual([
    { args: 1, id: 5 },
    "no",
    "ENOENT",
    { args: 2, id: 5 },
  ]);
});

test("once a call has been answered, the old poller never runs again", async () => {
  const lcore = startLcore(1);
  const slots = [arena.allocate(8), arena.allocate(8)];
  for (let round = 0; round < 50; round++) {
    const [now, old] = [slots[round % 2] >> 3, slots[1 - (round % 2)] >> 3];
    await lcore.call(job("count", now << 3));
    const [before, frozen] = [arena.f64[now], arena.f64[old]];
    await waitFor("the new poller", () => arena.f64[now] > before);
    expect(arena.f64[old]).toBe(frozen);
  }
});

test.each([
  ["hang", /did not answer for 2 s/],
  ["exit", /lcore 1 exited/],
])("an lcore that does %s is reported, and gives back its cache", async (name, message) => {
  const pool = Mempool.create(name, { count: 1024 });
  const lcore = startLcore(1, { patience: 2000 });
  await lcore.call(job("cacheSome", pool.address));
  expect(pool.cached).toBeGreaterThan(0);
  const died = once(lcore, "died");
  await expect(lcore.call(job(name))).rejects.toThrow(message);
  expect([(await died)[0].message, pool.cached, pool.inUse]).toEqual([expect.stringMatching(message), 0, 0]);
  await expect(lcore.call(job("identify"))).rejects.toThrow(message);
});

test("a poll that never ends is reported, and a slow one is not", async () => {
  const [stuck, slow] = [1, 2].map((id) => startLcore(id, { patience: 500 }));
  const stalled = [];
  for (const lcore of [stuck, slow]) await lcore.on("stalled", () => stalled.push(lcore.id)).call(job("identify"));
  await slow.call(job("doze", 100));
  await stuck.call(job("doze", 60_000));
  await once(stuck, "stalled");
  expect([stalled, stuck.alive]).toEqual([[1], true]);
});

test("the last log rule that matches decides, on every thread", async () => {
  const lcore = startLcore(1);
  const levels = async () => [new LogType("pmd.net.a").enabled("debug"), await lcore.call(job("logs", "pmd.net.b"))];
  expect(await levels()).toEqual([false, false]);
  setLogLevel(parseLogRule("pmd.net.*:debug"));
  expect(await levels()).toEqual([true, true]);
  setLogLevel(parseLogRule("pmd.*b$,info"));
  expect(await levels()).toEqual([true, false]);
  setLogLevel(parseLogRule("error"));
  expect(new LogType("pmd.net.a").enabled("warning")).toBe(false);
});

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/core/README.md");
  expect(printed).toBe(promised);
});
