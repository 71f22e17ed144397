import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  codeBlocks,
  commandLine,
  enterPrivateNetwork,
  ipFrame,
  NO_NETWORK,
  Program,
  ROOT,
  readCapture,
  runExample,
  scratchFolder,
  sh,
  Testpmd,
  veth,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";

const PAGE = "docs/traffic-management.md";
const RATE = 2e6;

/** As DPDK's test plans type it: inner nodes in a line, the last with the rate, and a leaf for each place. */
function hierarchy(inner, places = ["0 1"], port = 0) {
  const node = (id, level) =>
    `add port tm nonleaf node ${port} ${id} ${inner[level - 1] ?? -1} 0 1 ${level} ${id === inner.at(-1) ? 1 : -1} 1 0 0`;
  const leaf = (place, id) =>
    `add port tm leaf node ${port} ${id} ${inner.at(-1)} ${place} ${inner.length} -1 0 0xffffffff 0x3ff 0`;
  return [
    `add port tm node shaper profile ${port} 1 1000000 0 ${RATE} 0 0 0`,
    ...inner.map(node),
    ...places.map(leaf),
    `port tm hierarchy commit ${port} no`,
  ];
}

const xstats = async (testpmd, port = 0) =>
  Object.fromEntries(
    [...(await testpmd.run(`show port xstats ${port}`)).matchAll(/^(\w+): (\d+)/gm)].map(([, name, value]) => [
      name,
      +value,
    ]),
  );

/** A busy machine may make it slower, but never faster. */
async function expectLimited(testpmd, bytesSent) {
  const began = performance.now();
  await testpmd.run("start");
  await waitFor("half a second's worth", async () => (await bytesSent()) > RATE / 2);
  await testpmd.run("stop");
  expect(await bytesSent()).toBeLessThan(RATE * ((performance.now() - began) / 1000 + 0.02));
}

test("the page's program prints what it promises", async () => {
  const { printed, promised } = await runExample(PAGE, ROOT);
  expect(printed).toBe(promised);
});

test.skipIf(NO_NETWORK)("five levels limit what the kernel receives (needs root)", async () => {
  enterPrivateNetwork();
  veth("wire");
  const testpmd = await Testpmd.start({ vdevs: ["net_af_packet0,iface=wire0"] });
  await testpmd.run(...hierarchy([1000000, 900000, 800000, 700000]), "set fwd txonly", "set txpkts 1024");
  await expectLimited(testpmd, () => Number(/wire1:\s*(\d+)/.exec(sh("cat /proc/net/dev"))[1]));
});

test.each([
  ["a bond", ["net_null0", "net_null1", "net_bonding0,mode=0,member=net_null0,member=net_null1"], 2],
  ["a fail-safe port", ["net_failsafe0,dev(net_null0),dev(net_null1)"], 0],
])("three levels limit %s, and every packet is accounted for", async (_, vdevs, port) => {
  const testpmd = await Testpmd.start({ vdevs, app: ["--no-flush-rx", `--portlist=${port}`] });
  await testpmd.run(...hierarchy([1000, 900], ["0 1"], port));
  await expectLimited(testpmd, async () => (await xstats(testpmd, port)).tx_good_bytes);
  const dropped = Number(/TX-dropped: (\d+)/.exec(testpmd.output)[1]);
  const stopped = await xstats(testpmd, port);
  expect(stopped.tx_good_packets + dropped + stopped.tx_tm_held_packets).toBe(stopped.rx_good_packets);
  await testpmd.run(`port stop ${port}`);
  expect((await xstats(testpmd, port)).tx_errors).toBe(stopped.tx_tm_held_packets);
});

test("queues on two lcores keep to their parent's rate", async () => {
  const app = ["--rxq=2", "--txq=2", "--nb-cores=2", "--forward-mode=txonly"];
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], lcores: "(0-2)@(0-1)", app });
  await testpmd.run(...hierarchy([1000, 900], ["0 1", "0 3"]));
  await expectLimited(testpmd, async () => (await xstats(testpmd)).tx_good_bytes);
  const { tx_q0_packets, tx_q1_packets } = await xstats(testpmd);
  expect(Math.min(tx_q0_packets, tx_q1_packets)).toBeGreaterThan(0);
});

test("changes under traffic on two lcores, and a change of lcores, lose no packet", async () => {
  const app = ["--rxq=2", "--txq=2", "--nb-cores=2", "--no-flush-rx"];
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], lcores: "(0-2)@(0-1)", app });
  await testpmd.run(...hierarchy([1000, 900], ["0 1", "0 3"]));
  for (const lcores of [2, 1]) {
    await testpmd.run(`set nbcore ${lcores}`, "start");
    for (let round = 0; round < 10; round++) {
      await testpmd.run(`set port tm node shaper profile 0 900 ${round % 2 ? 1 : -1}`, "suspend port tm node 0 1");
      await testpmd.run(`set port 0 queue 0 rate ${10 * (round % 3)}`, "resume port tm node 0 1");
    }
    await testpmd.run("stop");
  }
  const totals = [...testpmd.output.matchAll(/Accumulated.*?TX-dropped: (\d+)/gs)];
  const dropped = totals.reduce((sum, [, count]) => sum + Number(count), 0);
  const { rx_good_packets, tx_good_packets, tx_tm_held_packets } = await xstats(testpmd);
  expect([totals.length, tx_good_packets + dropped + tx_tm_held_packets]).toEqual([2, rx_good_packets]);
});

test.each([
  ["a reload", ["reload far=0"]],
  ["another engine", ["stop", "set fwd io", "start"]],
  ["an engine that sends nothing", ["stop", "set fwd rxonly", "start"]],
])("held packets still leave by a queue that %s has left unused", async (_, change) => {
  const cwd = scratchFolder();
  writeFileSync(
    join(cwd, "far.ts"),
    `import { defineArgs, definePipeline, filter, handOff, uint } from "burstline";
    export default definePipeline({
      name: "far",
      args: defineArgs({ far: uint({ default: 1 }) }),
      build: ({ args }) => ({ only: args.far ? handOff({ to: "out" }) : filter({ expression: "arp", to: "out" }) }),
    });`,
  );
  const app = ["--txq=2", "--forward-mode=./far.ts", "--no-flush-rx"];
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], lcores: "(0-2)@(0-1)", app, cwd });
  await testpmd.run(...hierarchy([1000, 900], ["0 1", "0 1"]), "suspend port tm node 0 1", "start");
  await waitFor("a full leaf", async () => (await xstats(testpmd)).tx_tm_held_packets >= 512);
  await testpmd.run(...change, "resume port tm node 0 1");
  await waitFor("them to leave", async () => (await xstats(testpmd)).tx_q1_packets === 512);
  await testpmd.quit();
});

test("a capture is slowed down and loses nothing, and an unattended run waits for its last frame", async () => {
  const cwd = scratchFolder();
  const frames = Array.from({ length: 1500 }, (_, sourcePort) => ipFrame({ sourcePort, payload: Buffer.alloc(958) }));
  writeCapture(join(cwd, "in.pcap"), frames);
  writeFileSync(join(cwd, "commands"), hierarchy([1000, 900]).join("\n"));
  writeFileSync(join(cwd, "subscribers.ts"), codeBlocks(PAGE, "ts")[1]);
  const vdevs = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
  const app = ["--cmdline-file=commands", "--forward-mode=./subscribers.ts"];
  const began = performance.now();
  const program = new Program(commandLine({ vdevs, app }), { cwd });
  program.child.stdin.end();
  expect(await program.exited, program.output).toBe(0);
  expect(performance.now() - began).toBeGreaterThan(730);
  expect(Buffer.concat(readCapture(join(cwd, "out.pcap"))).equals(Buffer.concat(frames))).toBe(true);
});
