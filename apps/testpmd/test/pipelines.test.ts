import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  commandLine,
  enterPrivateNetwork,
  ipFrame,
  NO_NETWORK,
  Program,
  scratchFolder,
  Testpmd,
  veth,
  Wire,
  waitFor,
} from "@burstline/harness";
import { expect, test } from "vitest";

const NULLS = ["net_null0", "net_null1"];
const HEAD = `import { defineArgs, uint } from "@burstline/config";
import { arena, mbuf } from "@burstline/core";
import { definePipeline, defineStage, distribute, merge, mirror } from "@burstline/pipeline";`;

function saved(code, file = join(scratchFolder(), "mine.ts")) {
  writeFileSync(file, `${HEAD}\n${code}`);
  return file;
}

const pipeline = (nodes) => `export default definePipeline({ name: "mine", build: () => (${nodes}) });`;
const dropper = (reason) =>
  `export default defineStage({ name: "mine", args: defineArgs({ n: uint() }), drops: ["${reason}"], counters: ["n"],
    create: ({ args, drops, counters }) => { counters.n.add(args.n ?? 0); return (burst) => burst.dropAll(drops.${reason}); } });`;
const shows = (testpmd, pattern) =>
  waitFor(`${pattern}`, async () => pattern.test(await testpmd.run("show fwd stats all")));

test("reload swaps the code or its arguments, keeps the counts, and shows an error while the old goes on", async () => {
  const file = saved(dropper("first"));
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app: [`--forward-mode=${file}`] });
  await testpmd.run("start");
  await shows(testpmd, /dropped, first/);
  saved("export default {{;", file);
  expect(await testpmd.run("reload")).toMatch(/^mine stays as it was: .*mine\.ts:4:17: Expected/);
  saved(dropper("second"), file);
  expect(await testpmd.run("reload m=1")).toContain('mine stays as it was: mine: unknown argument "m"');
  expect(await testpmd.run("reload n=5", "reload")).toBe("Reloaded mine\nReloaded mine\n");
  await shows(testpmd, /dropped, second/);
  const [, received, first, second, n] = /RX-packets: (\d+).*first: (\d+).*second: (\d+).*n: (\d+)/s
    .exec(await testpmd.run("stop"))
    .map(Number);
  expect([first + second, n]).toEqual([received, 10]);
  expect(await testpmd.run("set fwd io", "reload")).toContain("io is built in");
  expect(await testpmd.quit()).toBe(0);
});

test("--watch reloads when the file is saved, and again after a mistake", async () => {
  const file = saved(dropper("first"));
  const testpmd = await Testpmd.start({ vdevs: NULLS, app: [`--forward-mode=${file}`, "--watch", "-a"] });
  saved("export default 1 +;", file);
  await testpmd.prints("mine stays as it was");
  saved(dropper("second"), file);
  await testpmd.prints("Reloaded mine");
  await shows(testpmd, /dropped, second/);
  expect([await testpmd.quit(), testpmd.output.match(/stays as it was|Reloaded/g).length]).toEqual([0, 2]);
});

test.each([
  ["a link to the lcore that has it", [], "tx_q0_packets"],
  ["a queue of its own", ["--txq=2"], "tx_q1_packets"],
])("an lcore with no queue of a port gets %s", async (_, app, counter) => {
  const file = saved(pipeline('{ a: merge({ to: "back" }) }'));
  const vdevs = ["net_null0", "net_null1,no-rx=1"];
  const testpmd = await Testpmd.start({
    lcores: "(0-2)@(0-1)",
    vdevs,
    app: [`--forward-mode=${file}`, "--nb-cores=2", ...app],
  });
  await testpmd.run("start");
  await waitFor(counter, async () => (await testpmd.run("show port xstats 0")).match(`${counter}: [1-9]`));
  const [, received, total] = /all ports.*RX-packets: (\d+).*TX-total: (\d+)/s.exec(await testpmd.run("stop"));
  expect([total, await testpmd.count("TX-packets", 1)]).toEqual([received, 0]);
});

test("workers take the lcores that have no stream, and too few is an error", async () => {
  const file = saved(pipeline('{ spread: distribute({ workers: 2, to: "out" }) }'));
  const few = new Program(commandLine({ vdevs: NULLS, lcores: "(0-2)@(0-1)", app: [`--forward-mode=${file}`] }));
  expect([await few.exited, few.output]).toEqual([1, expect.stringContaining("hands packets to 2 more")]);
  const testpmd = await Testpmd.start({ vdevs: NULLS, lcores: "(0-3)@(0-1)", app: [`--forward-mode=${file}`, "-a"] });
  await waitFor("traffic", () => testpmd.count("TX-packets"));
  expect(await testpmd.quit()).toBe(0);
});

test("when one lcore has died, a reload says so and the others go on", async () => {
  const file = saved(`export default defineStage({ name: "mine",
    create: ({ ingress }) => () => { if (ingress.port === 1) process.exit(3); } });`);
  const app = [`--forward-mode=${file}`, "--nb-cores=2", "-a"];
  const testpmd = await Testpmd.start({ vdevs: NULLS, lcores: "(0-2)@(0-1)", app });
  await testpmd.prints("lcore 2 exited");
  expect(await testpmd.run("reload")).toContain("mine stays as it was: lcore 2 exited");
  const before = await testpmd.count("RX-packets", 0);
  await waitFor("traffic", async () => (await testpmd.count("RX-packets", 0)) > before);
  expect(await testpmd.quit()).toBe(1);
});

test("a stage that ends its thread has its packets counted and freed, and the next start has a new one", async () => {
  const file = saved(`export default defineStage({ name: "mine", drops: ["held"], create({ onDrain, discard, drops }) {
    const held = [];
    onDrain(() => { for (const m of held) discard(m, drops.held); });
    return (burst) => { held.push(burst.take(0)); if (held.length === 3) process.exit(3); };
  } });`);
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app: [`--forward-mode=${file}`] });
  for (let round = 0; round < 2; round++) {
    const mark = testpmd.output.length;
    await testpmd.run("start");
    await testpmd.prints("lcore 1 exited", mark);
    expect(await testpmd.run("stop")).toMatch(/held: 3\n.*lcore-died: 31\n.*RX-packets: 96 .*TX-packets: 62 /s);
    expect(await testpmd.run("dump_mempool")).toContain("in_use_count=0");
  }
});

test("what a pipeline owns is destroyed when another engine is chosen and it has stopped, and at the exit", async () => {
  const log = join(scratchFolder(), "log");
  writeFileSync(log, "");
  const file = saved(`import { appendFileSync } from "node:fs";
    export default definePipeline({ name: "mine", build({ own }) {
      own({ destroy: () => appendFileSync(${JSON.stringify(log)}, "x") });
      return { a: merge({ to: "out" }) };
    } });`);
  const testpmd = await Testpmd.start({ vdevs: NULLS, app: [`--forward-mode=${file}`, "-a"] });
  const after = async (line) => testpmd.run(line).then(() => readFileSync(log, "utf8"));
  expect([await after("set fwd io"), await after("stop"), await after(`set fwd ${file}`)]).toEqual(["", "x", "x"]);
  await testpmd.quit();
  expect(readFileSync(log, "utf8")).toBe("xx");
});

test("frames from a real interface all arrive, in order, through reloads", async ({ skip }) => {
  skip(NO_NETWORK !== false, NO_NETWORK || undefined);
  enterPrivateNetwork();
  for (const name of ["in", "out"]) veth(name);
  const [input, output] = [new Wire("in1"), new Wire("out1")];
  const file = saved(`export default defineStage({ name: "mine", args: defineArgs({ n: uint({ default: 0 }) }),
    create: ({ args }) => (burst) => { for (let i = 0; i < burst.count; i++) arena.u8[mbuf.data(burst.at(i)) + 50] = args.n; } });`);
  const vdevs = ["net_af_packet0,iface=in0", "net_af_packet1,iface=out0"];
  const testpmd = await Testpmd.start({ vdevs, app: [`--forward-mode=${file}`, "-a"] });
  let [sent, sending] = [0, true];
  const sender = (async () => {
    for (; sending; await sleep(1)) input.send(ipFrame({ sourcePort: sent++ }));
  })();
  for (const n of [1, 2, 3]) await sleep(100).then(() => testpmd.run(`reload n=${n}`));
  await sleep(100);
  sending = false;
  await sender;
  const got = await output.collect(sent);
  expect(got.map((frame) => frame.readUInt16BE(34))).toEqual(Array.from({ length: sent }, (_, number) => number));
  expect([...new Set(got.map((frame) => frame[50]))]).toEqual([0, 1, 2, 3]);
});
