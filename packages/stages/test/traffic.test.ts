import { mbuf, RxFlag, TxFlag } from "@burstline/core";
import { defineStage, faults, meter, police, vlanPop, vlanPush, vxlanDecap, vxlanEncap } from "@burstline/pipeline";
import { frame, TestRig, testRun } from "@burstline/pipeline/testing";
import { describe, expect, test } from "vitest";
import { reasons, runInEveryShape, runWithEmptyPool, setting, truncations } from "./shapes.js";

const numbered = (count, length = 60) =>
  Array.from({ length: count }, (_, sourcePort) => frame({ udp: { sourcePort }, length }));
const numbers = (frames) => frames.map((each) => each.readUInt16BE(34));

describe("VLAN", () => {
  const payload = "x".repeat(3000);

  test("a tag goes outside any other", async () => {
    const tag = { id: 100, priority: 5, type: 0x88a8 };
    const frames = [frame({ payload }), frame({ vlan: 7, payload }), frame().subarray(0, 13)];
    const outcome = await runInEveryShape(vlanPush({ ...tag, to: "out" }), frames);
    expect(outcome.outputs.out).toEqual([frame({ vlan: tag, payload }), frame({ vlan: [tag, 7], payload })]);
    expect(reasons(outcome)).toEqual(["truncated"]);
  });

  test("popping takes the outer tag, if it has the right id", async () => {
    const frames = [[5], [{ id: 5, priority: 7, type: 0x88a8 }, 6], [6, 5], []].map((vlan) => frame({ vlan, payload }));
    const strict = await runInEveryShape(vlanPop({ id: 5, to: "out" }), frames);
    expect(strict.outputs.out).toEqual([frame({ payload }), frame({ vlan: 6, payload })]);
    expect(reasons(strict)).toEqual(["wrong-vlan", "untagged"]);
    const { outputs } = await runInEveryShape(vlanPop({ to: "out", otherwise: "back" }), frames.slice(2));
    expect(outputs).toEqual({ out: [frame({ vlan: 5, payload })], back: [frames[3]] });
  });

  test("a frame that ends inside its tag has none", async () => {
    const outcome = await runInEveryShape(vlanPop({ to: "out" }), truncations([frame({ vlan: 5 })]));
    expect(reasons(outcome)).toEqual(Array(18).fill("untagged"));
  });

  test("a tag that the port has stripped is the first to be popped", async () => {
    const strip = setting((m) => {
      mbuf.setRxFlags(m, RxFlag.VLAN | RxFlag.VLAN_STRIPPED);
      mbuf.setVlanTci(m, 0xe005);
    });
    const nodes = {
      port: { stage: strip, to: "outer" },
      outer: vlanPop({ id: 5, to: "inner" }),
      inner: vlanPop({ id: 6, to: "out" }),
    };
    expect((await testRun(nodes, [frame({ vlan: 6, payload })])).outputs.out).toEqual([frame({ payload })]);
  });

  test("a request for a checksum still finds its header", async () => {
    const request = setting((m) => {
      mbuf.setTxFlags(m, TxFlag.IPV4 | TxFlag.IP_CKSUM);
      mbuf.setHeaderLengths(m, 14, 20, 8);
    });
    const seen = [];
    const look = defineStage({ name: "look", create: () => (burst) => seen.push(mbuf.l2Length(burst.at(0))) });
    const push = vlanPush({ id: 1, to: "look" });
    await testRun({ request: { stage: request, to: "push" }, push, look: { stage: look, to: "out" } }, [frame()]);
    expect(seen).toEqual([18]);
  });

  test("a shared packet that cannot be copied is dropped", async () => {
    for (const node of [vlanPush({ id: 1, to: "out" }), vlanPop({ to: "out" })])
      expect(reasons(await runWithEmptyPool(node, [frame({ vlan: 5 })]))).toEqual(["no-mbuf"]);
  });
});

describe("police", () => {
  test("it passes a burst, and then the rate", async () => {
    const rig = await TestRig.start(police({ packetsPerSecond: 1000, burst: 10, to: "out" }));
    const passed = () => rig.send(numbered(50)).outputs.out.length;
    expect(passed()).toBe(10);
    rig.advance(3500);
    expect(passed()).toBe(3);
    rig.advance(500);
    expect(passed()).toBe(1);
    await rig.reload();
    expect(reasons(rig.send(numbered(1)))).toEqual(["exceeded"]);
    rig.advance(60e6);
    expect(passed()).toBe(10);
    expect(rig.send(numbered(50), { port: 1 }).outputs.out).toHaveLength(10);
    await rig.close();
  });

  test("it counts the bits of whole chains, and can send the excess elsewhere", async () => {
    const rig = await TestRig.start(police({ bitsPerSecond: 8e6, to: "green", exceeded: "red" }));
    const { outputs } = rig.send([...numbered(4, 3000), frame()]);
    expect([numbers(outputs.green), numbers(outputs.red)]).toEqual([[0, 1, 2, 1024], [3]]);
    let bytes = 0;
    for (let ms = 0; ms < 100; ms++) {
      rig.advance(1000);
      bytes += Buffer.concat(rig.send(numbered(3, 500)).outputs.green).length;
    }
    expect(bytes).toBe(100_500);
    await rig.close();
  });

  test("at a low rate, the default burst still has room for a full frame", async () => {
    const { outputs } = await testRun(police({ bitsPerSecond: 1000, to: "out" }), numbered(2, 9014), { mtu: 9000 });
    expect(outputs.out).toHaveLength(1);
  });
});

describe("meter", () => {
  const profile = { algorithm: "srtcm_rfc2697", cir: 1000, cbs: 2, ebs: 3, packetMode: true };

  test("it sends each colour its own way, and keeps its buckets over a reload", async () => {
    const rig = await TestRig.start(meter({ profile, to: "out", yellow: "spare" }));
    const first = rig.send(numbered(6));
    expect([numbers(first.outputs.out), numbers(first.outputs.spare)]).toEqual([
      [0, 1],
      [2, 3, 4],
    ]);
    expect(reasons(first)).toEqual(["red"]);
    await rig.reload();
    rig.advance(3000);
    const { outputs } = rig.send(numbered(6));
    expect([outputs.out.length, outputs.spare.length]).toEqual([2, 1]);
    await rig.close();
  });

  test.for([
    [true, [2, 3, 1]],
    [false, [6, 0, 0]],
  ])("with colorAware %s, the colours after an earlier meter are %j", async ([colorAware, counts]) => {
    const roomy = { ...profile, cbs: 100, ebs: 100 };
    const nodes = {
      first: meter({ profile, to: "last", red: "last" }),
      last: meter({ profile: roomy, colorAware, to: "out", yellow: "back" }),
    };
    const { outputs, dropped } = await testRun(nodes, numbered(6));
    expect([outputs.out, outputs.back, dropped].map((frames) => frames?.length ?? 0)).toEqual(counts);
  });
});

describe("faults", () => {
  test("a seed gives the same faults whatever the size of the bursts, and another seed others", async () => {
    const run = async (seed, burstSize) => {
      const node = faults({ drop: 0.1, corrupt: 0.2, reorder: 0.05, seed, to: "out" });
      return testRun(node, numbered(4000), { burstSize });
    };
    const first = await run(7, 32);
    const joined = ({ outputs }) => Buffer.concat(outputs.out).toString("hex");
    expect(joined(await run(7, 5))).toBe(joined(first));
    expect(joined(await run(8, 32))).not.toBe(joined(first));
    const { corrupted, reordered } = first.counters.faults.counters;
    expect(first.dropped.length / 4000).toBeCloseTo(0.1, 1.5);
    expect(corrupted / 3600).toBeCloseTo(0.2, 1.3);
    expect(reordered / 3600).toBeCloseTo(0.05, 1.6);
  });

  test("corruption is one bit, and never in another holder's bytes", async () => {
    const frames = numbered(100, 3000);
    const { outputs } = await runInEveryShape(faults({ corrupt: 1, to: "out" }), [...frames, Buffer.alloc(0)]);
    for (const [i, sent] of frames.entries()) {
      const changes = [...outputs.out[i].map((byte, at) => byte ^ sent[at])].filter(Boolean);
      expect(changes.map((bits) => bits.toString(2))).toEqual([expect.stringMatching(/^10*$/)]);
    }
  });

  test("a packet changes places with the next, and does not wait for ever", async () => {
    const rig = await TestRig.start(faults({ reorder: 1, to: "out" }));
    expect(numbers(rig.send(numbered(5)).outputs.out)).toEqual([1, 0, 3, 2]);
    expect(rig.advance(9999).outputs.out).toEqual([]);
    expect(numbers(rig.advance(1).outputs.out)).toEqual([4]);
    await rig.close();
  });

  test("a delay holds up to its limit, in order", async () => {
    const rig = await TestRig.start(faults({ delay: 1000, jitter: 500, limit: 100, to: "out" }));
    for (let round = 0; round < 3; round++) {
      expect(reasons(rig.send(numbered(102)))).toEqual(["over-limit", "over-limit"]);
      expect(rig.advance(999).outputs.out).toEqual([]);
      const early = rig.advance(400).outputs.out;
      expect(early.length).toBeLessThan(100);
      expect(numbers([...early, ...rig.advance(101).outputs.out])).toEqual(numbers(numbered(100)));
    }
    await rig.close();
  });

  test("what it holds is sent at a reload and at the end", async () => {
    const rig = await TestRig.start(faults({ delay: 1e6, reorder: 1, limit: 2, to: "out" }));
    rig.send(numbered(3));
    expect(numbers((await rig.reload()).outputs.out)).toEqual([1, 0, 2]);
    rig.send(numbered(1));
    expect(numbers((await rig.close()).outputs.out)).toEqual([0]);
  });
});

const tunnel = { vni: 1, source: "198.18.0.1", destination: "198.18.0.2", destinationMac: "02:00:00:00:00:09" };

test.each([
  [vlanPush, { id: 4095 }, "vlanPush: id must be an integer from 0 to 4094, not 4095"],
  [vlanPush, { id: "5" }, 'not "5"'],
  [vlanPush, { id: 5, to: undefined }, "vlanPush: to is missing"],
  [vlanPop, { otherwize: "out" }, 'unknown option "otherwize"; did you mean "otherwise"?'],
  [police, {}, "give either bitsPerSecond or packetsPerSecond"],
  [police, { bitsPerSecond: Number.NaN }, "bitsPerSecond must be a number"],
  [meter, { profile: { algorithm: "srtcm_rfc2697", cir: 1 } }, "meter: profile: cbs must be a number"],
  [faults, { drop: 5 }, "faults: drop must be a number from 0 to 1, not 5"],
  [vxlanDecap, { vni: 2 ** 24 }, "vni must be an integer from 0 to 16777215"],
  [vxlanEncap, { ...tunnel, source: "2001:db8::1" }, "must both be IPv4, or both IPv6"],
  [vxlanEncap, { ...tunnel, destination: "198.18.0" }, 'vxlanEncap: destination: "198.18.0" is not'],
])("bad options %#", (factory, options, message) => {
  expect(() => factory({ to: "out", ...options })).toThrow(message);
});
