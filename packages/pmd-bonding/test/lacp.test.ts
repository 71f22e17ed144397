import { defineArgs, parseMac, randomMac } from "@burstline/config";
import { arena, Burst, Mempool, mbuf } from "@burstline/core";
import { defineDriver, Ports, TxStatus } from "@burstline/ethdev";
import { ethernetFrame, hexBytes, ipFrame, runExample, waitFor } from "@burstline/harness";
import { bondingDriver, bondOf, LacpState } from "@burstline/pmd-bonding";
import { ringDriver } from "@burstline/pmd-memory";
import fc from "fast-check";
import { afterEach, beforeEach, expect, test } from "vitest";

/** The timeouts stay long, so that a loaded machine does not run into them. */
const QUICK = { fastPeriodicMs: 20, aggregateWaitTimeoutMs: 20, txPeriodMs: 5, updateTimeoutMs: 5 };
const SLOW_PROTOCOLS = { mac: "01:80:c2:00:00:02" };
const FLOWS = Array.from({ length: 32 }, (_, index) => ipFrame({ sourcePort: 1000 + index }));

const pool = Mempool.create("lacp", { count: 8192 });
const burst = new Burst(64);
let ports: Ports;
let strands: Ports;
let bytesBefore: number;

beforeEach(() => {
  [ports, strands] = [new Ports([bondingDriver, ringDriver]), new Ports([ringDriver])];
  bytesBefore = arena.bytesInUse();
});

afterEach(async () => {
  await ports.close();
  await strands.close();
  expect([pool.inUse, arena.bytesInUse()]).toEqual([0, bytesBefore]);
});

async function started(port) {
  await port.configure({ pool });
  await port.start();
  return port;
}

/** Two ports, each of which receives what the other sends. */
async function cable(speed = 10_000) {
  const name = `cable${strands.visible.length}`;
  const ways = [await strands.attach(`net_ring_${name}a`), await strands.attach(`net_ring_${name}b`)];
  const [link, events, ends] = [{ up: true, speed, fullDuplex: true, autonegotiated: true }, [], []];
  for (const [side, way] of ways.entries()) {
    await started(way);
    const probe = (given) => {
      events.push(given.events);
      return {
        capabilities: {},
        settings: { macAddress: randomMac() },
        softwareOffloads: true,
        link: () => link,
        rxQueue: () => ways[1 - side].rxQueue(0),
        txQueue: () => way.txQueue(0),
      };
    };
    const driver = defineDriver({ name: "net_cable", args: defineArgs({}), probe });
    ends.push(await ports.attach(`net_${name}_${side}`, { driver }));
  }
  const set = (changes) => {
    Object.assign(link, changes);
    for (const each of events) each.linkChanged();
  };
  return { ends, set, events, toNear: await ways[1].openTx(), fromNear: await ways[0].openRx() };
}

async function bond(members, args = "") {
  const port = await ports.attach(`net_bonding${ports.visible.length},mode=4,xmit_policy=l34${args}`);
  await bondOf(port).set({ lacp: QUICK });
  for (const member of members) await bondOf(port).add(member);
  return started(port);
}

const distributing = (port) =>
  bondOf(port)
    .lacp()
    .members.flatMap((each) => (each.distributing ? each.port : []));

const usesOnly = (port, members) =>
  expect.poll(() => distributing(port), { timeout: 15_000, interval: 5 }).toEqual(members.map(({ id }) => id));

async function pair(args = "") {
  const cables = [await cable(), await cable()];
  const sides = [0, 1].map((side) => cables.map(({ ends }) => ends[side]));
  const [near, far] = [await bond(sides[0], args), await bond(sides[1])];
  await usesOnly(near, sides[0]);
  await usesOnly(far, sides[1]);
  return { cables, sides, near, far };
}

function send(queue, frames) {
  for (const frame of frames) burst.push(pool.fromBytes(frame));
  const status = queue.transmit(burst);
  burst.free();
  return status;
}

function drain(queue) {
  const frames = [];
  while (queue.receive(burst) || burst.count > 0) {
    for (let index = 0; index < burst.count; index++) frames.push(Buffer.from(mbuf.toBytes(burst.at(index))));
    burst.free();
  }
  return frames;
}

const sorted = (frames) => frames.toSorted(Buffer.compare);
const isSlow = (frame) => frame.readUInt16BE(12) === 0x8809;

test("the example of the page runs", async () => {
  const { printed, promised } = await runExample("docs/lacp.md", import.meta.dirname);
  expect(printed).toBe(promised);
});

test("bonds aggregate though nobody uses their queues, and then carry every flow and no LACPDU", async () => {
  const { near, far, sides } = await pair(",lacp_active=off,lacp_rate=fast");
  expect(send(await near.openTx(), FLOWS)).toBe(TxStatus.Sent);
  expect(sorted(drain(await far.openRx()))).toEqual(sorted(FLOWS));
  const { actor, partner } = bondOf(far).lacp().members[1];
  expect(actor).toMatchObject({ system: far.settings.macAddress, key: 33, portNumber: sides[1][1].id + 1 });
  expect(partner.system).toBe(near.settings.macAddress);
  expect(partner.state & (LacpState.ACTIVE | LacpState.TIMEOUT)).toBe(LacpState.TIMEOUT);
});

test("a member with no partner carries nothing either way", async () => {
  const { ends, toNear, fromNear } = await cable();
  const port = await bond([ends[0]]);
  expect(send(await port.openTx(), FLOWS)).toBe(TxStatus.Gone);
  send(toNear, FLOWS);
  expect(drain(await port.openRx())).toEqual([]);
  expect(drain(fromNear).filter((frame) => !isSlow(frame))).toEqual([]);
  expect(port.xstats().rx_filtered_packets).toBe(FLOWS.length);
  expect(bondOf(port).status().active).toEqual([ends[0].id]);
});

test("frames wait in order while nobody receives, and those that find no room are counted", async () => {
  const { cables, near } = await pair();
  const frames = Array.from({ length: 600 }, (_, id) => ipFrame({ id }));
  for (let at = 0; at < frames.length; at += 50) send(cables[0].toNear, frames.slice(at, at + 50));
  await waitFor("the overflow", () => near.xstats().rx_filtered_packets === 600 - 512);
  const late = ipFrame({ id: 600 });
  send(cables[0].toNear, [late]);
  expect(drain(await near.openRx())).toEqual([...frames.slice(0, 512), late]);
});

test("members that filter addresses still hear LACP, and leave with the list that they came with", async () => {
  const { near, sides, cables } = await pair();
  const group = parseMac("01:00:5e:00:00:01");
  await near.set({ promiscuous: false, multicastAddresses: [group] });
  cables[0].set({ up: false });
  await usesOnly(near, [sides[0][1]]);
  cables[0].set({ up: true });
  await usesOnly(near, sides[0]);
  expect(near.settings.multicastAddresses).toEqual([group]);
  await bondOf(near).remove(sides[0][0]);
  expect(sides[0][0].settings.multicastAddresses).toEqual([]);
});

test("members keep their addresses, and receive for the bond's", async () => {
  const { near, sides, cables } = await pair();
  const own = sides[0].map(({ settings }) => settings.macAddress);
  const macAddress = parseMac("02:00:00:00:00:99");
  expect(sides[0].map(({ settings }) => settings.extraMacAddresses)).toEqual([[], [own[0]]]);
  await near.set({ promiscuous: false, macAddress });
  expect(sides[0].map(({ settings }) => settings.macAddress)).toEqual(own);
  await usesOnly(near, sides[0]);
  const frames = ["020000000099", "020000000098"].map((to) => Buffer.from(ipFrame()).fill(to, 0, 6, "hex"));
  for (const cable of cables) send(cable.toNear, frames);
  expect(drain(await near.openRx())).toEqual([frames[0], frames[0]]);

  await bondOf(near).remove(sides[0][1]);
  expect(sides[0][1].settings).toMatchObject({ macAddress: own[1], extraMacAddresses: [] });
  await near.stop();
  await bondOf(near).set({ mode: "balance" });
  expect(sides[0][0].settings).toMatchObject({ macAddress, extraMacAddresses: [] });
});

test.each([
  ["loses its link", ({ cables }) => cables[0].set({ up: false })],
  ["is unplugged", ({ cables }) => [cables[0].events[0].removed(), cables[0].set({ up: false })]],
  ["is removed, with its link up", ({ near, sides }) => bondOf(near).remove(sides[0][0])],
])("no flow is lost, either way, once a member %s", async (_, fault) => {
  const net = await pair();
  await fault(net);
  for (const [from, to] of [
    [net.near, net.far],
    [net.far, net.near],
  ]) {
    send(await from.openTx(), FLOWS);
    expect(sorted(drain(await to.openRx()))).toEqual(sorted(FLOWS));
  }
});

test("a bond that stops tells its partner, and aggregates again when it starts", async () => {
  const { near, far, sides } = await pair();
  await near.stop();
  await usesOnly(far, []);
  expect(bondOf(near).lacp().members).toEqual([]);
  await near.start();
  await usesOnly(far, sides[1]);
});

test("agg_mode chooses among partners while the bond runs, and a change of speed is followed", async () => {
  const cables = [await cable(1000), await cable(1000), await cable(25_000)];
  const [ours, theirs] = [0, 1].map((side) => cables.map(({ ends }) => ends[side]));
  const port = await bond(ours, ",agg_mode=count");
  await bond(theirs.slice(0, 2), ",agg_mode=bandwidth");
  await bond(theirs.slice(2));
  await usesOnly(port, ours.slice(0, 2));
  await bondOf(port).set({ lacp: { aggMode: "bandwidth" } });
  await usesOnly(port, ours.slice(2));
  const groups = bondOf(port)
    .lacp()
    .members.map(({ aggregator, selection }) => [aggregator, selection]);
  expect(groups).toEqual([
    [ours[0].id, "STANDBY"],
    [ours[0].id, "STANDBY"],
    [ours[2].id, "SELECTED"],
  ]);
  cables[1].set({ speed: 100_000 });
  await usesOnly(port, [ours[1]]);
  await expect(bondOf(port).set({ xmitPolicy: "l2", lacp: { rate: "quick" } })).rejects.toThrow("slow, fast");
  expect(bondOf(port).status().xmitPolicy).toBe("l34");
});

test("a member that hears itself is never used", async () => {
  const port = await bond([await ports.attach("net_ring0")]);
  const member = () => bondOf(port).lacp().members[0];
  await waitFor("its own LACPDU", () => member().partner.system === port.settings.macAddress);
  expect(member()).toMatchObject({ selection: "UNSELECTED", collecting: false, distributing: false });
});

test("a marker is answered on its own link", async () => {
  const { ends, toNear, fromNear } = await cable();
  await bond([(await cable()).ends[0], ends[0]]);
  const marker = (type) => Buffer.concat([hexBytes(`02 01 ${type} 10 0007 02000000bb02 deadbeef`)], 110);
  send(toNear, [ethernetFrame(0x8809, marker("01"), SLOW_PROTOCOLS)]);
  const answers = [];
  await waitFor("the answer", () => answers.push(...drain(fromNear).filter((frame) => frame[14] === 2)));
  expect(answers.map((frame) => frame.subarray(14))).toEqual([marker("02")]);
});

test("no slow-protocol frame reaches the application, however damaged, but one with a tag does", async () => {
  const { cables, near, sides } = await pair();
  const rx = await near.openRx();
  const body = fc.tuple(fc.nat(3), fc.uint8Array({ maxLength: 200, size: "max" }));
  const tagged = ethernetFrame(0x8809, Buffer.alloc(110, 1), { ...SLOW_PROTOCOLS, tags: [[0x8100, 5]] });
  await fc.assert(
    fc.asyncProperty(fc.array(body, { maxLength: 60, size: "max" }), async (bodies) => {
      const frames = bodies.map(([subtype, rest]) => ethernetFrame(0x8809, Uint8Array.of(subtype, ...rest)));
      send(cables[0].toNear, [ethernetFrame(0x8809, Buffer.alloc(0)), ...frames, tagged]);
      expect(drain(rx)).toEqual([tagged]);
      await new Promise((resolve) => setTimeout(resolve, 2));
    }),
  );
  await usesOnly(near, sides[0]);
});

test("forwarding allocates nothing once it is warm", async () => {
  const { near, far } = await pair();
  const [tx, rx] = [await near.openTx(), await far.openRx()];
  for (const frame of FLOWS) burst.push(pool.fromBytes(frame));
  function bytesForEachBurst() {
    const bytes = process.memoryUsage().heapUsed;
    for (let round = 0; round < 10_000; round++) {
      tx.transmit(burst);
      rx.receive(burst);
    }
    return Math.abs(process.memoryUsage().heapUsed - bytes) / 10_000;
  }
  await expect.poll(bytesForEachBurst, { timeout: 25_000 }).toBeLessThan(0.5);
  expect(burst.count).toBe(FLOWS.length);
  burst.free();
});
