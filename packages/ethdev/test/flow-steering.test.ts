import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { arena, Lcore } from "@burstline/core";
import { type Port, Ports } from "@burstline/ethdev";
import { ipFrame, readCapture, scratchFolder, waitFor, writeCapture } from "@burstline/harness";
import { Runner } from "@burstline/pipeline";
import { pcapDriver } from "@burstline/pmd-pcap";
import { afterAll, afterEach, expect, onTestFinished, test } from "vitest";
import { pool, receive, ringPort, send, through } from "./flow-rig.js";

const lcores = [new Lcore(1), new Lcore(2)];
afterAll(() => Promise.all(lcores.map((lcore) => lcore.stop())));

const toQueue = (index, pattern = []) => ({ pattern, actions: [{ type: "queue", index }, { type: "count" }] });
const fromPort = (src) => [{ type: "udp", spec: { src } }];
const isBare = (port) => port.rxQueue(0).export === "accountingRingRx";

let port: Port;
const runners = [];
afterEach(async () => {
  for (const runner of runners.splice(0)) await runner.close();
  await port.close();
  expect(pool.inUse).toBe(0);
});

/** Each of its two queues goes from a capture to a file, on an lcore of its own. Only the first has any frames. */
async function capturePort(frames, more = "") {
  const [full, empty, ...outputs] = ["in0", "in1", "out0", "out1"].map((name) => join(scratchFolder(), name));
  writeCapture(full, frames);
  writeCapture(empty, []);
  const files = `rx_pcap=${full},rx_pcap=${empty},${outputs.map((path) => `tx_pcap=${path}`)}`;
  port = await new Ports([pcapDriver]).attach(`net_pcap0,${more ? files.replace(/,tx_pcap.*/, more) : files}`);
  await port.configure({ pool, rxQueues: 2, txQueues: 2 });
  await port.start();
  runners.push(...lcores.map((lcore) => new Runner(lcore)));
  const forward = (queue) =>
    runners[queue].run({ rx: { receive: port, queue, to: "tx" }, tx: { transmit: port, queue } }, { pool });
  return { outputs, forward };
}

test("a port has its driver's own queue until it has a rule, and again afterwards, with all its memory back", async () => {
  port = await ringPort(2);
  await port.flows.create(toQueue(0));
  await through(port, [ipFrame()]);
  await port.flows.flush();
  const memory = arena.bytesInUse();
  expect(isBare(port)).toBe(true);
  for (let src = 0; src < 600; src++) await port.flows.create(toQueue(1, fromPort(src)));
  await port.flows.create({ pattern: [], actions: [{ type: "rss", queues: [0, 1] }] });
  expect(isBare(port)).toBe(false);
  await port.flows.flush();
  expect([isBare(port), arena.bytesInUse()]).toEqual([true, memory]);
});

test("packets that are on their way when the last rule ends still arrive", async () => {
  port = await ringPort(2);
  await port.flows.create(toQueue(1));
  await send(port, [ipFrame()]);
  await receive(port, [0]);
  await port.flows.flush();
  expect(await receive(port, [1])).toMatchObject([{ frame: ipFrame() }]);
  await waitFor("the bare queue", () => isBare(port));
});

test("what a queue has no room for, or still holds at a stop, is missed", async () => {
  port = await ringPort(2);
  await port.flows.create(toQueue(1));
  for (let round = 0; round < 3; round++) {
    await send(port, new Array(500).fill(ipFrame()));
    await receive(port, [0]);
  }
  expect(port.stats()).toMatchObject({ rxPackets: 0, rxMissed: 1500 - pool.count / 4 });
  await port.stop();
  expect([port.stats().rxMissed, pool.inUse]).toEqual([1500, 0]);
});

test("rules and their counts outlast a stop, and work on more queues than before", async () => {
  port = await ringPort(2);
  const { id } = await port.flows.create(toQueue(1));
  await through(port, [ipFrame()]);
  await port.stop();
  await port.configure({ pool, rxQueues: 8, txQueues: 8 });
  await port.start();
  await send(port, [ipFrame()], 7);
  expect([await receive(port), port.flows.query(id).hits]).toMatchObject([[{ queue: 1 }], 2]);
});

test("a capture waits for a queue that is late, loses nothing, and keeps each flow in order", async () => {
  const frames = Array.from({ length: 60_000 }, (_, index) =>
    ipFrame({ sourcePort: index % 3, payload: Buffer.from(String(index)) }),
  );
  const { outputs, forward } = await capturePort(frames);
  for (const src of [1, 2]) await port.flows.create(toQueue(1, fromPort(src)));
  await forward(0);
  await waitFor("the ring to fill", () => port.flows.query(0).hits + port.flows.query(1).hits >= pool.count / 4);
  await sleep(50);
  expect(port.flows.query(0).hits).toBeLessThan(pool.count / 4);
  await forward(1);
  while (port.hasMoreInput) await sleep(1);
  for (const runner of runners) await runner.stop();
  await port.stop();
  const wanted = [0, 1].map((queue) => frames.filter((_, index) => Math.min(index % 3, 1) === queue));
  expect(outputs.map((path, queue) => Buffer.concat(readCapture(path)).equals(Buffer.concat(wanted[queue])))).toEqual([
    true,
    true,
  ]);
  expect(port.xstats()).toMatchObject({ rx_q0_packets: 20_000, rx_q1_packets: 40_000, rx_missed_errors: 0 });
});

test("while rules come and go under traffic, one that stays misses no packet, and no count falls", async () => {
  const { forward } = await capturePort(
    [0, 1].map((sourcePort) => ipFrame({ sourcePort })),
    ",infinite_rx=1",
  );
  const { flows } = port;
  const dropping = await flows.create({ pattern: fromPort(0), actions: [{ type: "drop" }, { type: "count" }] });
  const steering = await flows.create(toQueue(1, fromPort(1)));
  await Promise.all([forward(0), forward(1)]);
  let before = [0, 0];
  for (let round = 0; round < 6; round++) {
    const made = [];
    for (let number = 0; number < 700; number++) {
      // Some have the key of a rule that stays, and rank below it.
      const rule = number % 50 ? toQueue(0, fromPort(2 + number)) : steering.rule;
      made.push(await flows.create(number % 99 ? rule : toQueue(0, [{ type: "tcp", spec: { src: number } }])));
      const now = [flows.query(dropping.id).hits, port.stats().rxPackets];
      expect([now[0] >= before[0], now[1] >= before[1]]).toEqual([true, true]);
      before = now;
    }
    for (const { id } of made) await flows.destroy(id);
  }
  await runners[0].stop();
  const [dropped, steered] = [dropping, steering].map(({ id }) => flows.query(id).hits);
  // What is still on its way to the other queue then counts as missed.
  await port.stop();
  expect(port.stats().rxPackets + port.stats().rxMissed).toBe(steered);
  expect(dropped).toBeGreaterThan(10_000);
  expect(Math.abs(dropped - steered)).toBeLessThanOrEqual(1);
  expect(port.xstats()).toMatchObject({ rx_q0_packets: 0, rx_sw_flow_dropped_packets: dropped });
});

test("lcores make their queues again only a few times for 10,000 rules", async () => {
  port = await ringPort(2);
  let renewals = 0;
  onTestFinished(port.use(async () => void renewals++));
  for (let src = 0; src < 10_000; src++) await port.flows.create(toQueue(1, fromPort(src)));
  await port.flows.flush();
  expect(renewals).toBeLessThan(15);
});
