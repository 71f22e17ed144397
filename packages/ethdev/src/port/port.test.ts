import { BurstlineError, defineArgs, parseMac } from "@burstline/config";
import { arena, Burst, Mempool } from "@burstline/core";
import { defineDriver, Ports, QueueCounters, RxOffload, TxStatus } from "@burstline/ethdev";
import { runExample } from "@burstline/harness";
import { expect, test } from "vitest";

const pool = Mempool.create("ports", { count: 1024 });

/** A port whose device records the calls that it gets. */
async function recorded(overrides = {}) {
  const calls = [];
  const record = (name) => (value) =>
    void calls.push(typeof value === "object" || value === undefined ? name : `${name} ${value}`);
  const spy = { calls, linkUp: true };
  const driver = defineDriver({
    name: "net_spy",
    args: defineArgs({}),
    probe({ events }) {
      spy.events = events;
      return {
        capabilities: { maxRxQueues: 2, descriptors: { min: 64, max: 4096, align: 32, default: 512 } },
        settings: { macAddress: parseMac("02:00:00:00:00:09") },
        apply: { mtu: record("mtu"), promiscuous: () => Promise.reject(new BurstlineError("EIO", "the card said no")) },
        link: () => ({ up: spy.linkUp, speed: 1000, fullDuplex: true, autonegotiated: true }),
        rxQueue: () => ({ module: "data:text/javascript,export default () => ({})", export: "default" }),
        ...Object.fromEntries(["start", "stop", "close", "reset"].map((name) => [name, record(name)])),
        ...overrides,
      };
    },
  });
  const ports = new Ports([driver]);
  const port = await ports.attach("net_spy0");
  await port.configure({ pool });
  return Object.assign(spy, { ports, port });
}

test("a change that is refused in part is undone whole", async () => {
  const { port, calls } = await recorded();
  await expect(port.set({ mtu: 9000, promiscuous: false })).rejects.toThrow("net_spy0: the card said no");
  expect([calls, port.settings.mtu, port.settings.promiscuous]).toEqual([["mtu 9000", "mtu 1500"], 1500, true]);
});

test.each([
  [{ mtu: 10 }, "cannot set the MTU: 10 is not from 68 to 65535"],
  [{ macAddress: "01:00:5E:00:00:01" }, "01:00:5E:00:00:01 is a multicast address"],
  [{ multicastAddresses: ["02:00:00:00:00:01"] }, "is not a multicast address"],
  [{ vlanIds: [4096] }, "4096 is not from 0 to 4095"],
  [{ rssTypes: ["ipv4"] }, "it cannot hash ipv4"],
  [{ allMulticast: true }, "net_spy cannot set all-multicast mode"],
  [{ mut: 1400 }, "there is no setting named mut"],
])("%o never reaches the device", async (change, message) => {
  const { port, calls } = await recorded();
  await expect(port.set(change)).rejects.toThrow(message);
  expect(calls).toEqual([]);
});

test("descriptors have the device's default, and keep to its steps", async () => {
  const { port } = await recorded();
  await port.configure({ pool, rxQueues: [{}, { descriptors: 96, deferredStart: true }] });
  await port.start();
  expect([0, 1].map((id) => port.queueInfo("rx", id))).toMatchObject([
    { descriptors: 512, started: true },
    { descriptors: 96, started: false },
  ]);
  await port.stop();
  await expect(port.configure({ pool, txQueues: [{ descriptors: 100 }] })).rejects.toThrow("in steps of 32");
});

test("a device is stopped only after every user has let go of its queues", async () => {
  const { port, calls } = await recorded();
  await port.start();
  port.use(async () => {
    await new Promise((resolve) => setTimeout(resolve, 10));
    calls.push(`renewed with ${port.rxQueue(0).export}`);
  });
  await Promise.all([port.stop(), port.reset(), port.close()]);
  expect(calls).toEqual(["start", "renewed with closedRx", "stop", "reset", "close", "renewed with closedRx"]);
});

test("each change of the link is one event, and so is a removal", async () => {
  const spy = await recorded();
  const seen = [];
  spy.port.on("link", ({ up }) => seen.push(up)).on("removed", () => seen.push("removed"));
  await spy.port.start();
  for (spy.linkUp of [true, false, false, true]) spy.events.linkChanged();
  spy.events.removed();
  spy.events.removed();
  await expect(spy.port.set({ mtu: 1400 })).rejects.toThrow("it has been removed");
  const burst = new Burst();
  pool.allocateBulk(burst, 2);
  expect([(await spy.port.openTx()).transmit(burst), burst.count]).toEqual([TxStatus.Gone, 2]);
  await spy.port.close();
  expect([seen, spy.calls]).toEqual([
    [false, true, "removed"],
    ["start", "stop", "close"],
  ]);
});

test("statistics add the device's totals to the queues', and a reset leaves its gauges", async () => {
  let missed = 5;
  const { port } = await recorded({
    totals: () => ({ stats: { rxMissed: missed }, xstats: { own: missed }, gauges: { level: 7 } }),
  });
  const counters = new QueueCounters(port.queueInfo("rx", 0).counters);
  counters.add(3, 2 ** 40);
  counters.addMissed(1);
  expect(port.xstats()).toMatchObject({ rx_good_packets: 3, rx_q0_bytes: 2 ** 40, rx_missed_errors: 6, own: 5 });
  port.resetStats();
  missed += 2;
  expect(port.xstats()).toMatchObject({ rx_good_packets: 0, rx_missed_errors: 2, own: 2, level: 7 });
});

test("an owned port is hidden, and has one owner", async () => {
  const { ports, port } = await recorded();
  const owned = await ports.attach("net_spy1", { owner: "bond" });
  expect([[...ports], ports.ownedBy("bond"), ports.get("net_spy1")]).toEqual([[port], [owned], owned]);
  expect(() => owned.claim("other")).toThrow("it belongs to bond");
  expect(() => owned.release("other")).toThrow("it belongs to bond");
  owned.release("bond");
  expect([...ports]).toEqual([port, owned]);
});

test("detaching frees the name, the id and the memory, even if the device fails to close", async () => {
  const before = arena.bytesInUse();
  const { ports, port } = await recorded({ close: () => Promise.reject(new Error("stuck")) });
  await expect(ports.attach("net_spy0")).rejects.toThrow("net_spy0: it is already attached");
  await expect(ports.attach("net_spy1,x=1")).rejects.toThrow('net_spy1: unknown argument "x"');
  await expect(port.close()).rejects.toThrow("stuck");
  expect([arena.bytesInUse(), (await ports.attach("net_spy0")).id, (await ports.attach("net_spy1")).id]).toEqual([
    before,
    0,
    1,
  ]);
});

test("the longest name wins, and a driver is loaded only when a device asks for it", async () => {
  const lazy = (name) => ({ name, load: () => Promise.reject(new Error(`loading ${name}`)) });
  const ports = new Ports(["net_tap", "net_tapx", "net_null"].map(lazy));
  await expect(ports.attach("net_tapx0")).rejects.toThrow("loading net_tapx");
  await expect(ports.attach("net_nul0")).rejects.toThrow('net_nul0: no driver has this name; did you mean "net_null"?');
});

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/ethdev/README.md");
  expect(printed).toBe(promised);
});

test("an extended statistic keeps its id while counters come and go, until the port is configured again", async () => {
  let xstats = { first: 5, second: 7 };
  const { port } = await recorded({ totals: () => ({ xstats }) });
  const [first, second] = [port.xstatId("first"), port.xstatId("second")];
  expect(port.xstatNames()).toEqual(Object.keys(port.xstats()));
  expect([port.xstatId("rx_good_packets"), port.xstatId("constructor")]).toEqual([0, undefined]);
  expect(port.xstatsById([second, first])).toEqual([7, 5]);

  port.resetStats();
  xstats = { newcomer: 1, second: 9 };
  expect(port.xstatsById([first, second, port.xstatId("newcomer")])).toEqual([0, 2, 1]);
  expect([port.xstatId("second"), port.xstats("probe").second]).toEqual([second, 9]);
  expect(port.xstatsById()).toHaveLength(port.xstatNames().length);
  for (const id of [-1, 0.5, 999]) expect(() => port.xstatsById([id])).toThrow(/net_spy0: .* ids 0 to \d+, not/);

  await port.configure({ pool, rxQueues: 2 });
  expect(port.xstatNames()).toEqual(Object.keys(port.xstats()));
});

test("a device that is closing is not asked for its counters or its link", async () => {
  let [closing, seen] = [false, []];
  const open = (value) => () => (closing ? expect.unreachable() : value);
  const { port } = await recorded({
    totals: open({ xstats: { own: 3 } }),
    link: open(undefined),
    close() {
      closing = true;
      seen = [port.xstats().own, port.link.up];
    },
  });
  await port.close();
  expect(seen).toEqual([3, false]);
});

test("edits wait for the next start, and build on the last configuration", async () => {
  const { port } = await recorded();
  await port.configure({ pool, rxQueues: [{ deferredStart: true }] });
  await port.start();
  port.editConfig({ rx: { count: 2, descriptors: 128 } });
  port.editConfig({ rx: { overrides: { 0: { descriptors: 64 } } } });
  expect([port.setup.rx.length, port.nextConfig.rx.count]).toEqual([1, 2]);
  await port.stop();
  await port.start();
  expect([0, 1].map((id) => port.queueInfo("rx", id))).toMatchObject([
    { descriptors: 64, started: false },
    { descriptors: 128, started: true },
  ]);
});

test("an edit that the device cannot serve is refused at each start, until it is put right", async () => {
  const { ports } = await recorded();
  const port = await ports.attach("net_spy1");
  port.editConfig({ rx: { count: 3 } });
  await expect(port.configure()).rejects.toThrow("net_spy1: its configuration has no pool");
  port.editConfig({ pool });
  for (const _ of [1, 2]) await expect(port.start()).rejects.toThrow("it cannot have 3 rx queues: the most is 2");
  port.editConfig({ rx: { count: 2 } });
  await port.start();
  expect(port.setup.rx).toHaveLength(2);
});

test("a VLAN offload that was set on a running port outlasts the next configuration, beside one that waits", async () => {
  const { VLAN_STRIP, VLAN_FILTER } = RxOffload;
  const { port } = await recorded({ softwareOffloads: true });
  await port.start();
  port.editConfig({ rx: { offloads: VLAN_FILTER } });
  await port.set({ vlanOffloads: VLAN_STRIP });
  await port.stop();
  await port.start();
  expect(port.settings.vlanOffloads).toBe(VLAN_STRIP | VLAN_FILTER);
});

test("a device reads what is wanted from its port, and its report of a change that it was asked for is no news", async () => {
  const views = [];
  const mtu = (value) => spy.events.settingsChanged({ mtu: value });
  const promiscuous = () => Promise.reject(new BurstlineError("EIO", "no"));
  const spy = await recorded({ onAttached: (view) => views.push(view), apply: { mtu, promiscuous } });
  const [[view], news] = [views, []];
  spy.port.on("settings", (settings) => news.push(settings.mtu));
  await expect(spy.port.set({ mtu: 9000, promiscuous: false })).rejects.toThrow("no");
  expect(view.chosen).toEqual({});
  await spy.port.set({ mtu: 2000 });
  mtu(3000);
  await spy.port.reset();
  expect([news, view.settings.mtu, view.chosen, view.setup.rx.length]).toEqual([[3000], 3000, { mtu: 3000 }, 1]);
});
