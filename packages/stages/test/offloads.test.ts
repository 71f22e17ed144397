import { join } from "node:path";
import { mbuf, offload, rewrite } from "@burstline/core";
import { EFFORT, ipFrame, NO_TCPDUMP, patterned, scratchFolder, segmentsOf, tcpdumpSelects } from "@burstline/harness";
import {
  CaptureFile,
  capture,
  decrementTtl,
  defineStage,
  filter,
  gro,
  gso,
  merge,
  meter,
  mirror,
  police,
  vlanPop,
  vlanPush,
  vxlanDecap,
  vxlanEncap,
} from "@burstline/pipeline";
import { testRun } from "@burstline/pipeline/testing";
import fc from "fast-check";
import { describe, expect, test } from "vitest";

const SIZE = 1000;
const LONG = { protocol: 6, flags: 0x18, payload: patterned(40_500) };
const SEGMENTS = segmentsOf(LONG, SIZE).map(ipFrame);
const digest = (frames) => frames.map((frame) => frame.toString("base64"));
const runPending = (subject, frames = [ipFrame(LONG)], options = {}) =>
  testRun(subject, frames, { segmentSize: SIZE, ...options });

/** A stage that notes the length of each packet, negated if it is pending. */
function watcher(more = {}, prepare = () => {}) {
  const seen = [];
  const create = (context) => {
    prepare(context);
    return (burst) => {
      for (let i = 0; i < burst.count; i++)
        seen.push(mbuf.length(burst.at(i)) * (offload.isPending(burst.at(i)) ? -1 : 1));
    };
  };
  return { seen, stage: defineStage({ name: "watcher", ...more, create }) };
}

describe("a stage", () => {
  const frames = [ipFrame(), ipFrame(LONG), ipFrame({ ttl: 9 })];
  const onWire = [frames[0], ...SEGMENTS, frames[2]];

  test.for(["first", "second"])(
    "that does not accept offloads sees whole segments, as the %s of its graph",
    async (place) => {
      const { seen, stage } = watcher();
      const before = place === "first" ? {} : { before: merge({ to: "watcher" }) };
      const { outputs } = await runPending({ ...before, watcher: { stage, to: "out" } }, frames);
      expect([seen, digest(outputs.out)]).toEqual([onWire.map(({ length }) => length), digest(onWire)]);
    },
  );

  test("that accepts them sees one packet, but for those that it wants settled first", async () => {
    const all = watcher({ acceptsOffloads: true });
    const short = watcher({ acceptsOffloads: true }, ({ settleFirst }) => settleFirst((m) => !offload.isSegmented(m)));
    for (const { stage } of [all, short])
      expect(digest((await runPending(stage, frames)).outputs.out)).toEqual(digest(onWire));
    expect([all.seen, short.seen]).toEqual([
      [-60, -40_554, -60],
      [60, -40_554, 60],
    ]);
  });

  test("that rewrites a pending packet rewrites all of its segments", async () => {
    const create = () => (burst) => rewrite.sourcePort(burst.at(0), 5) && rewrite.ipv4Source(burst.at(0), 0x0a00_0001);
    const { outputs } = await runPending(defineStage({ name: "nat", acceptsOffloads: true, create }));
    expect(digest(outputs.out)).toEqual(
      digest(segmentsOf({ ...LONG, sourcePort: 5, source: "10.0.0.1" }, SIZE).map(ipFrame)),
    );
  });
});

const tunnel = (source, destination, to) =>
  vxlanEncap({ vni: 5, source, destination, destinationMac: "02:00:00:00:00:09", to });

test.for([
  ["a tag", { last: vlanPush({ id: 5, to: "out" }) }],
  ["a tag and back", { first: vlanPush({ id: 5, to: "last" }), last: vlanPop({ to: "out" }) }],
  ["a hop", { last: decrementTtl({ to: "out" }) }],
  ["a mirror", { last: mirror({ to: "out", copy: "back" }) }],
  ["a filter on ports", { last: filter({ expression: "tcp port 2000", to: "out" }) }],
  ["a policer with room", { last: police({ bitsPerSecond: 1e10, to: "out" }) }],
  ["VXLAN over IPv4", { first: tunnel("10.0.0.1", "10.0.0.2", "last"), last: vlanPush({ id: 5, to: "out" }) }],
  ["VXLAN over IPv6", { last: tunnel("2001:db8::1", "2001:db8::2", "out") }],
  ["VXLAN and back", { first: tunnel("2001:db8::1", "2001:db8::2", "last"), last: vxlanDecap({ to: "out" }) }],
])("through %s, a long frame stays whole and ends as its segments would have", async ([, nodes]) => {
  const [whole, cut] = [await runPending(nodes), await testRun(nodes, SEGMENTS)];
  expect([whole.counters.last.in, cut.outputs.out.length]).toEqual([1, SEGMENTS.length]);
  for (const exit of Object.keys(cut.outputs)) expect(digest(whole.outputs[exit])).toEqual(digest(cut.outputs[exit]));
});

test.for([
  ["a filter on lengths", { last: filter({ expression: "less 600", to: "out" }) }],
  ["a filter on flags", { last: filter({ expression: "tcp[tcpflags] & tcp-push == 0", to: "out" }) }],
  ["a policer of bytes", { last: police({ bitsPerSecond: 8, burst: 10_540, to: "out" }) }],
  ["a policer of packets", { last: police({ packetsPerSecond: 1, burst: 7, to: "out" }) }],
  ["a meter", { last: meter({ profile: { algorithm: "srtcm_rfc2697", cir: 1, cbs: 3000, ebs: 5000 }, to: "out" }) }],
])("%s judges each segment", async ([, nodes]) => {
  const [whole, cut] = [await runPending(nodes), await testRun(nodes, SEGMENTS)];
  expect(digest(whole.outputs.out)).toEqual(digest(cut.outputs.out));
  expect([cut.outputs.out.length > 0, cut.dropped.length > 0]).toEqual([true, true]);
});

test("a policer charges a long frame for the headers of all its segments", async () => {
  const burst = Buffer.concat(SEGMENTS).length + 59;
  const { outputs } = await runPending(police({ bitsPerSecond: 8, burst, to: "out" }), [ipFrame(LONG), ipFrame()]);
  expect(outputs.out.length).toBe(SEGMENTS.length);
});

test("a capture has the segments, with right checksums, and the frame goes on whole", async ({ skip }) => {
  skip(NO_TCPDUMP !== false, `${NO_TCPDUMP}`);
  const file = new CaptureFile(join(scratchFolder(), "out.pcapng"));
  const { counters } = await runPending({ tap: capture({ file, to: "last" }), last: merge({ to: "out" }) }, [
    ipFrame(),
    ipFrame(LONG),
  ]);
  await file.destroy();
  expect([counters.last.in, digest(tcpdumpSelects(file.path))]).toEqual([2, digest([ipFrame(), ...SEGMENTS])]);
});

describe("gro", () => {
  const joined = (frames, options) =>
    testRun(gro({ cutAgain: false, to: "out", ...options }), frames, { burstSize: 64 });

  test("undoes what gso did, for flows that are interleaved", async () => {
    const flow = fc.record({
      version: fc.constantFrom(4, 6),
      payload: fc.integer({ min: 1, max: 9000 }).map(patterned),
    });
    await fc.assert(
      fc.asyncProperty(fc.array(flow, { minLength: 1, maxLength: 4 }), async (flows) => {
        const longs = flows.map((each, sourcePort) => ipFrame({ ...LONG, ...each, sourcePort }));
        const cut = await Promise.all(longs.map((long) => testRun(gso({ size: 1054, to: "out" }), [long])));
        const turns = Array.from({ length: 10 }, (_, turn) =>
          cut.flatMap(({ outputs }) => outputs.out.slice(turn, turn + 1)),
        );
        expect(digest((await joined(turns.flat())).outputs.out)).toEqual(digest(longs));
      }),
      { numRuns: 10 * EFFORT },
    );
  });

  test("makes a packet that any port can cut again, and joins over bursts if it may", async () => {
    const nodes = (bursts) => ({ gro: gro({ bursts, to: "last" }), last: merge({ to: "out" }) });
    const runs = [await testRun(nodes(1), SEGMENTS), await testRun(nodes(2), SEGMENTS)];
    expect(runs.map(({ counters }) => counters.last.in)).toEqual([2, 1]);
    for (const { outputs } of runs) expect(digest(outputs.out)).toEqual(digest(SEGMENTS));
  });

  test("joins a segment that comes before its predecessor", async () => {
    const wanted = ipFrame({ ...LONG, flags: 0x10, payload: LONG.payload.subarray(0, 2 * SIZE) });
    expect(digest((await joined([SEGMENTS[1], SEGMENTS[0]])).outputs.out)).toEqual(digest([wanted]));
  });

  test.for([
    ["a gap", (next) => ipFrame({ ...next, sequence: next.sequence + 1 })],
    ["a wrong checksum", (next) => ipFrame(next).fill(0, 100, 110)],
    ["a FIN", (next) => ipFrame({ ...next, flags: 0x11 })],
    ["another TTL", (next) => ipFrame({ ...next, ttl: 3 })],
    ["another identification", (next) => ipFrame({ ...next, id: 99 })],
    ["another destination", (next) => ipFrame({ ...next, mac: "02:00:00:00:00:77" })],
  ])("leaves a segment with %s as it is", async ([, make]) => {
    const frames = [SEGMENTS[0], make(segmentsOf(LONG, SIZE)[1])];
    expect(digest((await joined(frames)).outputs.out)).toEqual(digest(frames));
  });
});

test("gso cuts TCP to its own size, makes fragments of UDP, and leaves the rest", async () => {
  const [udp, icmp] = [17, 1].map((protocol) => ipFrame({ protocol, payload: patterned(1000) }));
  const { outputs } = await runPending(gso({ size: 554, to: "out" }), [icmp, ipFrame(LONG), udp]);
  const fragments = outputs.out.splice(-2);
  expect(digest(outputs.out)).toEqual(digest([icmp, ...segmentsOf(LONG, 500).map(ipFrame)]));
  expect(fragments.map((each) => each.readUInt16BE(20))).toEqual([0x2000, 520 / 8]);
  expect(Buffer.concat(fragments.map((each) => each.subarray(34)))).toEqual(udp.subarray(34));
});
