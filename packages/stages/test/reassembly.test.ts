import { EFFORT, hexBytes, patterned } from "@burstline/harness";
import { definePipeline, FragmentTable, reassemble } from "@burstline/pipeline";
import { frame, TestRig } from "@burstline/pipeline/testing";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { piece, pieces, sizeOf } from "./fragmenting.js";

const SMALLEST = { bytes: 256 << 10 };

/** Datagrams leave by "out", and the first fragments of those that come too late by "back". */
const joining = (table) =>
  definePipeline({
    name: "joining",
    build({ keep }) {
      const fragments = keep("fragments", () => FragmentTable.create(table));
      return { join: reassemble({ fragments, to: "out", expired: "back" }) };
    },
  });

/** Ends the rig, and checks that every frame which came in has left, been dropped or been joined to another. */
async function close(rig) {
  const { in: came, out, drops, counters } = (await rig.close()).counters.join;
  expect([...Object.values(out), ...Object.values(drops), counters.joined].reduce((a, b) => a + b)).toBe(came);
  return drops;
}

async function start(table, options) {
  const rig = await TestRig.start(joining(table), options);
  onTestFinished(() => close(rig));
  return rig;
}

const dropsOf = ({ counters }) => Object.fromEntries(Object.entries(counters.join.drops).filter(([, count]) => count));
const hex = (frames) => frames.map((each) => each.toString("hex"));
const range = (length) => Array.from({ length }, (_, index) => index);
const v4 = (size, ipv4 = {}) => frame({ ipv4, payload: patterned(size - 8) });
const v6 = (size, ipv6 = {}) => frame({ ipv6, payload: patterned(size - 8) });
const tagged = (id) => (bytes) => Buffer.concat([bytes.subarray(0, 12), Buffer.of(0x81, 0, 0, id), bytes.subarray(12)]);

describe.for([
  ["IPv4", v4, 65_515],
  ["IPv6", v6, 65_535],
])("%s", ([, datagram, longest]) => {
  const whole = datagram(3001);
  const [first, second, third] = pieces(whole, 1480);

  test("a datagram takes the place of the fragment that completes it, and other frames pass", async () => {
    const [before, after] = [datagram(100), frame({ arp: {} })];
    const outcome = (await start()).send([third, before, Buffer.concat([first, Buffer.alloc(9)]), second, after]);
    expect(outcome.outputs.out).toEqual([before, whole, after]);
    expect(outcome.counters.join.counters).toEqual({ reassembled: 1, joined: 2 });
  });

  test("the longest is joined from the smallest pieces, backwards, and one byte more is refused", async () => {
    const [rig, long] = [await start({}, { bufferSize: 512 }), datagram(longest)];
    expect(hex(rig.send(pieces(long, 8).reverse()).outputs.out)).toEqual(hex([long]));
    const beyond = piece(long, longest & ~7, longest, { data: Buffer.alloc(1 + (longest & 7)) });
    expect(dropsOf(rig.send([beyond]))).toEqual({ oversize: 1 });
  });

  const changed = Buffer.from(second).fill(0xee, second.length - 1);
  test.for([
    ["a duplicate", [first, first, third, third, second], { duplicate: 2 }, 1],
    ["the same place with other bytes", [first, second, changed], { overlap: 3 }],
    ["an overlap at the front", [second, piece(whole, 1472, 1488)], { overlap: 2 }],
    ["an overlap at the end", [first, piece(whole, 1472, 2960), third], { overlap: 2 }],
    ["one that covers another", [piece(whole, 1024, 1032), first], { overlap: 2 }],
    ["two ends", [third, piece(whole, 1480, 2960, { more: false })], { inconsistent: 2 }],
    ["an end before data", [second, piece(whole, 8, 16, { more: false })], { inconsistent: 2 }],
    ["data after the end", [piece(whole, 8, 16, { more: false }), second], { inconsistent: 2 }],
    ["congestion that the sender cannot hear of", [first, piece(whole, 1480, 2960, { ecn: 3 })], { inconsistent: 2 }],
    ["an empty one", [first, piece(whole, 1480, 1480), second, third], { malformed: 1 }, 1],
    ["one that ends between two units", [piece(whole, 0, 1479)], { malformed: 1 }],
    ["one that is cut short", [first.subarray(0, -1)], { malformed: 1 }],
  ])("%s is dropped by name", async ([, frames, drops, datagrams = 0]) => {
    const outcome = (await start()).send(frames);
    expect([dropsOf(outcome), outcome.outputs.out]).toEqual([drops, Array(datagrams).fill(whole)]);
  });

  test("a mark of congestion on any fragment is kept", async () => {
    const marked = [2, 3, 2].map((ecn, n) => pieces(whole, 1480, { ecn })[n]);
    const expected = datagram(3001, datagram === v4 ? { typeOfService: 3 } : { trafficClass: 3 });
    expect((await start()).send(marked).outputs.out).toEqual([expected]);
  });

  test("fragments from another port or VLAN are of another datagram", async () => {
    const rig = await start();
    rig.send([tagged(5)(first), tagged(5)(second), tagged(6)(third), third]);
    expect(rig.send([tagged(5)(third)], { port: 1 }).outputs.out).toEqual([]);
    expect(rig.send([tagged(5)(third)]).outputs.out).toEqual([tagged(5)(whole)]);
  });

  test("after 30 seconds the first fragment leaves as it came, and the rest are dropped", async () => {
    const rig = await start();
    rig.send([third]);
    rig.send([second], { port: 1 });
    rig.advance({ seconds: 20 });
    rig.send([first]);
    await rig.reload();
    expect(dropsOf(rig.advance({ seconds: 9.9 }))).toEqual({});
    const outcome = rig.advance({ seconds: 0.4 });
    expect([outcome.outputs.back, dropsOf(outcome)]).toEqual([[first], { "timed-out": 2 }]);
  });

  test("fragments wait through a reload, and are counted at a stop", async () => {
    const rig = await TestRig.start(joining());
    rig.send([first, second]);
    await rig.reload();
    expect(rig.send([third, first, second]).outputs.out).toEqual([whole]);
    expect(await close(rig)).toMatchObject({ stopped: 2 });
  });
});

test("IPv4's options count towards the longest length, and a header's checksum must be right", async () => {
  const [first, ...rest] = pieces(v4(65_515), 1480);
  const withOptions = piece(v4(2000, { options: hexBytes("01010100") }), 0, 1480);
  const outcome = (await start()).send([Buffer.from(first).fill(9, 22, 23), withOptions, ...rest]);
  expect(dropsOf(outcome)).toEqual({ malformed: 1, oversize: 45 });
});

test("the remains of an IPv4 datagram are not joined to a later one that has its identification", async () => {
  const rig = await start();
  const [first, last] = pieces(v4(16), 8);
  const others = pieces(v4(16, { identification: 1 }), 8);
  rig.send([last, ...range(16_400).flatMap(() => others)]);
  const outcome = rig.send([first]);
  expect([outcome.outputs.out, dropsOf(outcome)]).toEqual([[], { "timed-out": 1 }]);
});

describe("IPv6's headers", () => {
  const packet = (nextHeader, words) => frame({ ipv6: { nextHeader }, payload: hexBytes(words) });
  const UDP = "0400 0009 0010 abcd";

  test("those before the fragment header stay, and it goes", async () => {
    const before = (next) => `3c00 0104 00000000 ${next}00 0104 00000000`;
    const frames = [`${before("2c")} 1100 0001 00000009 ${UDP}`, `${before("2c")} 1100 0008 00000009 0102030405060708`];
    const { outputs } = (await start()).send(frames.map((words) => packet(0, words)));
    expect(outputs.out).toEqual([packet(0, `${before("11")} ${UDP} 0102030405060708`)]);
  });

  test("a fragment that is a whole datagram does not disturb others with its identification", async () => {
    const [first, last] = pieces(v6(2000), 1000);
    expect((await start()).send([first, piece(v6(50), 0, 50), last]).outputs.out).toEqual([v6(50), v6(2000)]);
  });

  test.for([
    ["half of TCP's", "0600 0001 00000009 0400 0050 00000001"],
    ["an extension and no more", "3c00 0001 00000009 1100 0104 00000000"],
    ["half of an extension", "3c00 0001 00000009 1101 0104 00000000"],
    ["another fragment header", `2c00 0001 00000009 1100 0001 00000001 ${UDP}`],
  ])("a first fragment with %s is malformed", async ([, words]) => {
    expect(dropsOf((await start()).send([packet(44, words)]))).toEqual({ malformed: 1 });
  });
});

describe("a flood", () => {
  const junk = (count, sourceOf) =>
    range(count).map((n) => piece(v4(16, { identification: n, source: sourceOf(n) }), 8, 16));

  test("from one sender displaces only its own, however slow the others are", async () => {
    const rig = await start(SMALLEST);
    const good = range(20).map((n) => pieces(v4(1000, { source: `10.0.0.${n}` }), 800));
    rig.send(good.map(([first]) => first));
    expect(dropsOf(rig.send(junk(2000, () => "203.0.113.1"))).evicted).toBeGreaterThan(1800);
    // One in 256 senders shares the flood's lot, by a secret hash.
    expect(rig.send(good.map(([, last]) => last)).outputs.out.length).toBeGreaterThanOrEqual(15);
  });

  test("from everywhere holds no mbuf, lets a prompt datagram through, and leaves nothing behind", async () => {
    const [rig, long] = [await start(SMALLEST), v4(30_000)];
    const flood = junk(1000, (n) => `10.9.${n >> 8}.${n & 255}`);
    // More frames than the rig's pool has mbufs.
    for (let round = 0; round < 17; round++) rig.send(flood);
    const mixed = pieces(long, 1480).flatMap((each, n) => [each, flood[2 * n], flood[2 * n + 1]]);
    expect(hex(rig.send(mixed).outputs.out)).toEqual(hex([long]));
    const { evicted, "timed-out": late } = dropsOf(rig.advance({ seconds: 31 }));
    expect(evicted + late).toBe(17_042);
    const three = range(3).map((identification) => pieces(v4(65_000, { identification }), 1480));
    rig.send(three.flatMap((each) => each.slice(1)));
    expect(rig.send(three.map(([first]) => first)).outputs.out.length).toBe(3);
  });
});

describe("any fragments", () => {
  const cutUp = fc
    .tuple(fc.boolean(), fc.integer({ min: 17, max: 5000 }), fc.array(fc.nat(), { minLength: 1, maxLength: 8 }))
    .map(([isIpv4, size, cuts]) => {
      const inner = cuts.map((cut) => 8 + 8 * (cut % ((size - 1) >> 3)));
      return { isIpv4, size, edges: [...new Set([0, ...inner, size])].sort((a, b) => a - b) };
    });
  const build = (shapes) =>
    shapes.map(({ isIpv4, size, edges }, id) => {
      const whole = isIpv4 ? v4(size, { identification: id }) : v6(size, { flowLabel: id });
      return { whole, id, parts: edges.slice(1).map((end, n) => piece(whole, edges[n], end, { id })) };
    });
  const shuffled = (frames, keys) =>
    frames
      .map((each, n) => [keys[n % keys.length], each])
      .sort(([a], [b]) => a - b)
      .map(([, each]) => each);
  const shapes = fc.array(cutUp, { minLength: 1, maxLength: 5 });
  const keys = fc.array(fc.nat(), { minLength: 7, maxLength: 50 });

  test("in any order give just their datagrams", async () => {
    const rig = await start(SMALLEST, { bufferSize: 512 });
    const property = fc.property(shapes, keys, (given, order) => {
      const all = build(given);
      const outcome = rig.send(
        shuffled(
          all.flatMap(({ parts }) => parts),
          order,
        ),
      );
      expect(hex(outcome.outputs.out).sort()).toEqual(hex(all.map(({ whole }) => whole)).sort());
      expect(dropsOf(outcome)).toEqual({});
    });
    fc.assert(property, { numRuns: 200 * EFFORT });
  });

  test("among repeats and overlaps give no datagram that was not sent, and are all accounted for", async () => {
    const rig = await start({ ...SMALLEST, timeout: 0.1 });
    const extras = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(200)), { maxLength: 8 });
    const property = fc.property(shapes, keys, extras, (given, order, strays) => {
      const all = build(given);
      const others = strays.map(([which, place, units]) => {
        const { whole, id, parts } = all[which % all.length];
        const from = 8 * (place % (sizeOf(whole) >> 3));
        return units % 3
          ? piece(whole, from, Math.min(sizeOf(whole), from + 8 * units), { id })
          : parts[place % parts.length];
      });
      const { out } = rig.send(shuffled([...all.flatMap(({ parts }) => parts), ...others], order)).outputs;
      for (const each of hex(out)) expect(hex(all.map(({ whole }) => whole))).toContain(each);
      const { in: came, out: left, drops, counters } = rig.advance({ seconds: 0.5 }).counters.join;
      expect([...Object.values(left), ...Object.values(drops), counters.joined].reduce((a, b) => a + b)).toBe(came);
      expect(drops.evicted).toBe(0);
    });
    fc.assert(property, { numRuns: 300 * EFFORT });
  });
});

test("a bad option is named", () => {
  expect(() => reassemble({ to: "out" })).toThrow("reassemble: fragments must be a FragmentTable");
  expect(() => FragmentTable.create({ bytes: 1000 })).toThrow("bytes must be an integer from 262144 to");
  expect(() => FragmentTable.create({ timeout: 0 })).toThrow("timeout must be a number from 0.1 to 255");
  expect(() => FragmentTable.create({ timout: 1 })).toThrow('did you mean "timeout"?');
});
