import { arena, Burst, Color, mbuf, offload, TxFlag } from "@burstline/core";
import { Ports, TxOffload, TxStatus } from "@burstline/ethdev";
import { nullDriver } from "@burstline/pmd-memory";
import { describe, expect, onTestFinished, test } from "vitest";
import { expectNear, pool, Rig, ROOT } from "./tm-rig.js";

const MB = 1e6;
const onQueues = (count, more = {}) => Array.from({ length: count }, (_, queue) => ({ queue, ...more }));

/** A root at this rate, with a leaf for each queue. */
async function flat(rate, leaves, ...args) {
  const rig = await Rig.forTest(leaves.length, ...args);
  await rig.tm.addNode(ROOT, { shaperProfile: rate ? await rig.shaper(rate) : undefined });
  for (const [id, { peak, committed, ...place }] of leaves.entries()) {
    const shaperProfile = peak && (await rig.shaper(peak, { committed: { rate: committed } }));
    await rig.tm.addLeaf(id, { parent: ROOT, shaperProfile, ...place });
  }
  await rig.tm.commit();
  return rig;
}

function expectRates(rates, megabytes) {
  for (const [flow, expected] of megabytes.entries()) expectNear(rates[flow], expected * MB, 0.02, 1000);
}

describe("rates", () => {
  test.each([
    [{}, 64, 2 * MB],
    [{ size: 1 }, 1500, 2 * MB],
    [{ lengthAdjust: 24 }, 76, 0.76 * 2 * MB],
    [{ lengthAdjust: -14 }, 214, 1.07 * 2 * MB],
  ])("a peak rate holds with %o", async (options, size, expected) => {
    const rig = await Rig.forTest();
    await rig.tm.addNode(ROOT);
    await rig.tm.addLeaf(0, { parent: ROOT, shaperProfile: await rig.shaper(2 * MB, options) });
    await rig.tm.commit();
    expectNear(rig.rates([{ size, count: 32 }])[0], expected, 0.002);
  });

  test("packet mode counts packets of any length", async () => {
    const rig = await Rig.forTest();
    await rig.tm.addNode(ROOT, { shaperProfile: await rig.shaper(3000, { packetMode: true }) });
    await rig.tm.commit();
    expectNear(rig.rates([{ size: 1500 }])[0], 3000 * 1500, 0.002);
    rig.run(1e6);
    expectNear(rig.rates([{ size: 60 }])[0], 3000 * 60, 0.002);
  });

  test("a bucket lets its size through at once, however long it has been idle", async () => {
    const rig = await Rig.forTest();
    await rig.tm.addNode(ROOT, { shaperProfile: await rig.shaper(10_000, { size: 20_000 }) });
    await rig.tm.commit();
    for (const idle of [0, 10e6, 2 * 3600e6, 40 * 86_400e6]) {
      rig.time += idle;
      const before = rig.received;
      rig.run(500, [{ count: 30 }]);
      expect(rig.received - before).toBe(21);
      expect(rig.run(1e6, [], { step: 10_000 })[0]).toBe(9000);
    }
  });

  test("the rate holds while the clock's epoch moves", async () => {
    const rig = await flat(0, [{ peak: 2 * MB, committed: MB }]);
    rig.time = 2 ** 32 - 600_000;
    expectNear(rig.rates(onQueues(1))[0], 2 * MB, 0.002);
  });

  test("a queue's own rate needs no hierarchy, holds beside one, and leaves other queues bare", async () => {
    const rig = await Rig.forTest(2);
    await rig.tm.setQueueRate(0, 16);
    expect(rig.tx.map((tx) => "release" in tx)).toEqual([true, false]);
    expectRates(rig.rates(onQueues(2)), [2, 16]);
    await rig.tm.addNode(ROOT, { shaperProfile: await rig.shaper(10 * MB) });
    await rig.tm.commit();
    expectRates(rig.rates(onQueues(2)), [2, 8]);
  });

  test("a shared shaper limits the sum of its nodes, which keep their weights", async () => {
    const rig = await Rig.forTest(3);
    await rig.tm.setSharedShaper(7, await rig.shaper(4 * MB));
    await rig.tm.addNode(ROOT);
    for (const id of [0, 1, 2])
      await rig.tm.addLeaf(id, { parent: ROOT, weight: 1 + 2 * id, sharedShapers: id < 2 ? [7] : [] });
    await rig.tm.commit();
    expectRates(rig.rates(onQueues(3)), [1, 3, 16]);
  });

  test("a shared shaper with many nodes starves none", async () => {
    const rig = await Rig.forTest();
    const leaves = Array.from({ length: 50 }, (_, index) => 10 + index);
    await rig.tm.setSharedShaper(7, await rig.shaper(5 * MB));
    await rig.tm.addNode(ROOT);
    for (const id of leaves) await rig.tm.addLeaf(id, { parent: ROOT, named: true, sharedShapers: [7] });
    await rig.tm.commit();
    const rates = rig.rates(
      leaves.map((leaf) => ({ leaf, count: 1 })),
      { step: 1000 },
    );
    expectNear(
      rates.reduce((sum, rate) => sum + rate),
      5 * MB,
    );
    for (const leaf of leaves) expectNear(rates[leaf], 0.1 * MB, 0.5);
  });

  test("a long frame and a tag to be inserted are charged what they make on the wire", async () => {
    const port = await new Ports([nullDriver]).attach("net_null0");
    const burst = new Burst();
    onTestFinished(() => port.close().then(() => burst.destroy()));
    await port.configure({ pool, txOffloads: TxOffload.VLAN_INSERT });
    await port.start();
    await port.tm.addNode(ROOT);
    await port.tm.commit();
    let [frames, bytes] = [0, 0];
    const kinds = [
      TxFlag.TCP_SEG,
      TxFlag.UDP_SEG,
      TxFlag.TCP_SEG | TxFlag.TUNNEL_VXLAN,
      TxFlag.TCP_SEG | TxFlag.VLAN,
      TxFlag.VLAN,
    ];
    for (const flags of kinds) {
      const m = pool.allocate(2000);
      mbuf.setTxFlags(m, flags);
      mbuf.setHeaderLengths(m, 14, 20, 20);
      mbuf.setOuterHeaderLengths(m, 14, 40);
      mbuf.setTsoSegmentSize(m, 300);
      frames += offload.segments(m);
      bytes += offload.wireBytes(m) + (flags & TxFlag.VLAN ? 4 * offload.segments(m) : 0);
      burst.push(m);
    }
    (await port.openTx()).transmit(burst);
    expect(port.tm.stats(ROOT)).toEqual({ packets: frames, bytes });
  });
});

describe("scheduling", () => {
  test("weights share bytes, whatever the packets' lengths", async () => {
    const rig = await flat(4 * MB, [{ weight: 100 }, { weight: 300 }]);
    expectRates(rig.rates([{ size: 1500 }, { queue: 1, size: 100, count: 32 }]), [1, 3]);
  });

  test("or packets, if the parent says so", async () => {
    const rig = await flat(4 * MB, [{ weight: 1 }, { weight: 2 }]);
    await rig.tm.setNodeWeightModes(ROOT, ["packets"]);
    expectRates(rig.rates([{ size: 1200 }, { queue: 1, size: 200 }]), [3, 1]);
  });

  test("a priority gets only what the better ones leave", async () => {
    const rig = await flat(10 * MB, [{ priority: 15 }, { priority: 0, peak: 3 * MB }, { priority: 1 }]);
    expectRates(rig.rates(onQueues(3)), [0, 3, 7]);
  });

  test("a committed rate comes before others' priorities, and the rest is shared by weight", async () => {
    const leaves = [{ priority: 1, committed: MB, peak: 9 * MB }, { committed: 3 * MB, peak: 9 * MB }, { weight: 2 }];
    expectRates((await flat(10 * MB, leaves)).rates(onQueues(3)), [1, 5, 4]);
  });

  test("priorities hold when it is the device that is slow", async () => {
    const rig = await Rig.forTest();
    await rig.tm.addNode(ROOT);
    for (const priority of [1, 2]) await rig.tm.addLeaf(priority, { parent: ROOT, named: true, priority });
    await rig.tm.commit();
    const offers = [{ leaf: 2 }, { leaf: 1, count: 3 }];
    // Until the device's own ring has filled, it is first come, first served.
    rig.run(300_000, offers, { wire: 4 });
    const rates = rig.rates(offers, { wire: 4 });
    expectRates([rates[1], rates[2]], [6, 2]);
  });

  test("a queue that nobody polls does not hold up the others", async () => {
    const rig = await flat(4 * MB, [{ priority: 0 }, { priority: 1 }]);
    rig.offer({ queue: 0, count: 500 });
    const [absent] = rig.tx.splice(0, 1, {});
    expectRates(rig.rates([{ queue: 1 }]).slice(1), [4]);
    rig.tx[0] = absent;
    rig.run(200_000);
    expect(rig.packets[0]).toBe(500);
  });

  test("a packet that names no leaf, or one that is not there, waits in its queue's", async () => {
    const rig = await flat(0, [{}]);
    await rig.tm.addLeaf(9, { parent: ROOT, named: true });
    for (const leaf of [undefined, 5, 9, 9, ROOT, 2 ** 31]) rig.offer({ leaf, flow: 0, count: 1 });
    expect([0, 9, ROOT].map((id) => rig.tm.stats(id).packets)).toEqual([4, 2, 6]);
  });
});

describe("held packets", () => {
  test("leave on time with no more traffic, and the queue tells how long its thread may sleep", async () => {
    const rig = await flat(0, [{ peak: MB }]);
    const began = rig.time;
    rig.offer({ count: 111 });
    let wakes = 0;
    for (; rig.tm.heldPackets > 0; wakes++) {
      const sleep = rig.tx[0].release(10_000);
      if (rig.tm.heldPackets > 0) rig.time += sleep;
    }
    expectNear(rig.time - began, 100_000, 0.001);
    expect(wakes).toBeLessThan(110);
    expect(rig.tx[0].release(10_000)).toBe(10_000);
  });

  test("a full leaf refuses, and counts a drop by colour unless the packet will be offered again", async () => {
    const yellow = (m) => mbuf.setColor(m, Color.YELLOW);
    for (const lossless of [false, true]) {
      const rig = await Rig.open(1, { lossless });
      await rig.tm.addNode(ROOT);
      await rig.tm.addLeaf(0, { parent: ROOT });
      await rig.tm.commit();
      await rig.tm.suspendNode(ROOT);
      expect([rig.offer({ count: 500 }), rig.offer({ count: 20, prepare: yellow })]).toEqual([500, 12]);
      const dropped = lossless ? 0 : 8;
      expect(rig.tm.stats(0)).toMatchObject({
        ...{ packets: 0, packetsQueued: 512, bytesQueued: 512_000 },
        ...{ greenPacketsDropped: 0, yellowPacketsDropped: dropped, yellowBytesDropped: 1000 * dropped },
      });
      await rig.tm.resumeNode(ROOT);
      rig.run(1000);
      expect(rig.received).toBe(512);
      await rig.close();
    }
  });

  test("take half of the pool at most, and full leaves leave room for an empty one", async () => {
    const rig = await flat(1, [{}]);
    const leaves = Array.from({ length: 40 }, (_, index) => 10 + index);
    for (const id of leaves) await rig.tm.addLeaf(id, { parent: ROOT, named: true });
    for (let round = 0; round < 50; round++) for (const leaf of leaves) rig.offer({ leaf });
    rig.receive(0);
    expect(pool.inUse).toBeGreaterThan(0.45 * pool.count);
    expect(pool.inUse).toBeLessThanOrEqual(0.5 * pool.count);
    expect(rig.offer({ count: 32 })).toBe(32);
  });

  test("WRED keeps a queue between its thresholds, and drops the worse colour first", async () => {
    const rig = await flat(MB, [{}]);
    const between = (minThreshold, maxThreshold) => ({
      minThreshold,
      maxThreshold,
      maxProbabilityInverse: 1,
      weightLog2: 2,
    });
    await rig.tm.addWredProfile(1, { green: between(40, 80), red: between(5, 10), packetMode: true });
    await rig.tm.setLeafCman(0, "wred", 1);
    const rates = rig.rates([{ count: 1 }, { flow: 1, count: 1, prepare: (m) => mbuf.setColor(m, Color.RED) }]);
    expectRates(rates, [1, 0]);
    expectNear(rig.tm.stats(0).packetsQueued, 60, 0.25);
    expect(rig.tm.stats(0).greenPacketsDropped + rig.tm.stats(0).redPacketsDropped).toBe(rig.refused);
  });

  test("stay in order through a change of rate, which takes effect at once", async () => {
    const rig = await flat(0, [{ peak: 10 }]);
    rig.run(1000, onQueues(1));
    await rig.tm.setNodeShaper(0, await rig.shaper(3 * MB));
    expectNear(rig.run(1e6, onQueues(1))[0], 3 * MB);
  });

  test("commits do not fill the buckets", async () => {
    const rig = await flat(MB, [{}]);
    for (let round = 0; round < 100; round++) {
      await rig.tm.commit();
      rig.run(10_000, onQueues(1));
    }
    expectNear(rig.bytes[0], MB);
  });

  test("leave when the hierarchy ends, and after a restart the queue is bare and all memory is back", async () => {
    const rig = await Rig.forTest();
    const [memory, bare] = [arena.bytesInUse(), rig.port.txQueue(0)];
    await rig.tm.addNode(ROOT, { shaperProfile: await rig.shaper(1) });
    await rig.tm.commit();
    rig.offer({ count: 300 });
    await rig.tm.clear();
    rig.run(1000, onQueues(1));
    expect([rig.received, rig.refused]).toEqual([316, 0]);
    expect(rig.port.txQueue(0)).toEqual(bare);
    await rig.port.stop();
    await rig.port.start();
    expect(arena.bytesInUse()).toBe(memory);
  });

  test("count as errors when the port stops, and the hierarchy and its counters outlast that", async () => {
    const rig = await flat(MB, [{}, {}]);
    rig.run(500, onQueues(2, { count: 100 }));
    await rig.port.stop();
    expect(rig.port.stats()).toMatchObject({ txPackets: 11, txErrors: 189 });
    expect([pool.inUse, rig.tm.heldPackets, rig.tm.stats(ROOT).packets]).toEqual([0, 0, 11]);
    await rig.port.start();
    expectRates(rig.rates(onQueues(2)), [0.5, 0.5]);
    expect(rig.tm.stats(ROOT, { clear: true }).packets).toBeGreaterThan(1000);
    expect(rig.tm.stats(ROOT).packets).toBe(0);
  });

  test("count as errors when the device has gone", async () => {
    const rig = await flat(MB, [{}]);
    rig.offer({ count: 50 });
    rig.tx[0].inner = { transmit: () => TxStatus.Gone };
    rig.run(100_000);
    expect([rig.received, rig.port.stats().txErrors, rig.tm.heldPackets]).toEqual([11, 39, 0]);
  });
});
