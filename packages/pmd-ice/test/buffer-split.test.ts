import { crc32 } from "node:zlib";
import { arena, Burst, Mempool, mbuf, RxFlag } from "@burstline/core";
import { RxOffload, TxOffload } from "@burstline/ethdev";
import { ipFrame, patterned } from "@burstline/harness";
import { HEADER_ENDS, SPLIT_FRAMES } from "@burstline/harness/split-frames";
import { expect, onTestFinished, test } from "vitest";
import { startCard, until } from "./rig.js";

const headers = Mempool.create("headers", { count: 1024, bufferSize: 256 });
const payloads = Mempool.create("payloads", { count: 1024 });
const after = (header) => [{ header, pool: headers }, { pool: payloads }];

async function start(config, settings = {}) {
  onTestFinished(() => expect([headers.inUse, payloads.inUse]).toEqual([0, 0]));
  const rxQueues = [{ descriptors: 64, offloads: RxOffload.BUFFER_SPLIT }];
  const card = await startCard({
    config: { rxQueues, rxSegments: after("ipv4-udp"), ...config },
    settings: { promiscuous: true, udpTunnelPorts: [{ type: "vxlan", port: 4789 }], ...settings },
  });
  const burst = new Burst(1);
  onTestFinished(() => burst.destroy());
  /** The packet is good until the next call. */
  async function receive(frame) {
    const queue = await card.port.openRx(0);
    burst.free();
    card.inject([frame]);
    await until(() => void queue.receive(burst) ?? burst.count > 0);
    return burst.at(0);
  }
  async function setUpAgain(changes) {
    await card.port.stopQueue("rx", 0);
    card.port.editConfig({ rx: changes });
    await card.port.setUpQueue("rx", 0);
    await card.port.startQueue("rx", 0);
  }
  return { ...card, receive, setUpAgain };
}

const bytesOf = (m) => Buffer.from(mbuf.toBytes(m));
const shapeOf = (m) => (m === 0 ? [] : [`${Mempool.of(m).name} ${mbuf.dataLength(m)}`, ...shapeOf(mbuf.next(m))]);

test("the card splits where DPDK's test plan expects, and a queue takes a new split while its port runs", async () => {
  const { receive, setUpAgain } = await start();
  for (const [header, ends] of Object.entries(HEADER_ENDS)) {
    await setUpAgain({ segments: after(header) });
    for (const [index, frame] of SPLIT_FRAMES.entries()) {
      const m = await receive(frame);
      const shape = [...(ends[index] ? [`headers ${ends[index]}`] : []), `payloads ${frame.length - ends[index]}`];
      expect([header, shapeOf(m), bytesOf(m)]).toEqual([header, shape, frame]);
    }
  }
});

test("split frames go round the ring, whatever their size and tags, and out again", async () => {
  const config = { rxOffloads: RxOffload.VLAN_STRIP | RxOffload.SCATTER, txOffloads: TxOffload.MULTI_SEGS };
  const { port, receive, send, pool } = await start(config, { mtu: 9000 });
  for (let round = 0; round < 70; round++) {
    const options = { payload: patterned(18 + 127 * round), mac: "02:00:00:00:cc:03" };
    const m = await receive(ipFrame({ ...options, tags: [[0x8100, 9]] }));
    expect([mbuf.dataLength(m), mbuf.vlanTci(m), mbuf.port(m), bytesOf(m)]).toEqual([42, 9, port.id, ipFrame(options)]);
    expect(mbuf.rxFlags(m) & RxFlag.L4_CKSUM_GOOD).not.toBe(0);
    if (round % 23 === 0) expect(await send(pool.clone(m))).toEqual([ipFrame(options)]);
  }
});

test("headers alone are one segment, and so is a frame whose headers are too long for their buffer", async () => {
  const { receive } = await start();
  expect(shapeOf(await receive(ipFrame({ version: 6, payload: Buffer.alloc(0) })))).toEqual(["headers 62"]);
  const inner = ipFrame({ version: 6, protocol: 6, payload: patterned(9) });
  const long = ipFrame({
    version: 6,
    destinationPort: 4789,
    payload: Buffer.concat([Buffer.from([8, 0, 0, 0, 0, 0, 1, 0]), inner]),
  });
  const m = await receive(long);
  expect([shapeOf(m), bytesOf(m)]).toEqual([[`payloads ${long.length}`], long]);
});

test("only the queue that has the offload splits", async () => {
  const { port } = await start({
    rxQueues: [{ descriptors: 64 }, { descriptors: 64, offloads: RxOffload.BUFFER_SPLIT }],
  });
  expect([headers.inUse, payloads.inUse]).toEqual([64, 64]);
  expect([0, 1].map((id) => port.queueInfo("rx", id).burstMode)).toEqual(["Vector SIMD128", "Scalar"]);
});

test("a stopped queue takes a new size while its port runs", async () => {
  const { port, receive, setUpAgain } = await start();
  await expect(port.setUpQueue("rx", 0)).rejects.toThrow("stop rx queue 0 before you set it up");
  await setUpAgain({ overrides: { 0: { descriptors: 256 } } });
  expect([port.queueInfo("rx", 0).descriptors, payloads.inUse]).toEqual([256, 256]);
  expect(bytesOf(await receive(SPLIT_FRAMES[1]))).toEqual(SPLIT_FRAMES[1]);
});

test("a split that the card cannot do is refused", async () => {
  const { port } = await start();
  await port.stop();
  for (const [segments, why] of [
    [[{ length: 64 }, {}], "not by length"],
    [[{ header: "eth" }, { header: "ipv4" }, {}], "only once"],
    [[{ header: "eth", offset: 2 }, {}], "no offsets"],
  ]) {
    port.editConfig({ rx: { segments } });
    await expect(port.start()).rejects.toThrow(why);
  }
});

test("a kept CRC lies behind the frame, and is not in its length", async () => {
  const { receive } = await start({ rxQueues: 1, rxOffloads: RxOffload.KEEP_CRC });
  const frame = SPLIT_FRAMES[1];
  const m = await receive(frame);
  expect([bytesOf(m), arena.view.getUint32(mbuf.dataEnd(m), true)]).toEqual([frame, crc32(frame)]);
});
