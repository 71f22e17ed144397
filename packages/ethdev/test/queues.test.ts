// What one queue of a software port can have for itself. On a ring port, each queue receives what its twin sends.
import { Burst, Mempool, mbuf, RxFlag, TxFlag } from "@burstline/core";
import { Ports, RxOffload, SendTime, SPLIT_HEADERS, TxOffload, TxStatus } from "@burstline/ethdev";
import { EFFORT, ethernetFrame, ipFrame, patterned, tunnelled } from "@burstline/harness";
import { ringDriver } from "@burstline/pmd-memory";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { bondDriver } from "./round-robin-bond.js";

const pool = Mempool.create("queues", { count: 256 });
const small = Mempool.create("small", { count: 64, bufferSize: 256 });
const large = Mempool.create("large", { count: 64, bufferSize: 4224 });

const tagged = ipFrame({ tags: [[0x8100, 7]] });
const bytesOf = (m) => Buffer.from(mbuf.toBytes(m));
const segmentsOf = (m) => (m === 0 ? [] : [m, ...segmentsOf(mbuf.next(m))]);
const shapeOf = (m) => segmentsOf(m).map((each) => `${Mempool.of(each).name} ${mbuf.dataLength(each)}`);

async function loop(config, bonded = false) {
  const ports = new Ports([ringDriver, bondDriver]);
  const ring = await ports.attach("net_ring0");
  const port = bonded ? await ports.attach("net_bond0") : ring;
  if (bonded) await port.extras.add(ring);
  const burst = new Burst();
  onTestFinished(async () => {
    burst.destroy();
    await port.close();
    await ring.close();
    expect([pool, small, large].map(({ inUse }) => inUse)).toEqual([0, 0, 0]);
  });
  await port.configure({ pool, rxQueues: 2, txQueues: 2, ...config });
  await port.start();
  /** What a queue receives, which is good until the next call. */
  async function through(packet, queue = 0, from = queue) {
    burst.free();
    burst.push(typeof packet === "number" ? packet : pool.fromBytes(packet));
    (await port.openTx(from)).transmit(burst);
    for (const id of [from, queue]) (await port.openRx(id)).receive(burst);
    return burst.count === 0 ? 0 : burst.at(0);
  }
  const stripping = async () =>
    [bytesOf(await through(tagged, 0)).length, bytesOf(await through(tagged, 1)).length].map(
      (length) => length < tagged.length,
    );
  return { port, burst, through, stripping };
}

const splitting = (rxSegments) => loop({ rxQueues: [{ offloads: RxOffload.BUFFER_SPLIT }, {}], rxSegments });

test("a queue's offloads act on it alone, also on what a flow rule gives it", async () => {
  const rxQueues = [{}, { offloads: RxOffload.UDP_CKSUM | RxOffload.VLAN_STRIP }];
  const { port, through, stripping } = await loop({ rxQueues, txQueues: [{ offloads: TxOffload.VLAN_INSERT }, {}] });
  const checked = async (...way) => (mbuf.rxFlags(await through(ipFrame(), ...way)) & RxFlag.L4_CKSUM_GOOD) !== 0;
  expect(await stripping()).toEqual([false, true]);
  expect([await checked(0), await checked(1)]).toEqual([false, true]);
  for (const [queue, wanted] of [tagged, ipFrame()].entries()) {
    const m = pool.fromBytes(ipFrame());
    mbuf.setVlanTci(m, 7);
    mbuf.setTxFlags(m, TxFlag.VLAN);
    const back = await through(m, queue);
    expect([bytesOf(back), mbuf.rxFlags(back) & RxFlag.VLAN]).toEqual([wanted, 0]);
  }
  await port.flows.create({ pattern: [], actions: [{ type: "queue", index: 1 }] });
  expect(await checked(1, 0)).toBe(true);
});

test("an offload that only a whole port can have is refused for one queue", async () => {
  const rxQueues = [{ offloads: RxOffload.VLAN_FILTER }];
  const { port } = await loop({ rxQueues, rxOffloads: RxOffload.VLAN_FILTER });
  await port.stop();
  await expect(port.configure({ pool, rxQueues })).rejects.toThrow(
    "cannot have VLAN_FILTER unless the whole port has it",
  );
});

test("stripping changes for one queue while the port runs, and lasts through a restart", async () => {
  const { port, stripping } = await loop({});
  await port.set({ vlanStripByQueue: { 1: true } });
  expect(await stripping()).toEqual([false, true]);
  await port.stop();
  await port.configure();
  await port.start();
  expect(await stripping()).toEqual([false, true]);
  await port.set({ vlanOffloads: RxOffload.VLAN_STRIP, vlanStripByQueue: { 1: false } });
  expect(await stripping()).toEqual([true, false]);
});

test("the members of a port get its queues' offloads and its split", async () => {
  const rxQueues = [{ offloads: RxOffload.BUFFER_SPLIT }, { offloads: RxOffload.VLAN_STRIP }];
  const rxSegments = [{ header: "eth", pool: small }, {}];
  const { through, stripping } = await loop({ rxQueues, rxSegments }, true);
  expect(await stripping()).toEqual([false, true]);
  expect(shapeOf(await through(tagged))).toEqual(["small 18", `queues ${tagged.length - 18}`]);
});

test("a frame is split after each named header that it has, and otherwise stays whole", async () => {
  const { through } = await splitting([
    { header: "eth", pool: small },
    { header: "ipv4-udp", pool: small },
    { header: "inner-ipv6-tcp" },
    { pool: large },
  ]);
  const payload = patterned(30);
  const cases = [
    [ipFrame({ payload }), ["small 14", "small 28", "large 30"]],
    [ipFrame({ payload, protocol: 6 }), ["small 14", "large 70"]],
    [ipFrame({ payload: Buffer.alloc(0) }), ["small 14", "small 28"]],
    [
      tunnelled.vxlan(1, ipFrame({ version: 6, protocol: 6, payload })),
      ["small 14", "small 28", "queues 82", "large 30"],
    ],
    [patterned(13), ["large 13"]],
  ];
  for (const [frame, shape] of cases) {
    const m = await through(frame);
    expect([shapeOf(m), bytesOf(m), mbuf.segments(m)]).toEqual([shape, frame, shape.length]);
  }
  expect(shapeOf(await through(ipFrame({ payload }), 1))).toEqual(["queues 72"]);
});

test("a frame is split into lengths at offsets, and the last takes the rest", async () => {
  const { through } = await splitting([
    { length: 20, offset: 2 },
    { pool: small, offset: 6 },
  ]);
  const frame = ipFrame({ payload: patterned(558) });
  const m = await through(frame);
  expect([shapeOf(m), bytesOf(m)]).toEqual([["queues 20", "small 250", "small 250", "small 80"], frame]);
  expect(segmentsOf(m).map(mbuf.headroom)).toEqual([130, 6, 6, 6]);
});

test("no frame loses a byte, wherever it is split", async () => {
  const { port, through } = await splitting([]);
  const seeds = [
    ipFrame({ protocol: 6 }),
    tunnelled.vxlan(1, tagged),
    tunnelled.nvgre(1, ipFrame({ version: 6 })),
    ethernetFrame(0x86dd, patterned(90)),
  ];
  const headers = fc.uniqueArray(fc.constantFrom(...SPLIT_HEADERS), { minLength: 1, maxLength: 7 });
  const property = fc.asyncProperty(
    headers,
    fc.constantFrom(...seeds),
    fc.nat(130),
    fc.nat(130),
    fc.nat(255),
    async (names, seed, length, at, byte) => {
      const frame = Buffer.from(seed.subarray(0, 1 + length));
      frame[at] = byte;
      await port.stopQueue("rx", 0);
      port.editConfig({ rx: { segments: [...names.map((header) => ({ header, pool: small })), {}] } });
      await port.setUpQueue("rx", 0);
      await port.startQueue("rx", 0);
      const m = await through(frame);
      expect(bytesOf(m)).toEqual(frame);
      expect(segmentsOf(m).map(mbuf.dataLength)).not.toContain(0);
    },
  );
  await fc.assert(property, { numRuns: 200 * EFFORT });
});

test.each([
  [[{ length: 200, pool: small }, {}], "segment 0 of its buffer split needs 200 bytes, and an mbuf of small has 128"],
  [[{ length: 14 }, { header: "ipv4" }, {}], "cannot follow a length"],
  [[{ header: "eth" }, { header: "ipv4" }], "is the last"],
  [[{ header: "udp" }, {}], 'unknown header "udp"'],
])("a split that cannot be is refused: %#", async (segments, why) => {
  await expect(splitting(segments)).rejects.toThrow(why);
});

test("a frame is dropped and counted when a segment's pool is empty", async () => {
  const { port, through } = await splitting([{ length: 14 }, { pool: small }]);
  const all = Array.from({ length: small.count }, () => small.allocate());
  expect(await through(ipFrame())).toBe(0);
  expect(port.stats()).toMatchObject({ rxNoMbuf: 1, rxErrors: 1 });
  for (const m of all) mbuf.free(m);
});

test("each frame goes to the smallest buffers that hold it", async () => {
  const { through } = await loop({ rxPools: [large, small, pool] });
  const shapes = [];
  for (const size of [128, 129, 2049, 5000]) shapes.push(shapeOf(await through(patterned(size))));
  expect(shapes).toEqual([["small 128"], ["queues 129"], ["large 2049"], ["large 4096", "large 904"]]);
});

test("a queue takes no packet before its time, and keeps their order", async () => {
  const { port, burst } = await loop({ txQueues: [{ offloads: TxOffload.SEND_ON_TIMESTAMP }, {}] });
  const times = new SendTime();
  const packets = [60, 61, 62].map((size) => pool.fromBytes(patterned(size)));
  times.set(packets[0], times.now());
  times.set(packets[1], times.now() + 3600e6);
  for (const m of packets) burst.push(m);
  const queue = await port.openTx(0);
  expect([queue.transmit(burst), burst.count, burst.at(0), burst.at(1)]).toEqual([
    TxStatus.Full,
    2,
    packets[1],
    packets[2],
  ]);
  times.set(packets[1], times.now());
  expect([queue.transmit(burst), port.stats().txPackets]).toEqual([TxStatus.Sent, 3]);
});

test("a queue counts under its new number from then on", async () => {
  const { port, through } = await loop({});
  const counts = () => [0, 1, 5].map((id) => port.xstats()[`rx_q${id}_packets`]);
  await through(tagged, 0);
  port.mapQueueStats("rx", 0, 5);
  port.mapQueueStats("rx", 1, 5);
  for (const queue of [0, 1, 1]) await through(tagged, queue);
  expect([counts(), port.stats().rxPackets, port.xstats().tx_q1_packets]).toEqual([[1, 0, 3], 4, 2]);
  port.resetStats();
  port.mapQueueStats("rx", 1, 1);
  for (const queue of [0, 1]) await through(tagged, queue);
  expect(counts()).toEqual([0, 1, 1]);
  expect(() => port.mapQueueStats("rx", 0, 16)).toThrow("from 0 to 15");
  expect(() => port.mapQueueStats("tx", 2, 0)).toThrow("no tx queue 2");
});
