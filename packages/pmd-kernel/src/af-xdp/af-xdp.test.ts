import { once } from "node:events";
import { readdirSync } from "node:fs";
import { arena, Burst, followRecipe, Mempool, mbuf } from "@burstline/core";
import { Ports, TxStatus } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import { describeLink, EFFORT, sh, veth, Wire, waitFor } from "@burstline/harness";
import { inPrivateNetworks, vethSubject } from "@burstline/harness/veth";
import { PollSet, pageSize } from "@burstline/linux/kit";
import { afXdpDriver } from "@burstline/pmd-kernel";
import fc from "fast-check";
import { afterEach, describe, expect, test } from "vitest";
import { awaitRelease } from "./socket.ts";

inPrivateNetworks();

describe.for([
  ["native mode", "", 1500],
  ["generic mode", ",mode=skb", 1500],
  ["jumbo frames", "", 9000],
  ["jumbo frames in generic mode", ",mode=skb", 9000],
  ["busy polling", ",busy_budget=64,force_copy=1", 1500],
])("the contract, with %s", ([, more, mtu]) => {
  const open = () => vethSubject(afXdpDriver, `net_af_xdp0,iface=test0${more}`, mtu);
  for (const { name, run } of portContract({ abilities: ["inject", "collect", "unplug"], open })) test(name, run);
});

const cleanUps = [];
let serial = 0;

// Destroying a pool fails if an mbuf is missing, so every test is also a test for leaks.
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

function kept(thing, cleanUp) {
  cleanUps.push(() => cleanUp(thing));
  return thing;
}

const newPool = (options) => kept(Mempool.create(`xdp_${serial++}`, { count: 8192, ...options }), (it) => it.destroy());
const newBurst = (size) => kept(new Burst(size), (it) => it.destroy());
const wireOn = (name) => kept(new Wire(name), (it) => it.close());
const attach = async (args) => kept(await new Ports([afXdpDriver]).attach(`net_af_xdp0,${args}`), (it) => it.close());

async function started(args, config = {}) {
  const pool = config.pool ?? newPool();
  const port = await attach(args);
  await port.set({ promiscuous: true });
  await port.configure({ ...config, pool });
  await port.start();
  await waitFor("the link", () => port.link.up);
  return { port, pool };
}

function frameOf(size, number = 0) {
  const frame = Buffer.from(Array.from({ length: size }, (_, at) => at * 3 + (at >> 8) + number));
  frame.set([2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 0x88, 0xb5].slice(0, size));
  return frame;
}

function drain(rx) {
  const burst = new Burst(32);
  const frames = [];
  for (rx.receive(burst); burst.count > 0; rx.receive(burst)) {
    for (let index = 0; index < burst.count; index++) frames.push(Buffer.from(mbuf.toBytes(burst.at(index))));
    burst.free();
  }
  burst.destroy();
  return frames;
}

async function collect(rx, count) {
  const frames = [];
  await waitFor(`${count} frames`, () => frames.push(...drain(rx)) >= count, 5);
  return frames;
}

function send(tx, packets) {
  const burst = new Burst(512);
  for (const packet of packets) burst.push(packet);
  const result = [tx.transmit(burst), burst.count];
  burst.destroy();
  return result;
}

const SENT = [TxStatus.Sent, 0];
const modeOf = (port) => port.queueInfo("rx", 0).burstMode;

test("it is native where the driver can be, and generic where it cannot", async () => {
  veth("a");
  expect(modeOf((await started("iface=a0")).port)).toMatch(/^native XDP, copy/);
  sh("ip link set dev lo mtu 1500");
  await expect(started("iface=lo,mode=drv")).rejects.toThrow(/no native XDP.*Leave mode=drv out/);
  const { port, pool } = await started("iface=lo");
  expect(modeOf(port)).toMatch(/^generic XDP, copy/);
  expect(send(await port.openTx(), [pool.fromBytes(frameOf(80))])).toEqual(SENT);
  expect(await collect(await port.openRx(), 1)).toEqual([frameOf(80)]);
});

test.for([0, 1])("forwarding between two ports sends the very mbufs, with shared_umem=%i", async (shared) => {
  for (const name of ["a", "b"]) veth(name, "mtu 9000");
  const [near, far, pool] = [wireOn("a1"), wireOn("b1"), newPool()];
  const { port: from } = await started(`iface=a0,shared_umem=${shared}`, { pool });
  const { port: to } = await started(`iface=b0,shared_umem=${shared}`, { pool });
  expect(modeOf(to).includes("shared UMEM")).toBe(shared === 1);
  const [rx, tx, burst] = [await from.openRx(), await to.openTx(), newBurst()];
  const frames = [60, 1920, 1921, 9014].map(frameOf);
  near.send(...frames);
  await waitFor("the frames", () => rx.receive(burst) ?? burst.count === frames.length);
  // With no mbuf to spare, there can be no copy.
  const spare = Array.from({ length: pool.count }, () => pool.allocate());
  expect(tx.transmit(burst)).toBe(TxStatus.Sent);
  for (const m of spare) mbuf.free(m);
  expect(await far.collect(frames.length)).toEqual(frames);
});

test.for([2048, 2176, 9500])("packets of any shape are sent right from buffers of %i bytes", async (bufferSize) => {
  veth("a", "mtu 15000");
  const wire = wireOn("a1");
  const [other, pool] = [newPool({ count: 1024 }), newPool({ count: 2048, bufferSize })];
  const { port } = await started("iface=a0", { pool, txQueues: [{ descriptors: 64 }] });
  const tx = await port.openTx();
  const size = fc.oneof(fc.nat(20), fc.nat(1200), fc.nat(6000));
  const piece = fc.record({ size, foreign: fc.boolean() });
  const shape = fc.record({
    pieces: fc.array(piece, { minLength: 1, maxLength: 12 }),
    clone: fc.constantFrom(0, pool, other),
  });
  let errors = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(shape, { maxLength: 8 }), async (shapes) => {
      const expected = [];
      const packets = shapes.map(({ pieces, clone }, number) => {
        const frame = frameOf(
          pieces.reduce((sum, each) => sum + each.size, 0),
          number,
        );
        let at = 0;
        const [packet, ...rest] = pieces.map(({ size, foreign }) => {
          at += size;
          return (foreign && number % 2 ? other : pool).fromBytes(frame.subarray(at - size, at));
        });
        for (const segment of rest) mbuf.chain(packet, segment);
        if (frame.length < 14 || frame.length > 15018) errors++;
        else expected.push(frame);
        if (!clone) return packet;
        const copy = clone.clone(packet);
        mbuf.free(packet);
        return copy;
      });
      expect(send(tx, packets)).toEqual(SENT);
      expect(Buffer.concat(await wire.collect(expected.length)).equals(Buffer.concat(expected))).toBe(true);
    }),
    { numRuns: 40 * EFFORT },
  );
  expect(port.stats().txErrors).toBe(errors);
});

test("a burst longer than the ring passes, with one packet in it many times", async () => {
  veth("a");
  const wire = wireOn("a1");
  const { port, pool } = await started("iface=a0", { txQueues: [{ descriptors: 64 }] });
  const packet = pool.fromBytes(frameOf(70));
  for (let more = 1; more < 300; more++) mbuf.retain(packet);
  expect(send(await port.openTx(), new Array(300).fill(packet))).toEqual(SENT);
  expect(await wire.collect(300)).toEqual(new Array(300).fill(frameOf(70)));
});

test("frames that complete out of order are freed once, and a full ring leaves the rest in the burst", async () => {
  veth("a");
  veth("slow");
  // The first long frame passes the shaper, and the second waits in it until the shaper is deleted.
  sh("tc qdisc add dev slow0 root tbf rate 8bit burst 1600 limit 100000 && tc qdisc add dev a1 ingress");
  sh("tc filter add dev a1 ingress u32 match u8 0 0xff at 0 action mirred egress redirect dev slow0");
  const marked = (size, mark) => frameOf(size).fill(mark, 14, 15);
  const { port, pool } = await started("iface=a0", { txQueues: [{ descriptors: 64 }] });
  const [tx, burst, idle] = [await port.openTx(), newBurst(128), pool.inUse];
  for (const frame of [marked(1500, 0), marked(1500, 0)]) burst.push(pool.fromBytes(frame));
  while (burst.count < 100) burst.push(pool.fromBytes(marked(60, 1)));
  expect([tx.transmit(burst), burst.count]).toEqual([TxStatus.Full, 100 - 1 - 64]);
  sh("tc qdisc del dev slow0 root");
  await waitFor("room", () => tx.transmit(burst) === TxStatus.Sent);
  expect([pool.inUse, port.stats().txPackets]).toEqual([idle, 100]);
});

test("each queue is the interface's queue of that number, also in a second port", async () => {
  veth("a", "mtu 9000 numrxqueues 4 numtxqueues 4");
  const few = (count) => new Array(count).fill({ descriptors: 256 });
  const { port: peer, pool } = await started("iface=a1,queue_count=4", { rxQueues: few(4), txQueues: few(4) });
  const { port: low } = await started("iface=a0", { pool });
  const { port: high } = await started("iface=a0,start_queue=1,queue_count=3", {
    pool,
    rxQueues: few(3),
    txQueues: few(2),
  });
  const receivers = await Promise.all([low.openRx(), high.openRx(0), high.openRx(1), high.openRx(2)]);
  for (const [id, rx] of receivers.entries()) {
    send(await peer.openTx(id), [pool.fromBytes(frameOf(5000, id))]);
    expect(await collect(rx, 1)).toEqual([frameOf(5000, id)]);
  }
  await low.close();
  send(await high.openTx(1), [pool.fromBytes(frameOf(5000))]);
  expect(await collect(await peer.openRx(2), 1)).toEqual([frameOf(5000)]);
  send(await peer.openTx(3), [pool.fromBytes(frameOf(60))]);
  expect(await collect(receivers[3], 1)).toEqual([frameOf(60)]);
  await expect(started("iface=a0,start_queue=2", { pool })).rejects.toThrow(/queue 2 of a0: another XDP socket has it/);
  await expect(started("iface=a0,mode=skb", { pool })).rejects.toThrow(/already uses a0 in native mode/);
  await high.close();
  expect(describeLink("a0").xdp).toBeUndefined();
});

test("what the kernel drops is missed, also after a restart, and an empty pool only delays", async () => {
  veth("a");
  const wire = wireOn("a1");
  const { port, pool } = await started("iface=a0", { rxQueues: [{ descriptors: 100 }] });
  const rx = await port.openRx();
  const spare = Array.from({ length: pool.count }, () => pool.allocate());
  wire.send(...new Array(130).fill(frameOf(60)));
  await waitFor("the drops", () => port.stats().rxMissed === 30);
  const burst = newBurst(128);
  for (let round = 0; round < 2; round++) rx.receive(burst);
  expect([burst.count, port.stats().rxNoMbuf]).toEqual([100, 1]);
  for (const m of spare) mbuf.free(m);
  expect(drain(rx)).toEqual([]);
  wire.send(frameOf(61));
  expect(await collect(rx, 1)).toEqual([frameOf(61)]);
  await port.stop();
  await port.start();
  expect(port.stats().rxMissed).toBe(30);
});

test("its descriptor is readable only while frames wait", async () => {
  veth("a");
  const rx = await (await started("iface=a0")).port.openRx();
  const descriptors = new PollSet(rx.descriptors);
  expect(descriptors.wait(5000)).toBe(false);
  wireOn("a1").send(frameOf(60));
  expect([descriptors.wait(5_000_000), drain(rx).length, descriptors.wait(5000)]).toEqual([true, 1, false]);
});

test("it says that it has gone while the interface is down, and goes on afterwards", async () => {
  veth("a");
  const wire = wireOn("a1");
  const { port, pool } = await started("iface=a0");
  const tx = await port.openTx();
  const sendOne = (number) => send(tx, [pool.fromBytes(frameOf(60, number))]);
  sh("ip link set dev a0 down");
  // Until the news arrives, one burst goes into the ring, as it would into a card's.
  expect([sendOne(1), sendOne(2)]).toEqual([SENT, [TxStatus.Gone, 1]]);
  await waitFor("the link to go", () => !port.link.up);
  expect(sendOne(3)).toEqual([TxStatus.Gone, 1]);
  sh("ip link set dev a0 up");
  await waitFor("the link", () => port.link.up);
  expect(sendOne(4)).toEqual(SENT);
  expect(await wire.collect(2)).toEqual([frameOf(60, 1), frameOf(60, 4)]);
});

test("restarts and a removal with full rings leak no mbufs, arena bytes or descriptors", async () => {
  const pool = newPool();
  async function live() {
    veth("a");
    const wire = new Wire("a1");
    const { port } = await started("iface=a0", { pool });
    for (let round = 0; round < 3; round++) {
      await port.stop();
      expect(pool.inUse).toBe(0);
      await port.start();
      wire.send(frameOf(60), frameOf(61));
    }
    const [tx, removed] = [await port.openTx(), once(port, "removed")];
    sh("ip link del a0");
    send(tx, [pool.fromBytes(frameOf(60)), pool.fromBytes(frameOf(60))]);
    await removed;
    await port.stop();
    expect(port.stats().txErrors).toBe(2);
    await port.close();
    wire.close();
    return [pool.inUse, arena.bytesInUse(), readdirSync("/proc/self/fd").length];
  }
  const first = await live();
  expect(await live()).toEqual([0, first[1], first[2]]);
});

// No interface here has zero-copy, so these try its parts on a socket in copy mode.
describe("for zero-copy", () => {
  const asZeroCopy = (recipe) => {
    const { socket } = recipe.args;
    return followRecipe({ ...recipe, args: { ...recipe.args, socket: { ...socket, zeroCopy: true } } });
  };
  const crosses = (offset, length) => (offset % pageSize()) + length > pageSize();
  const entries = ({ entries, size, entryWords }) =>
    Array.from({ length: size }, (_, slot) => arena.i32.subarray((entries >> 2) + slot * entryWords));

  test("no buffer in a ring crosses a page", async () => {
    veth("a");
    const wire = wireOn("a1");
    const { port, pool } = await started("iface=a0", {
      rxQueues: [{ descriptors: 64 }],
      txQueues: [{ descriptors: 64 }],
    });
    const { fill, tx, umem } = port.rxQueue(0).args.socket;
    const frames = Array.from({ length: 64 }, (_, number) => frameOf(1500, number));
    const rx = await asZeroCopy(port.rxQueue(0));
    for (let round = 0; round < 2; round++) {
      wire.send(...frames);
      expect(await collect(rx, 64)).toEqual(frames);
    }
    expect(entries(fill).filter(([offset]) => crosses(offset, umem.chunkSize))).toEqual([]);
    expect(
      send(
        await asZeroCopy(port.txQueue(0)),
        frames.map((frame) => pool.fromBytes(frame)),
      ),
    ).toEqual(SENT);
    expect(await wire.collect(64)).toEqual(frames);
    expect(entries(tx).filter(([offset, , length]) => crosses(offset, length))).toEqual([]);
  });

  test("the wait for a queue's release lasts as long as its socket", async () => {
    veth("a");
    const { port } = await started("iface=a0");
    const order = [];
    const waiting = awaitRelease({ index: describeLink("a0").ifindex, name: "a0", queue: 0 }).then(() =>
      order.push("released"),
    );
    await new Promise((resolve) => setTimeout(resolve, 100));
    order.push("stopping");
    await Promise.all([port.stop(), waiting]);
    expect(order).toEqual(["stopping", "released"]);
  });
});

test.for([
  ["iface=a9", {}, /there is no interface "a9"/],
  ["iface=a0,start_queue=1,queue_count=2", {}, /a0 has no queue 2: its last is 1/],
  ["iface=a0,xdp_prog=mine.o", {}, /xdp_prog: .* only with its own XDP program/],
  ["iface=a0,use_cni=1", {}, /use_cni: /],
  ["iface=a0,mode=hw", {}, /use drv or skb/],
  ["iface=a0", { bufferSize: 1024 }, /AF_XDP needs 2048 or more. Raise --mbuf-size/],
  ["iface=a0", { count: 500 }, /too few free mbufs.*--total-num-mbufs/],
  ["iface=lo", {}, /lo: an MTU of 65536 is above the 15338 .* Lower it/],
])("%s with a pool of %j is refused, and leaves nothing attached", async ([args, options, message]) => {
  veth("a", "numrxqueues 2 numtxqueues 2");
  await expect(started(args, { pool: newPool(options) })).rejects.toThrow(message);
  expect([describeLink("a0").xdp, describeLink("lo").xdp]).toEqual([undefined, undefined]);
});
