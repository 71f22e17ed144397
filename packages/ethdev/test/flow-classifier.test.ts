import { mbuf, setMaxSimdBitwidth } from "@burstline/core";
import { RxOffload } from "@burstline/ethdev";
import { formatFlowValue } from "@burstline/ethdev/internal";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";
import { EFFORT, hexBytes, ipFrame } from "@burstline/harness";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { fieldOf, headersOf, judge, PASSED_OVER, soundFrames } from "./flow-oracle.js";
import { pool, ringPort, through } from "./flow-rig.js";

const QUEUES = 3;

const pick = (list, number) => list[number % list.length];

/** An item that the header fits, or very nearly. */
function itemFor(header, wishes) {
  const { fields } = FLOW_ITEMS[header.type];
  const item = { type: header.type, spec: {}, mask: {}, last: {} };
  for (const { which, how, noise } of wishes) {
    const name = pick(Object.keys(fields), which);
    if (name in item.spec || (["tci", "c_rsvd0_ver"].includes(name) && wishes.length > 1)) continue;
    const fit = (value) => formatFlowValue(fields[name], BigInt.asUintN(fields[name].bits, value));
    const [value, top] = [fieldOf(header, name), BigInt.asUintN(fields[name].bits, -1n)];
    const step = BigInt.asUintN(fields[name].bits, noise) >> BigInt(which % fields[name].bits);
    const [low, high] = [value > step ? value - step : 0n, value + step < top ? value + step : top];
    const [spec, last] = {
      exact: [value],
      masked: [value],
      from: [value, high],
      to: [low, value],
      around: [low, high],
    }[how];
    item.spec[name] = fit(spec);
    if (how === "masked") item.mask[name] = fit(noise);
    if (last !== undefined) item.last[name] = fit(last);
  }
  return item;
}

const plainFrames = fc
  .record({ protocol: fc.constantFrom(6, 17), sourcePort: fc.nat(1), source: fc.constantFrom("10.0.0.1", "10.0.0.2") })
  .map(ipFrame);

const wish = fc.record({
  which: fc.nat(999),
  how: fc.constantFrom("exact", "exact", "exact", "masked", "from", "to", "around"),
  noise: fc.bigInt(0n, 2n ** 128n),
});
const actions = fc
  .tuple(
    fc.constantFrom(
      [],
      [{ type: "passthru" }],
      [{ type: "drop" }],
      ...[0, 1, 2].map((index) => [{ type: "queue", index }]),
    ),
    fc.oneof(
      fc.constantFrom([], [{ type: "flag" }]),
      fc.integer({ min: 0, max: 2 ** 32 - 1 }).map((id) => [{ type: "mark", id }]),
    ),
  )
  .map((lists) => [...lists.flat(), { type: "count" }]);
const ruleSketch = fc.record({
  frame: fc.nat(),
  first: fc.constantFrom(0, 0, 0, 1, 2, 3),
  length: fc.nat(16),
  leavesOut: fc.boolean(),
  wishes: fc.array(fc.array(wish, { maxLength: 2 }), { minLength: 4, maxLength: 4 }),
  priority: fc.constantFrom(0, 0, 1, 2 ** 32 - 1),
  actions,
  destroyed: fc.constantFrom(false, false, false, true),
  twice: fc.boolean(),
});

function ruleFrom({ frame, first, length, leavesOut, wishes, priority, actions }, frames) {
  const all = headersOf(pick(frames, frame));
  const start = all[first]?.depth || all[first - 1]?.type === "vlan" ? 0 : first;
  const kept = all.slice(start, start + length).filter(({ type, depth }, index, list) => {
    if (type === "vlan") return !leavesOut && list[index - 2]?.type !== "vlan";
    if (type === "pppoe_proto_id" || type === "gtp_psc") return !leavesOut || index === 0;
    // No item can follow these.
    if (PASSED_OVER.includes(type)) return index === list.length - 1;
    return !(leavesOut && depth > 0 && type === "eth" && list.slice(index).every((each) => each.type !== "pppoes"));
  });
  return { priority, actions, pattern: kept.map((header, index) => itemFor(header, pick(wishes, index))) };
}

const damage = fc.record({
  frame: fc.nat(),
  cut: fc.option(fc.nat(180), { freq: 2 }),
  flips: fc.array(fc.tuple(fc.nat(180), fc.constantFrom(1, 4, 0x10, 0x80, 0xff)), { maxLength: 2 }),
  segment: fc.option(fc.integer({ min: 1, max: 90 }), { freq: 2 }),
});

function damaged({ frame, cut, flips }, frames) {
  const bytes = Buffer.from(pick(frames, frame));
  for (const [at, bits] of flips) bytes[at % bytes.length] ^= bits;
  return bytes.subarray(0, cut === null ? undefined : 1 + cut);
}

/** Past its end lies the frame that it was cut from, which a careless reader would take for it. */
function packetOf(bytes, whole, segment) {
  const first = bytes.subarray(0, segment ?? undefined);
  const m = pool.fromBytes(Buffer.concat([first, whole.subarray(bytes.length)]));
  mbuf.trim(m, mbuf.length(m) - first.length);
  for (let at = first.length; at < bytes.length; at += 50) mbuf.chain(m, pool.fromBytes(bytes.subarray(at, at + 50)));
  return m;
}

async function portFor(config) {
  const port = await ringPort(4, config);
  onTestFinished(() => port.close());
  return port;
}

describe.for([
  ["SIMD", 128],
  ["plain", 64],
])("with the %s kernels", ([, width]) => {
  beforeAll(() => setMaxSimdBitwidth(width));
  afterAll(() => setMaxSimdBitwidth(128));

  // Rules of one shape on the commonest frames have a kernel of their own.
  test.for([
    [
      "any rules do to any frames",
      soundFrames,
      8,
      Object.keys(FLOW_ITEMS).filter((type) => FLOW_ITEMS[type].length > 0),
    ],
    ["one rule and its twin do to plain frames", plainFrames, 1, ["eth", "ipv4", "tcp", "udp"]],
  ])("%s what the oracle says", async ([, frames, rules, items]) => {
    const seen = new Set();
    const scene = fc.record({
      frames: fc.array(frames, { minLength: 1, maxLength: 4 }),
      sketches: fc.array(ruleSketch, { minLength: 1, maxLength: rules }),
      damages: fc.array(damage, { minLength: 10, maxLength: 30 }),
      isolated: fc.constantFrom(false, false, true),
    });
    const check = async ({ frames, sketches, damages, isolated }) => {
      const port = await ringPort(QUEUES);
      try {
        await port.flows.isolate(isolated);
        const ids = new Map();
        // Each twin has its sketch's key, and another's rank and actions.
        const twins = sketches.flatMap((sketch, index) => {
          const { priority, actions, destroyed } = pick(sketches, index + 1);
          return sketch.twice ? { ...sketch, priority, actions, destroyed } : [];
        });
        for (const sketch of [...sketches, ...twins]) {
          const rule = ruleFrom(sketch, frames);
          ids.set(rule, { id: (await port.flows.create(rule)).id, destroyed: sketch.destroyed });
        }
        for (const [rule, { id, destroyed }] of ids) if (destroyed && ids.delete(rule)) await port.flows.destroy(id);

        const sent = [...frames, ...damages.map((each) => damaged(each, frames))];
        const packets = damages.map((each) => packetOf(damaged(each, frames), pick(frames, each.frame), each.segment));
        const verdicts = sent.map((frame) => ({ frame, ...judge([...ids.keys()], frame) }));
        const expected = verdicts
          .filter(({ fate }) => (fate ? fate.type === "queue" : !isolated))
          .map(({ frame, fate, mark, flagged }) => ({ queue: fate?.index ?? 0, frame, mark, flagged }));
        const byQueue = (list) => list.toSorted((a, b) => a.queue - b.queue);
        expect(byQueue(await through(port, [...frames, ...packets]))).toEqual(byQueue(expected));

        const bytesOf = (list) => list.reduce((sum, { frame }) => sum + frame.length, 0);
        for (const [rule, { id }] of ids) {
          const hit = verdicts.filter(({ hits }) => hits.includes(rule));
          expect(port.flows.query(id), JSON.stringify(rule.pattern)).toEqual({ hits: hit.length, bytes: bytesOf(hit) });
          if (hit.length > 0) for (const { type, spec } of rule.pattern) if (Object.keys(spec).length) seen.add(type);
        }
        expect(port.xstats()).toMatchObject({
          rx_good_bytes: bytesOf(expected),
          rx_q0_packets: expected.filter(({ queue }) => queue === 0).length,
          rx_q2_packets: expected.filter(({ queue }) => queue === 2).length,
          rx_sw_flow_dropped_packets: verdicts.filter(({ fate }) => fate?.type === "drop").length,
          rx_sw_flow_isolated_packets: verdicts.filter(({ fate }) => !fate && isolated).length,
        });
      } finally {
        await port.close();
      }
      expect(pool.inUse).toBe(0);
    };
    await fc.assert(fc.asyncProperty(scene, check), { numRuns: 400 * EFFORT });
    expect([...seen].sort()).toEqual(items.toSorted());
  });

  test("thousands of rules each get their own packets, and keep their counts as their table grows", async () => {
    const port = await portFor();
    const frame = (number) => ipFrame({ sourcePort: number, version: number % 7 ? 4 : 6 });
    const create = (id) =>
      port.flows.create({
        pattern: [{ type: "udp", spec: { src: id } }],
        actions: [{ type: "mark", id }, { type: "count" }],
      });
    const sample = Array.from({ length: 500 }, (_, index) => 10 * index + (index % 3));
    for (let id = 0; id < 100; id++) await create(id);
    await through(port, sample.map(frame));
    for (let id = 100; id < 5000; id++) await create(id);
    for (let id = 1; id < 5000; id += 2) await port.flows.destroy(id);
    const marks = (await through(port, sample.map(frame))).map(({ mark }) => mark);
    expect(marks).toEqual(sample.map((id) => (id % 2 ? undefined : id)));
    expect([22, 24, 4982].map((id) => port.flows.query(id).hits)).toEqual([2, 0, Number(sample.includes(4982))]);
  });

  describe("rss", () => {
    // From Microsoft's specification, where the hash is 0x323e8fc2 without the ports and 0x51ccc178 with them.
    const there = {
      protocol: 6,
      source: "66.9.149.187",
      destination: "161.142.100.80",
      sourcePort: 2794,
      destinationPort: 1766,
    };
    const back = {
      ...there,
      source: there.destination,
      destination: there.source,
      sourcePort: 1766,
      destinationPort: 2794,
    };

    async function hashes(rss, ...frames) {
      const port = await ringPort(4);
      try {
        await port.flows.create({ pattern: [], actions: [{ type: "rss", ...rss }] });
        return (await through(port, frames)).map(({ hash }) => hash);
      } finally {
        await port.close();
      }
    }

    test("it hashes by its own types and key, or by the port's", async () => {
      expect(await hashes({}, ipFrame(there))).toEqual([0x51ccc178]);
      expect(await hashes({ types: ["ipv4"] }, ipFrame(there), ipFrame({ version: 6 }))).toEqual([
        0x323e8fc2,
        undefined,
      ]);
      expect(await hashes({ key: new Uint8Array(52) }, ipFrame(there))).toEqual([0]);
      const v6 = ipFrame({ ...there, version: 6 });
      hexBytes("3ffe 2501 0200 1fff 0000 0000 0000 0007 3ffe 2501 0200 0003 0000 0000 0000 0001").copy(v6, 22);
      expect(await hashes({}, v6)).toEqual([0x40207d3d]);
      await expect(hashes({ key: new Uint8Array(39) })).rejects.toThrow("action 1 (rss): the key needs 40 bytes");
    });

    test.for(["symmetric_toeplitz", "simple_xor"])("%s gives both directions one hash", async (func) => {
      for (const version of [4, 6]) {
        const frames = [there, back, { ...there, sourcePort: 7 }].map((each) => ipFrame({ ...each, version }));
        const [one, reverse, other] = await hashes({ func }, ...frames);
        expect([reverse === one, other === one]).toEqual([true, false]);
      }
    });

    test.for([
      [["l3-src-only"], ["source"]],
      [
        ["ipv4-tcp", "l3-dst-only", "l4-src-only"],
        ["destination", "sourcePort"],
      ],
      [["ipv4-tcp", "l4-dst-only"], ["destinationPort"]],
      [
        ["ipv4", "l3-src-only", "l3-dst-only"],
        ["source", "destination"],
      ],
    ])("%s hashes only %s", async ([types, fields]) => {
      const names = ["source", "destination", "sourcePort", "destinationPort"];
      const changed = names.map((name) => ipFrame({ ...there, [name]: back[name] }));
      const [plain, ...others] = await hashes({ types }, ipFrame(there), ...changed);
      expect(names.filter((_, index) => others[index] !== plain)).toEqual(fields);
    });

    test("level 2 hashes what is in a tunnel", async () => {
      const tunnelled = ipFrame({ destinationPort: 4789, payload: Buffer.concat([Buffer.alloc(8), ipFrame(there)]) });
      expect(await hashes({ level: 2 }, tunnelled, ipFrame(there))).toEqual([0x51ccc178, 0x51ccc178]);
      expect(await hashes({ level: 1 }, tunnelled)).toEqual(await hashes({}, ipFrame({ destinationPort: 4789 })));
    });

    test("the hash chooses from the group", async () => {
      const port = await portFor();
      const queues = [3, 0, 2];
      await port.flows.create({ pattern: [], actions: [{ type: "rss", queues }] });
      const frames = [
        hexBytes("00".repeat(60)),
        ...Array.from({ length: 90 }, (_, sourcePort) => ipFrame({ sourcePort })),
      ];
      const received = await through(port, frames);
      expect(received.map(({ queue }) => queue)).toEqual(received.map(({ hash = 0 }) => queues[hash % 3]));
      expect([received.length, new Set(received.map(({ queue }) => queue)).size]).toEqual([91, 3]);
    });
  });

  test("rules see what the filters let in, before its tag is stripped, and their hash stands", async () => {
    const port = await portFor({ rxOffloads: RxOffload.VLAN_STRIP | RxOffload.VLAN_FILTER | RxOffload.RSS_HASH });
    await port.set({ promiscuous: false, macAddress: "02:00:00:00:AA:01", vlanIds: [7] });
    const actions = [{ type: "rss", queues: [2], key: new Uint8Array(40) }, { type: "count" }];
    const { id } = await port.flows.create({ pattern: [{ type: "vlan" }], actions });
    const received = await through(
      port,
      [7, 8].map((vid) => ipFrame({ tags: [[0x8100, vid]] })),
    );
    expect([received, port.flows.query(id).hits]).toMatchObject([[{ queue: 2, frame: ipFrame(), hash: 0 }], 1]);
  });
});

test.for([
  ["vlan vlan vlan", "item 3 (vlan): rules in software see only two tags"],
  ["gre ipv4 gre ipv4 udp gtpu", "item 6 (gtpu): rules in software look into only two tunnels"],
  ["ipv4 ipv6 ipv4 ipv4", "item 4 (ipv4): rules in software look into only two tunnels"],
  ["udp:500 esp", "item 2 (esp): rules in software find it only on UDP port 4500"],
  ["udp:8472 vxlan", "item 2 (vxlan): rules in software find it only on UDP port 4789"],
])("%s is refused", async ([text, message]) => {
  const { flows } = await portFor();
  const items = text.split(" ").map((item) => item.split(":"));
  const pattern = items.map(([type, port]) => ({ type, spec: port && { dst: Number(port) } }));
  for (const operation of ["validate", "create"]) {
    await expect(flows[operation]({ pattern, actions: [{ type: "drop" }] })).rejects.toThrow(message);
  }
});
