import { arena } from "@burstline/core";
import { codeBlocks, EFFORT, Program, ROOT } from "@burstline/harness";
import { FlowTable, Lpm } from "@burstline/tables";
import fc from "fast-check";
import { expect, test } from "vitest";
import { wrongAnswers } from "./other-thread.js";
import { churn } from "./table-readers.js";

const { i32 } = arena;
const [key, value] = [arena.allocate(64), arena.allocate(64)];
const range = (length) => Array.from({ length }, (_, index) => index);
const wordsOf = (bytes) => [...new Int32Array(bytes.buffer)];

function keyed(n) {
  i32[key >> 2] = n;
  return key;
}

function iterated(table, now) {
  const found = [];
  for (let at = table.iterate(0, key, value, now); at !== 0; at = table.iterate(at, key, value, now))
    found.push([i32[key >> 2], i32[value >> 2]]);
  return found;
}

test.each([false, true])("agrees with a map whose entries age, with reportsExpiry %s", (reportsExpiry) => {
  const action = fc.constantFrom("set", "insert", "lookup", "peek", "delete", "expire", "list");
  const step = fc.tuple(action, fc.nat(12), fc.option(fc.nat(90), { nil: undefined, freq: 2 }), fc.nat(6));
  const property = (steps) => {
    const table = FlowTable.create({ capacity: 400, keySize: 4, valueSize: 4, timeout: 50, reportsExpiry });
    const flows = new Map();
    /** The key of each flow that has expired and has not been reported, by its value. */
    const expired = new Map();
    const report = (n, word) => {
      expect(expired.get(i32[word >> 2])).toBe(i32[n >> 2]);
      expired.delete(i32[word >> 2]);
    };
    let now = 2 ** 40;
    const age = () => {
      for (const [n, flow] of flows)
        if (now - flow.lastUsed >= flow.timeout && flows.delete(n)) expired.set(flow.word, n);
    };
    for (const [word, [action, n, timeout, wait]] of steps.entries()) {
      now += wait;
      age();
      const flow = flows.get(n);
      const written = { word, lastUsed: now, timeout: timeout ?? flow?.timeout ?? 50 };
      i32[value >> 2] = word;
      if (action === "set") {
        expect(table.set(keyed(n), value, now, timeout)).toBe(true);
        flows.set(n, written);
      } else if (action === "insert") {
        expect(table.insert(keyed(n), value, now, timeout)).toBe(flow ? "present" : "added");
        if (!flow) flows.set(n, written);
      } else if (action === "delete") {
        if (flows.delete(n) || !reportsExpiry) table.delete(keyed(n));
      } else if (action === "expire") {
        const before = expired.size;
        if (reportsExpiry) expect(table.expire(now, report, 40 * n)).toBe(before - expired.size);
      } else if (action === "list") {
        expect(iterated(table, now).sort()).toEqual([...flows].map(([n, { word }]) => [n, word]).sort());
        const copies = [...table.entries(now)].map(({ key, value, ...age }) => [
          wordsOf(key)[0],
          { word: wordsOf(value)[0], ...age },
        ]);
        expect(new Map(copies)).toEqual(flows);
        const copy = table.get(new Uint8Array(Int32Array.of(n).buffer), now);
        expect(copy && wordsOf(copy)[0]).toBe(flow?.word);
      } else {
        expect(table[action](keyed(n), value, now) ? i32[value >> 2] : undefined).toBe(flow?.word);
        if (flow && action === "lookup") flow.lastUsed = now;
      }
    }
    age();
    expect(table.count(now)).toBe(flows.size);
    if (reportsExpiry) {
      table.expire(now, report);
      expect(expired.size).toBe(0);
    }
    table.destroy();
  };
  fc.assert(fc.property(fc.array(step, { maxLength: 200, size: "max" }), property), { numRuns: 60 * EFFORT });
});

test("expired flows keep their room until calls of bounded work have gone round the table", () => {
  const table = FlowTable.create({ capacity: 1000, keySize: 4, valueSize: 0, timeout: 10, reportsExpiry: true });
  const taken = range(10_000).filter((n) => table.set(keyed(n), value, 0));
  expect([taken.length, table.insert(keyed(-1), value, 10)]).toEqual([table.slotCount, "full"]);
  const reported = [];
  const counts = range(100).map(() => table.expire(10, (n) => reported.push(i32[n >> 2]), table.slotCount / 100));
  expect(new Set(counts)).toEqual(new Set([16]));
  expect(reported.sort((a, b) => a - b)).toEqual(taken);
  expect(table.insert(keyed(-1), value, 10)).toBe("added");
  table.destroy();
});

test("a callback may use the table, and one that throws leaves it whole", () => {
  const table = FlowTable.create({ capacity: 5, keySize: 4, valueSize: 4, reportsExpiry: true });
  table.set(keyed(1), value, 0, 5);
  table.set(keyed(2), value, 0);
  const replace = (n, word) => {
    table.delete(keyed(2));
    table.set(n, word, 5, 5);
    throw new Error("no");
  };
  expect(() => table.expire(5, replace)).toThrow("no");
  expect(iterated(table, 5).map(([n]) => n)).toEqual([1]);
  expect([table.expire(9, () => {}), table.expire(10, () => {})]).toEqual([0, 1]);
  table.destroy();
});

test("a reader with no clock sees the table as its last writer did", () => {
  const table = FlowTable.create({ capacity: 100, keySize: 4, valueSize: 0, timeout: 10 });
  for (const now of [100, 105, 112]) table.set(keyed(now), value, now);
  const other = FlowTable.at(table.address);
  expect([...other.entries()].map(({ lastUsed }) => lastUsed).sort()).toEqual([105, 112]);
  expect([other.count(), other.get(Uint8Array.of(100, 0, 0, 0))]).toEqual([2, undefined]);
  table.destroy();
});

test("names a misuse", () => {
  const shape = { capacity: 1, keySize: 4, valueSize: 4 };
  const table = FlowTable.create(shape);
  expect(() => table.expire(0, () => {})).toThrow("reportsExpiry: true");
  expect(() => FlowTable.create({ ...shape, reportsExpiry: true }).expire(0, () => {}, -1)).toThrow("limit must be");
  expect(() => table.get(key)).toThrow("Uint8Array of 4 bytes");
  expect(() => FlowTable.at(Lpm.create().address)).toThrow("is not a flow table");
  table.destroy();
  expect(() => FlowTable.at(table.address)).toThrow("was destroyed");
});

test("holds its capacity, then refuses rather than push a flow out, until flows have aged", () => {
  const table = FlowTable.create({ capacity: 20_000, keySize: 4, valueSize: 0, timeout: 10 });
  const taken = range(40_000).filter((n) => table.set(keyed(n), value, 0));
  expect(taken[19_999]).toBe(19_999);
  expect(taken.length).toBeLessThanOrEqual(32_000);
  expect(taken.every((n) => table.lookup(keyed(n), value, 0))).toBe(true);
  expect(range(20_000).every((n) => table.set(keyed(~n), value, 10))).toBe(true);
  expect(table.count(10)).toBe(20_000);
  table.destroy();
});

test("names a bad option", () => {
  const good = { capacity: 1, keySize: 4, valueSize: 4 };
  for (const [option, bad] of Object.entries({ capacity: 0.5, keySize: 6, valueSize: undefined, timeout: 0 })) {
    expect(() => FlowTable.create({ ...good, [option]: bad })).toThrow(`flow table: ${option} must be`);
  }
});

test("a reader never gets a torn value or another flow's, with writers on both threads", async () => {
  const table = FlowTable.create({ capacity: 5, keySize: 4, valueSize: 32 });
  const write = (n, round) => {
    i32.fill(round, value >> 2, (value >> 2) + 8)[value >> 2] = n;
    table.set(keyed(n), value, 0);
  };
  write(0, 0);
  const change = (round) => {
    write(0, round);
    write(1 + (round % 3), round);
    table.delete(key);
  };
  expect(await wrongAnswers("readFlows", { address: table.address }, change)).toBe(0);
  expect(await wrongAnswers("listFlows", { address: table.address }, change)).toBe(0);
});

test("of two threads that add and expire the same flows, only one adds each, and only one reports it", async () => {
  const table = FlowTable.create({ capacity: 5, keySize: 4, valueSize: 0, reportsExpiry: true });
  const counts = arena.allocate(8);
  const change = churn(table, counts);
  await wrongAnswers("churnFlows", { address: table.address, counts: counts + 4 }, change);
  const left = table.expire(2, () => {});
  // The other thread may have been ended between a change and its count.
  expect(Math.abs(i32[counts >> 2] + i32[(counts >> 2) + 1] - left)).toBeLessThanOrEqual(1);
});

test("the manual's example of expiry prints what it says", async () => {
  const [, code] = codeBlocks("docs/tables.md", "ts");
  const program = new Program([process.execPath, "--input-type=module", "--eval", code], { cwd: ROOT });
  const promised = [...code.matchAll(/; \/\/ (.*)/g)].map(([, line]) => `${line}\n`).join("");
  expect([await program.exited, program.output]).toEqual([0, promised]);
});
