import { setTimeout as sleep } from "node:timers/promises";
import { Burst, mbuf } from "@burstline/core";
import { ipFrame } from "@burstline/harness";
import { expect, onTestFinished, test } from "vitest";
import { feeder } from "./congestion.js";
import { OWN, startCard, until } from "./rig.js";
import { access, pair } from "./settings.js";

const bytes = (hex) => Buffer.from(hex.replaceAll(/[ :]/g, "").padEnd(120, "0"), "hex");
const pause = (rest, source = "020000000001") => bytes(`0180c2000001 ${source} 8808 ${rest}`);
const outgoing = ipFrame({ mac: "02:00:00:00:77:77" });

const numbered = (count, priority = 0) =>
  Array.from({ length: count }, (_, sourcePort) =>
    ipFrame({ mac: "02:00:00:00:77:77", tags: [[0x8100, priority << 13]], sourcePort }),
  );
const numberOf = (m) => Buffer.from(mbuf.toBytes(m)).readUInt16BE(38);

async function start(values) {
  const card = await startCard({ settings: { promiscuous: true } });
  const { get, set } = access(card.bus);
  await set(values);
  return { ...card, get, set };
}

/** Receives until each of `total` frames has come or is counted as lost, and returns how many are lost. */
async function drain({ port }, total, lost) {
  const [queue, burst] = [await port.openRx(0), new Burst(256)];
  let arrived = 0;
  await until(async () => {
    queue.receive(burst);
    arrived += burst.count;
    burst.free();
    return arrived + (await lost()) === total;
  });
  burst.destroy();
  return total - arrived;
}

/** Frames on their way from one card's queue to the same queue of the other. */
function stream(sender, receiver, id, frames) {
  const [feed, burst, arrived] = [feeder(sender), new Burst(32), []];
  onTestFinished(() => burst.destroy());
  let left = frames;
  return {
    async push() {
      left = await feed(id, left);
      return left.length;
    },
    async expectAllInOrder() {
      const queue = await receiver.port.openRx(id);
      await until(async () => {
        await this.push();
        for (queue.receive(burst); burst.count > 0; queue.receive(burst)) {
          for (let index = 0; index < burst.count; index++) arrived.push(numberOf(burst.at(index)));
          burst.free();
        }
        return arrived.length === frames.length;
      });
      expect(arrived).toEqual(frames.map((_, index) => index));
    },
  };
}

test("fc is the port's flowControl setting, and it and pfc turn each other off", async () => {
  const { port, get, set } = await start({ fc: "Rx" });
  const shown = async () => [port.settings.flowControl, await get("fc"), await get("pfc")];
  expect(await shown()).toEqual(["rx", 1, 0]);
  await set({ pfc: "0x34" });
  expect(await shown()).toEqual(["none", 0, 52]);
  await port.set({ flowControl: "tx" });
  expect(await shown()).toEqual(["tx", 2, 0]);
  await set({ fc: 0, pfc: 1 });
  await set({ fc: 3 });
  expect(await shown()).toEqual(["full", 3, 0]);
});

test("pause frames are consumed and counted, and other control frames are not", async () => {
  const card = await start({});
  const other = pause("0002");
  const frames = [pause("0001 ffff"), pause("0001 0000"), pause("0101 0006 ffff 0000 0001"), other];
  expect(await card.receive(frames, 1)).toMatchObject([{ bytes: other }]);
  const names = ["xoff_recvd", "xon_recvd", "p_xoff_recvd.0", "p_xon_recvd.1", "p_xoff_recvd.2", "mcast_pkts_rcvd"];
  expect(await Promise.all(names.map((name) => card.get(`hw.mac.${name}`)))).toEqual([1, 1, 0, 1, 1, 1]);
});

test("a pause lasts for its quanta at the link's speed, and then ends by itself", async () => {
  const card = await start({ advertise_speed: 0x4, fc: 1 });
  await until(() => card.port.link.speed === 1000);
  const begun = performance.now();
  card.inject([pause("0001 ffff")]);
  await until(() => card.port.xstats().rx_xoff_packets === 1);
  expect(await card.send(card.pool.fromBytes(outgoing))).toEqual([outgoing]);
  expect(performance.now() - begun).toBeGreaterThan((0xffff * 512) / 1e6);
});

test.each([
  [{ fc: 2 }, "0001 ffff", "0001 0000"],
  [{ pfc: 0x21 }, "0101 0021 ffff 0000 0000 0000 0000 ffff", "0101 0021"],
])("with %o, a full buffer sends XOFF, and XON when it has drained", async (values, xoff, xon) => {
  const card = await start(values);
  const frames = numbered(1500);
  card.inject(frames);
  expect(Buffer.from((await card.collect(1))[0])).toEqual(pause(xoff, OWN));
  expect((await card.receive([], frames.length)).map((packet) => packet.bytes)).toEqual(frames);
  await until(async () => pause(xon, OWN).equals((await card.collect(1)).at(-1)));
});

test("a partner that ignores XOFF overflows the buffer, which is counted", async () => {
  const card = await start({ fc: 2 });
  for (let round = 1; round <= 4; round++) {
    card.inject(numbered(1000));
    await until(async () => (await card.collect(0)) && card.port.xstats().rx_unicast_packets === round * 1000);
  }
  const discards = await drain(card, 4000, () => card.get("hw.mac.rx_discards"));
  expect([discards > 0, card.port.xstats().rx_dropped_packets]).toEqual([true, 0]);
  expect(card.port.stats().rxMissed).toBe(discards);
});

test("between two cards, a receiver that stalls loses frames without flow control, and none with it", async () => {
  const [a, b] = await pair();
  const lossy = stream(a, b, 0, numbered(2000));
  await until(async () => (await lossy.push()) === 0 && b.port.xstats().rx_unicast_packets === 2000);
  const missed = await drain(b, 2000, () => b.port.stats().rxMissed);
  expect(missed).toBeGreaterThan(0);

  await a.set({ fc: 3 });
  await b.set({ fc: 3 });
  const lossless = stream(a, b, 0, numbered(8000));
  await until(async () => (await lossless.push()) && a.port.xstats().rx_xoff_packets > 0);
  for (let round = 0; round < 20; round++) await sleep(2, await lossless.push());
  expect(await lossless.push()).toBeGreaterThan(0);
  await lossless.expectAllInOrder();
  await until(() => a.port.xstats().rx_xon_packets > 0);
  expect([b.port.stats().rxMissed, await b.get("hw.mac.rx_discards")]).toEqual([missed, 0]);
});

test("PFC stops one class and loses none of it, while the other flows", async () => {
  const [a, b] = await pair({ rxQueues: 2, txQueues: 2 });
  for (const end of [a, b]) await end.set({ up2tc_map: "0,0,0,1,0,0,0,0", ets_min_rate: "50,50,0,0,0,0,0,0", pfc: 8 });
  const stalled = stream(a, b, 1, numbered(8000, 3));
  await until(async () => (await stalled.push()) && (await a.get("hw.mac.p_xoff_recvd.3")) > 0);
  await stream(a, b, 0, numbered(500)).expectAllInOrder();
  expect(await stalled.push()).toBeGreaterThan(0);
  await stalled.expectAllInOrder();
  await until(async () => (await a.get("hw.mac.p_xon_recvd.3")) > 0);
  const counts = ["p_xoff_txd.3", "p_xon_txd.3", "p_xoff_txd.0", "xoff_txd", "rx_discards"];
  expect(await Promise.all(counts.map(async (name) => (await b.get(`hw.mac.${name}`)) > 0))).toEqual([
    true,
    true,
    false,
    false,
    false,
  ]);
  expect(await a.get("hw.mac.p_xon2xoff.3")).toBeGreaterThan(0);
});
