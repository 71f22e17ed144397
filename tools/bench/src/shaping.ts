// How true the software scheduler is to its rates, and what it costs. DPDK has none on these ports.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { enterPrivateNetwork, NO_NETWORK, ROOT, Testpmd, veth } from "@burstline/harness";
import { COLLECTION_FLAGS, collectionsDuring } from "./collections.ts";
import { type Case, type Figure, figureOf, median } from "./race.ts";
import type { Setting } from "./shaping-probe.ts";

const SECONDS = 5;

/** The five levels of DPDK's test plans, with this rate in bytes a second on the group of two queues. */
const hierarchy = (rate: number): string[] => [
  `add port tm node shaper profile 0 1 ${rate} 0 ${rate} 0 0 0`,
  "add port tm nonleaf node 0 1000000 -1 0 1 0 -1 1 0 0",
  "add port tm nonleaf node 0 900000 1000000 0 1 1 -1 1 0 0",
  "add port tm nonleaf node 0 800000 900000 0 1 2 -1 1 0 0",
  "add port tm nonleaf node 0 700000 800000 0 1 3 1 1 0 0",
  "add port tm leaf node 0 0 700000 0 1 4 -1 0 0xffffffff 0 0",
  "add port tm leaf node 0 1 700000 0 3 4 -1 0 0xffffffff 0 0",
  "port tm hierarchy commit 0 no",
];

/** What the far end of the veth has received, by the kernel's count, and when. */
function sample(): [bytes: number, milliseconds: number] {
  const [, bytes] = /wire1:\s*(\d+)/.exec(readFileSync("/proc/thread-self/net/dev", "utf8")) ?? [];
  return [Number(bytes), performance.now()];
}

/** Of some seconds of a flood, the one that is furthest from the rate. */
async function accuracy(megabits: number, queues: number, commands: readonly string[]): Promise<Figure> {
  enterPrivateNetwork();
  veth("wire");
  const testpmd = await Testpmd.start({
    vdevs: [`net_af_packet0,iface=wire0,qpairs=${queues}`],
    app: ["--port-topology=loop", "--forward-mode=txonly", "--txpkts=1024", `--rxq=${queues}`, `--txq=${queues}`],
  });
  await testpmd.run(...commands, "start");
  await sleep(500);
  const rates: number[] = [];
  while (rates.length < SECONDS) {
    const [before, began] = sample();
    await sleep(1000);
    const [after, ended] = sample();
    rates.push((8 * (after - before)) / (ended - began) / 1000);
  }
  await testpmd.quit();
  const [worst] = rates.toSorted((a, b) => Math.abs(b - megabits) - Math.abs(a - megabits));
  return figureOf("Mbit/s", [worst], [megabits]);
}

/** For each setting, its rates in Mpps. */
async function probe(...settings: Setting[]): Promise<number[][]> {
  const args = [`${ROOT}tools/bench/dist/shaping-probe.js`, ...settings.map((setting) => JSON.stringify(setting))];
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
}

async function besideUnshaped(setting: Setting): Promise<Figure> {
  const [ours, unshaped] = await probe(setting, { leaves: setting.leaves });
  return figureOf("Mpps", ours, unshaped);
}

/** The root allows 30% of the unshaped rate, and more is offered, so packets wait in the leaves. */
async function overloaded(leaves: number): Promise<Figure> {
  const [unshaped] = await probe({ leaves });
  return besideUnshaped({ leaves, shaping: "overloaded", limit: 0.3 * median(unshaped) });
}

async function growth(shaping: Setting["shaping"]): Promise<Figure> {
  const rates = await probe({ leaves: 10_000, shaping }, { leaves: 1000, shaping });
  const [many, few] = rates.map((each) => each.map((rate) => 1000 / rate));
  return figureOf("ns", many, few);
}

async function collections(): Promise<Figure> {
  const app = ["--port-topology=loop", "--rxq=2", "--txq=2"];
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app, node: COLLECTION_FLAGS });
  return { unit: "", ours: await collectionsDuring(testpmd, hierarchy(1e9)) };
}

const TRUE_TO_RATE = { peer: "its rate", target: "within 2%", skip: NO_NETWORK };
const A_QUARTER = { peer: "unshaped", target: "0.25x" };
const NO_GROWTH = { peer: "1,000 leaves", target: "1x" };

export const shapingCases: Case[] = [
  { name: "shaping: a group at 16 Mbit/s", ...TRUE_TO_RATE, measure: () => accuracy(16, 2, hierarchy(2e6)) },
  { name: "shaping: a group at 1 Gbit/s", ...TRUE_TO_RATE, measure: () => accuracy(1000, 2, hierarchy(125e6)) },
  {
    name: "shaping: a queue at 100 Mbit/s",
    ...TRUE_TO_RATE,
    measure: () => accuracy(100, 1, ["set port 0 queue 0 rate 100"]),
  },
  {
    name: "shaping: 1,000 leaves, within their rates",
    ...A_QUARTER,
    measure: () => besideUnshaped({ leaves: 1000, shaping: "within" }),
  },
  {
    name: "shaping: 1,000 leaves, every packet queued",
    ...A_QUARTER,
    measure: () => besideUnshaped({ leaves: 1000, shaping: "queued" }),
  },
  { name: "shaping: 1,000 leaves, at the root's limit", ...A_QUARTER, measure: () => overloaded(1000) },
  { name: "shaping: 10,000 leaves, within their rates", ...NO_GROWTH, measure: () => growth("within") },
  { name: "shaping: 10,000 leaves, every packet queued", ...NO_GROWTH, measure: () => growth("queued") },
  { name: "shaping: garbage collections", target: "none", measure: collections },
];
