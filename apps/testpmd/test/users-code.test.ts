// Drivers by -d, and a debugger by --inspect, in a folder where nothing of ours is installed.
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { commandLine, Debugger, Program, ROOT, scratchFolder, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

function folderWith(files) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

const driver = (queues) => `
  import { defineArgs, randomMac } from "@burstline/config";
  import { defineDriver } from "@burstline/ethdev";
  const module = new URL("./${queues}", import.meta.url).href;
  export const mine = defineDriver({
    name: "net_mine",
    args: defineArgs({}),
    probe: () => ({
      capabilities: { maxRxQueues: 1, maxTxQueues: 1 },
      settings: { macAddress: randomMac() },
      softwareOffloads: true,
      rxQueue: () => ({ module, export: "rx" }),
      txQueue: () => ({ module, export: "tx" }),
    }),
  });`;

const QUEUES = `
  import { threadId } from "node:worker_threads";
  import { TxStatus } from "@burstline/ethdev";
  export const rx = () => ({ receive() {} });
  export const tx = () => ({
    transmit(burst) {
      console.log("sent", burst.count, "on a worker:", threadId > 0);
      burst.free();
      return TxStatus.Sent;
    },
  });`;

test.each([
  ["a TypeScript file", "mine.ts", { "mine.ts": driver("queues.ts"), "queues.ts": `type Unused = 1; ${QUEUES}` }],
  [
    "a package that can only be imported",
    "mine",
    {
      "node_modules/mine/package.json": JSON.stringify({ type: "module", exports: { import: "./index.js" } }),
      "node_modules/mine/index.js": driver("queues.js"),
      "node_modules/mine/queues.js": QUEUES,
    },
  ],
])("-d takes %s, whose queues run on an lcore", async (_, name, files) => {
  const testpmd = await Testpmd.start({ cwd: folderWith(files), eal: ["-d", name], vdevs: ["net_mine0"] });
  await testpmd.run("start tx_first");
  await testpmd.prints("sent 32 on a worker: true");
  expect(await testpmd.quit()).toBe(0);
});

test("-d takes a PCI driver, which gets the function in place of ours", async () => {
  const cwd = folderWith({
    "queues.ts": QUEUES,
    "mine.ts": `
      import { defineArgs, macFromBytes, uint } from "@burstline/config";
      import { definePciDriver, type PciIdentity } from "@burstline/pci";
      import { findExtendedCapability } from "@burstline/pci/kit";
      const module = new URL("./queues.ts", import.meta.url).href;
      const SERIAL_NUMBER = 3;
      export default definePciDriver({
        name: "net_mine",
        args: defineArgs({ last: uint({ default: 0 }) }),
        matches: ({ vendor }: PciIdentity) => vendor === 0x8086,
        async probe({ pci, args }) {
          await pci.reset();
          const serial = Buffer.alloc(4);
          serial.writeUInt32BE(pci.readConfig(findExtendedCapability(pci, SERIAL_NUMBER)! + 4) >>> 0);
          return {
            capabilities: { maxRxQueues: 1, maxTxQueues: 1 },
            settings: { macAddress: macFromBytes([2, ...serial, args.last]) },
            softwareOffloads: true,
            rxQueue: () => ({ module, export: "rx" }),
            txQueue: () => ({ module, export: "tx" }),
          };
        },
      });`,
  });
  const card = ["--emulate", "18:00.0,model=e810,serial=00-11-22-33-44-55-66-77", "-a", "18:00.0,last=9"];
  const testpmd = await Testpmd.start({ cwd, eal: ["-d", "mine.ts", ...card] });
  const info = await testpmd.run("show port info 0");
  expect(info).toContain("Driver name: net_mine");
  expect(info).toContain("MAC address: 02:44:55:66:77:09");
  await testpmd.run("start tx_first");
  await testpmd.prints("sent 32 on a worker: true");
  expect(await testpmd.quit()).toBe(0);
});

test.each([
  ["absent", "-d: absent: no such file or installed package"],
  ["broken.ts", '-d: broken.ts:2:18: Unexpected ";"'],
  ["empty.ts", "-d empty.ts: it exports no driver"],
])("-d %s is refused", async (name, message) => {
  const cwd = folderWith({ "broken.ts": "\nexport const a = ;", "empty.ts": "export const a = 1;" });
  const testpmd = new Program(commandLine({ eal: ["-d", name] }), { cwd });
  expect([await testpmd.exited, testpmd.output]).toEqual([1, `testpmd: ${message}\n`]);
});

test("--inspect lets a debugger stop in a stage, and forwarding goes on afterwards", async () => {
  const stage = join(ROOT, "examples/decrement-ttl.ts");
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app: ["--inspect=0", `--forward-mode=${stage}`] });
  await testpmd.run("start");
  const client = await Debugger.attach(testpmd, "lcore 1");
  const [{ callFrameId }] = await client.runTo(
    stage,
    readFileSync(stage, "utf8")
      .split("\n")
      .findIndex((line) => line.includes("ipv4.of")) + 1,
  );
  const { result } = await client.ask("Debugger.evaluateOnCallFrame", { callFrameId, expression: "burst.count" });
  const sent = await testpmd.count("TX-packets");
  expect([result.value, await testpmd.count("TX-packets")]).toEqual([32, sent]);
  await client.ask("Debugger.resume");
  await waitFor("traffic", async () => (await testpmd.count("TX-packets")) > sent);
  client.close();
  expect(await testpmd.quit()).toBe(0);
});

test("--inspect on a port that is taken ends the run", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const testpmd = new Program(commandLine({ app: [`--inspect=${server.address().port}`] }));
  expect([await testpmd.exited, testpmd.output]).toEqual([
    1,
    expect.stringContaining("--inspect: cannot listen on port"),
  ]);
  server.close();
});

test("under --cpu-prof, a stage that V8 would inline has its own time", async () => {
  const cwd = folderWith({
    "stage.ts": `
      import { arena, defineStage, mbuf } from "burstline";
      export default defineStage({
        name: "sums",
        create: () => (burst) => {
          for (let i = 0; i < 32 * burst.count; i++) arena.u8[mbuf.data(burst.at(i >> 5)) + (i & 31)] += i;
        },
      });`,
  });
  const app = ["--duration=2", "--forward-mode=./stage.ts"];
  expect(await new Program(commandLine({ node: ["--cpu-prof"], vdevs: ["net_null0"], app }), { cwd }).exited).toBe(0);
  const profile = readdirSync(cwd).find((name) => /\.1\.\d+\.cpuprofile$/.test(name));
  const { nodes } = JSON.parse(readFileSync(join(cwd, profile), "utf8"));
  const generated = nodes.filter(({ callFrame }) => callFrame.url === "burstline-graph.js");
  expect(generated.sort((a, b) => b.hitCount - a.hitCount)[0].callFrame.functionName).toBe("stage_sums");
});
