import { arena, Burst, Color, Lcore, setMaxSimdBitwidth } from "@burstline/core";
import { type Port, Ports } from "@burstline/ethdev";
import { Depth, describeHeaders, markPending } from "@burstline/ethdev/internal";
import { ethernetFrame, ipFrame, patterned, segmentsOf, tunnelled, waitFor } from "@burstline/harness";
import { systemClock } from "@burstline/linux/internal";
import { Runner } from "@burstline/pipeline";
import { nullDriver, ringDriver } from "@burstline/pmd-memory";
import fc from "fast-check";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { pool, receive, ringPort, send, through } from "./flow-rig.js";
import { bondDriver } from "./round-robin-bond.js";

const { GREEN, YELLOW, RED } = Color;
const DROP_RED = "g_actions end y_actions end r_actions drop / end";

/** So many green packets, and then so many yellow ones, with no more ever. */
const once = (cbs, ebs = 0) => ({ algorithm: "trtcm_rfc4115", cir: 0, eir: 0, cbs, ebs, packetMode: true });
const frames = (count, options) => Array.from({ length: count }, () => ipFrame(options));
const colors = (received) => received.map(({ color = GREEN }) => "gyr"[color]).join("");
const rule = (actions, pattern = "eth", priority = 0) =>
  port.flows.create(`priority ${priority} ingress pattern ${pattern} / end actions ${actions} / end`);

let port: Port;
let now = 0;

async function addMeter(id, profile, policy = {}, options = {}) {
  await port.meters.addProfile(id, profile);
  await port.meters.addPolicy(id, policy);
  await port.meters.create(id, { profile: id, policy: id, ...options });
}

beforeEach(() => {
  now = 5e6;
  vi.spyOn(systemClock, "now").mockImplementation(() => now);
});

afterEach(async () => {
  vi.restoreAllMocks();
  await port.close();
  expect(pool.inUse).toBe(0);
});

describe.each([
  ["SIMD", 128],
  ["plain", 64],
])("with the %s kernels", (_, width) => {
  beforeAll(() => setMaxSimdBitwidth(width));
  afterAll(() => setMaxSimdBitwidth(128));

  test("a meter passes its bursts and then its rate, and every packet is accounted for", async () => {
    port = await ringPort(1);
    await addMeter(1, { algorithm: "trtcm_rfc2698", cir: 6000, pir: 12_000, cbs: 120, pbs: 300 }, DROP_RED);
    const { id } = await rule("meter mtr_id 1 / count", "eth / ipv4 / udp");
    expect(colors(await through(port, [...frames(9), ipFrame({ protocol: 6 })]))).toBe("ggyyyg");
    now += 10_000;
    expect(colors(await through(port, frames(3)))).toBe("gy");
    const packets = { greenPackets: 3, yellowPackets: 4, redPackets: 0, droppedPackets: 5 };
    const bytes = { greenBytes: 180, yellowBytes: 240, redBytes: 0, droppedBytes: 300 };
    expect(port.meters.stats(1, { reset: true })).toEqual({ ...packets, ...bytes });
    expect([port.meters.stats(1).droppedBytes, port.flows.query(id).hits]).toEqual([0, 12]);
    expect(port.xstats()).toMatchObject({ rx_good_packets: 8, rx_good_bytes: 492, rx_sw_flow_dropped_packets: 5 });
  });

  test("a policy's queue and mark outrank its rule's, and it may change the colour", async () => {
    port = await ringPort(3);
    const policy = "g_actions end y_actions queue index 2 / mark id 9 / end r_actions color type green / flag / end";
    await addMeter(1, once(1, 1), policy);
    await rule("mark id 4 / meter mtr_id 1 / queue index 1");
    expect((await through(port, frames(3))).map(({ queue, mark, color = GREEN }) => [queue, mark, color])).toEqual([
      [1, 4, GREEN],
      [1, 4, GREEN],
      [2, 9, YELLOW],
    ]);
    expect(port.meters.stats(1)).toMatchObject({ greenPackets: 2, yellowPackets: 1, redPackets: 0 });
  });

  test("only the best rule with a meter meters, and a rule without a fate leaves that to others", async () => {
    port = await ringPort(2);
    for (const id of [1, 2, 3]) await addMeter(id, once(100));
    await rule("meter mtr_id 1", "eth / ipv4 / udp dst is 53", 1);
    await rule("meter mtr_id 2", "eth / ipv4 / udp", 2);
    await rule("meter mtr_id 3 / queue index 1", "eth / ipv4", 3);
    await rule("drop", "eth / ipv4 / udp src is 7", 0);
    const sent = [{ destinationPort: 53 }, {}, {}, ...Array(3).fill({ protocol: 6 }), { sourcePort: 7 }];
    expect((await through(port, sent.map(ipFrame))).map(({ queue }) => queue)).toEqual(Array(6).fill(1));
    expect([1, 2, 3].map((id) => port.meters.stats(id).greenPackets)).toEqual([1, 2, 3]);
  });

  test("the input colour comes from the best header that a packet has", async () => {
    port = await ringPort(1);
    const table = (size, at, color) => Array.from({ length: size }, (_, index) => (index === at ? color : GREEN));
    const withDscp = (dscp, options) => {
      const frame = ipFrame(options);
      const at = 14 + 4 * (options?.tags?.length ?? 0);
      frame.writeUInt16BE(frame.readUInt16BE(at) | (dscp << (options?.version === 6 ? 6 : 2)), at);
      return frame;
    };
    const tags = (...tcis) => ({ tags: tcis.map((tci) => [0x8100, tci]) });
    const sent = [
      withDscp(46),
      withDscp(46, { version: 6 }),
      withDscp(46, tags(0xb001)),
      withDscp(0, tags(0xa001, 0xb001)),
      tunnelled.vxlan(1, withDscp(46, tags(0xb001))),
      ethernetFrame(0x0806, Buffer.alloc(46)),
    ];
    await addMeter(1, once(1000, 1000));
    await rule("meter mtr_id 1");
    const [ip, vlan] = [{ table: table(64, 46, YELLOW) }, { table: table(16, 0xb, RED) }];
    for (const [changes, wanted] of [
      [{}, "gggggg"],
      [{ inputColors: { outer_ip: ip } }, "yyyggg"],
      [{ inputColors: { outer_ip: ip, outer_vlan: vlan } }, "yyrggg"],
      [{ inputColors: { outer_ip: ip, outer_vlan: { ...vlan, priority: 1 } }, defaultColor: RED }, "yyyggr"],
      [{ inputColors: { inner_ip: ip } }, "yyygyr"],
      [{ inputColors: { inner_vlan: vlan }, defaultColor: YELLOW }, "yyrrry"],
    ]) {
      await port.meters.update(1, changes);
      expect(colors(await through(port, sent)), JSON.stringify(Object.keys(changes.inputColors ?? {}))).toBe(wanted);
    }
  });
});

test("a policy's rss spreads a colour as a rule's would", async () => {
  port = await ringPort(4);
  const rss = "rss types udp end queues 1 2 3 end";
  const sent = Array.from({ length: 30 }, (_, index) => ipFrame({ sourcePort: index }));
  await rule(rss);
  const wanted = await through(port, sent);
  await port.flows.flush();
  await addMeter(1, once(100));
  await rule("meter mtr_id 1");
  await port.meters.addPolicy(2, `g_actions ${rss} / end y_actions end r_actions end`);
  await port.meters.update(1, { policy: 2 });
  expect(await through(port, sent)).toEqual(wanted);
  expect(new Set(wanted.map(({ queue }) => queue)).size).toBe(3);
  await port.stop();
  await expect(port.configure({ pool, rxQueues: 2 })).rejects.toThrow("meter policy 2 uses receive queue 2");
});

test("meters follow one another, in a rule or through a policy, and may take the colour along", async () => {
  port = await ringPort(1);
  await addMeter(2, once(3, 9), {}, { shared: true, usePreviousColor: true });
  await addMeter(1, once(1, 1), DROP_RED);
  await rule("meter mtr_id 1 / meter mtr_id 2");
  expect(colors(await through(port, frames(4)))).toBe("gy");
  await port.flows.flush();
  await port.meters.update(2, { usePreviousColor: false });
  await addMeter(3, once(1, 2), { yellow: [{ type: "meter", id: 2 }] });
  await rule("meter mtr_id 3");
  expect(colors(await through(port, frames(4)))).toBe("gggr");
  await expect(port.meters.update(2, { policy: 3 })).rejects.toThrow("policy 3 leads back to meter 2");
});

test("a disabled meter keeps the input colour, another profile fills the buckets, and counters come and go", async () => {
  port = await ringPort(1);
  await addMeter(1, once(1), DROP_RED, { enabled: false, counters: ["greenPackets"] });
  await rule("meter mtr_id 1");
  expect(colors(await through(port, frames(3)))).toBe("ggg");
  await port.meters.update(1, { enabled: true });
  expect(colors(await through(port, frames(3)))).toBe("g");
  expect(port.meters.stats(1)).toEqual({ greenPackets: 4 });
  await port.meters.addProfile(2, once(1, 1));
  await port.meters.update(1, { profile: 2, counters: ["greenPackets", "droppedPackets"] });
  await port.stop();
  await port.start();
  expect(colors(await through(port, frames(3)))).toBe("gy");
  expect(port.meters.stats(1)).toEqual({ greenPackets: 5, droppedPackets: 1 });
});

test("nothing goes while it is in use, and all memory comes back", async () => {
  const metered = async () => {
    port = await ringPort(2);
    await addMeter(1, once(1), "g_actions rss / end y_actions end r_actions end");
    await rule("meter mtr_id 1");
    await through(port, frames(2));
  };
  await metered();
  const { meters } = port;
  await expect(rule("meter mtr_id 1")).rejects.toMatchObject({ code: "EBUSY", fault: { part: "action", index: 0 } });
  await expect(rule("count / meter mtr_id 5")).rejects.toThrow("action 2 (meter): there is no meter 5");
  await expect(meters.destroy(1)).rejects.toMatchObject({ name: "MeterError", code: "EBUSY", fault: "meter-id" });
  await expect(meters.deleteProfile(1)).rejects.toThrow("profile 1 is in use by a meter");
  await expect(meters.deletePolicy(1)).rejects.toThrow("policy 1 is in use by a meter");
  await expect(meters.create(1, { profile: 1, policy: 1 })).rejects.toThrow("there is a meter 1 already");
  await port.flows.flush();
  await Promise.all([meters.destroy(1), meters.deleteProfile(1), meters.deletePolicy(1)]);
  expect([meters.list(), port.rxQueue(0).export]).toEqual([[], "accountingRingRx"]);
  await port.close();
  const before = arena.bytesInUse();
  await metered();
  await port.close();
  expect(arena.bytesInUse()).toBe(before);
});

test("whatever a program passes is taken, or refused with a MeterError", async () => {
  port = await ringPort(1);
  await addMeter(1, once(1));
  const named = (...names) => fc.dictionary(fc.constantFrom(...names), fc.oneof(fc.anything(), fc.nat(2)));
  const words = ["g_actions", "y_actions", "r_actions", "end", "/", "drop", "rss", "color", "type", "meter", "1"];
  const text = fc.array(fc.constantFrom(...words)).map((all) => all.join(" "));
  const policy = fc.oneof(named("green", "red"), text, fc.jsonValue());
  const options = named("profile", "policy", "enabled", "counters", "inputColors", "defaultColor");
  const settled = (attempt) => attempt.catch((error) => expect(error.name, error.stack).toBe("MeterError"));
  await fc.assert(
    fc.asyncProperty(policy, options, fc.nat(), async (given, changes, id) => {
      await settled(port.meters.addPolicy(id, given));
      await settled(port.meters.update(1, changes));
    }),
  );
});

test("a long frame is metered by its segments", async () => {
  const long = { protocol: 6, flags: 0x18, payload: patterned(20_000) };
  const probe = (args) => Object.assign(ringDriver.probe(args), { pendingOffloads: { receives: true } });
  port = await new Ports([{ ...ringDriver, probe }]).attach("net_ring0,accounting=1");
  await port.configure({ pool });
  await port.start();
  await addMeter(1, { algorithm: "srtcm_rfc2697", cir: 1, cbs: 3 * 1054, ebs: 0 }, DROP_RED);
  await rule("meter mtr_id 1");
  const m = pool.fromBytes(ipFrame(long));
  markPending(m, describeHeaders(m, Depth.OUTERMOST), 1000);
  const received = await through(port, [m]);
  expect(received.map(({ frame }) => frame)).toEqual(segmentsOf(long, 1000).slice(0, 3).map(ipFrame));
  expect(port.xstats()).toMatchObject({ rx_good_packets: 3, rx_sw_flow_dropped_packets: 17 });
});

test("the members of a port share its meters, and so does one that joins later", async () => {
  const ports = new Ports([ringDriver, bondDriver]);
  onTestFinished(() => ports.close());
  const members = [await ports.attach("net_ring0,accounting=1"), await ports.attach("net_ring1,accounting=1")];
  port = await ports.attach("net_bond0");
  await port.extras.add(members[0]);
  await port.configure({ pool });
  await port.start();
  await addMeter(1, once(5), DROP_RED);
  await rule("meter mtr_id 1");
  await port.extras.add(members[1]);
  for (const member of members) await send(member, frames(4));
  expect((await receive(port)).length).toBe(5);
  await port.extras.drop(members[0]);
  expect(port.meters.stats(1)).toMatchObject({ greenPackets: 5, droppedPackets: 3 });
  expect([members[0].flows.list(), members[0].meters.list()]).toEqual([[], []]);
});

test("a queue whose packets are to be thrown away spends no tokens", async () => {
  port = await ringPort(1);
  await addMeter(1, once(2), DROP_RED);
  await rule("meter mtr_id 1");
  const burst = new Burst();
  await send(port, frames(4));
  (await port.openRx(0, { unmetered: true })).receive(burst);
  expect(burst.count).toBe(4);
  burst.free();
  burst.destroy();
  expect(colors(await through(port, frames(4)))).toBe("gg");
});

test("two lcores spend each token once, while the meter changes under them", async () => {
  const TOKENS = 1_000_000;
  port = await new Ports([nullDriver]).attach("net_null0");
  await port.configure({ pool, rxQueues: 2, txQueues: 2 });
  await port.start();
  await addMeter(1, once(TOKENS, TOKENS), DROP_RED);
  const lcores = [new Lcore(1), new Lcore(2)];
  const runners = lcores.map((lcore) => new Runner(lcore));
  for (const [queue, runner] of runners.entries())
    await runner.run({ rx: { receive: port, queue, to: "tx" }, tx: { transmit: port, queue } }, { pool });
  await rule("meter mtr_id 1");
  for (let id = 2; id < 6; id++) {
    await port.meters.addPolicy(id, `g_actions rss / end y_actions mark id ${id} / end r_actions drop / end`);
    await port.meters.update(1, { policy: id });
    await port.meters.deletePolicy(id - 1);
  }
  await waitFor("the last token", () => port.meters.stats(1).droppedPackets > 0);
  for (const runner of runners) await runner.close();
  await Promise.all(lcores.map((lcore) => lcore.stop()));
  const { greenPackets, yellowPackets, droppedPackets } = port.meters.stats(1);
  expect([greenPackets, yellowPackets]).toEqual([TOKENS, TOKENS]);
  expect(droppedPackets).toBe(port.xstats().rx_sw_flow_dropped_packets);
});
