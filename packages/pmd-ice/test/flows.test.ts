import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { PacketType, RxFlag } from "@burstline/core";
import { EFFORT, ethernetFrame, ipFrame, ROOT, scratchFolder, tunnelled } from "@burstline/harness";
import { Register } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { startCard, until } from "./rig.js";

const INTEL_PACKAGE = `${ROOT}../shared/data/ddp/ice.pkg`;
const [A, B, C] = ["198.18.0.1", "198.18.0.2", "198.19.0.1"];
const item = (type, spec?, mask?) => ({ type, spec, mask });
const [eth, ipv4, ipv6, udp, tcp] = ["eth", "ipv4", "ipv6", "udp", "tcp"].map((type) => item(type));
const queue = (index) => ({ type: "queue", index });
const mark = (id) => ({ type: "mark", id });
const rss = (members) => ({ type: "rss", ...members });
const [drop, count, flag] = [{ type: "drop" }, { type: "count" }, { type: "flag" }];
const toPort = (dst) => [eth, ipv4, item("udp", { dst })];
const tcpFrame = (options = {}) => ipFrame({ protocol: 6, ...options });
const inner = tcpFrame({ source: C });
const tagged = (...tags) => ipFrame({ tags });
const sctp = (port) => ipFrame({ protocol: 132, payload: Buffer.from([0, 1, 0, port, ...Buffer.alloc(28)]) });
const LAST = ethernetFrame(0x88b7, Buffer.alloc(50));

async function open({ devargs = "", intel = false } = {}) {
  const firmwareDirectory = intel ? scratchFolder() : undefined;
  if (intel) {
    mkdirSync(`${firmwareDirectory}/intel/ice/ddp`, { recursive: true });
    symlinkSync(INTEL_PACKAGE, `${firmwareDirectory}/intel/ice/ddp/ice.pkg`);
  }
  const card = await startCard({
    devargs,
    firmwareDirectory,
    settings: { promiscuous: true },
    config: { rxQueues: Array(8).fill({ descriptors: 64 }) },
  });
  const { flows } = card.port;
  /** The packet that comes of each frame, or undefined. */
  async function fates(...frames) {
    const packets = await card.receive([...frames, LAST], 1);
    while (!packets.some(({ bytes }) => bytes.equals(LAST))) packets.push(...(await card.receive([], 1)));
    return frames.map((frame) => packets.find(({ bytes }) => bytes.subarray(0, frame.length).equals(frame)));
  }
  return {
    ...card,
    flows,
    fates,
    create: (pattern, actions, priority = 0) => flows.create({ priority, pattern, actions }),
    marks: async (...frames) =>
      (await fates(...frames)).map((packet) => (packet.rxFlags & RxFlag.FDIR_ID ? packet.mark >>> 0 : undefined)),
    hashes: async (...frames) => (await fates(...frames)).map(({ rssHash }) => rssHash),
  };
}

/** A pattern, a frame that fits it, and frames that nearly do. */
const PATTERNS = [
  [[item("eth", { dst: "02:00:00:00:00:07" })], ipFrame({ mac: "02:00:00:00:00:07" }), ipFrame()],
  [[item("eth", { type: 0x88b5 })], ethernetFrame(0x88b5, Buffer.alloc(50)), ipFrame()],
  [[item("eth", { type: 0x86dd })], ipFrame({ version: 6 }), ipFrame()],
  [[eth, item("vlan")], tagged([0x8100, 0]), ipFrame(), tagged([0x88a8, 1])],
  [[eth, item("vlan", { vid: 7 }), ipv4, udp], tagged([0x8100, 0xa007]), tagged([0x8100, 8]), ipFrame()],
  [[item("eth", { type: 0x88a8 }), item("vlan", { vid: 7 })], tagged([0x88a8, 7]), tagged([0x8100, 7])],
  [
    [eth, item("vlan", { vid: 7 }), item("vlan", { vid: 8 })],
    tagged([0x88a8, 7], [0x8100, 8]),
    tagged([0x88a8, 8], [0x8100, 7]),
    tagged([0x8100, 8]),
  ],
  [[ipv4], tcpFrame(), ipFrame({ version: 6 })],
  [[eth, ipv6, udp], ipFrame({ version: 6 }), ipFrame(), tcpFrame({ version: 6 })],
  [[item("ipv4", { src: "198.19.0.0" }, { src: "255.255.240.0" })], inner, tcpFrame({ source: "198.19.16.1" })],
  [[item("ipv4", { dst: C })], tunnelled.nvgre(1, inner, { destination: C }), tunnelled.nvgre(1, inner)],
  [[item("ipv4", { ttl: 9, proto: 6 })], tcpFrame({ ttl: 9 }), tcpFrame(), ipFrame({ ttl: 9 })],
  [[ipv4, item("icmp", { type: 8 })], ipFrame({ protocol: 1 }), ipFrame({ protocol: 9, payload: Buffer.alloc(30, 8) })],
  [[ipv4, item("icmp")], ipFrame({ protocol: 1 }), ipFrame({ protocol: 9 })],
  [[ipv4, item("sctp")], sctp(1), ipFrame({ protocol: 9 })],
  [[ipv4, item("sctp", { dst: 9 })], sctp(9), sctp(8), ipFrame({ destinationPort: 9 })],
  [[ipv4, item("tcp", { flags: 2 }, { flags: 0x12 })], tcpFrame(), tcpFrame().fill(0x12, 47, 48)],
  [
    [item("ipv6", { src: "2001:db8::c612:1", dst: "2001:db8::c612:2" }), item("udp", { src: 1000, dst: 9 })],
    ipFrame({ version: 6, destinationPort: 9 }),
    ipFrame({ version: 6, destinationPort: 9, source: C }),
  ],
  [[ipv4, udp, item("vxlan")], tunnelled.vxlan(1, LAST), tunnelled.geneve(1, LAST), ipFrame()],
  [
    [ipv4, item("udp", { dst: 8472 }), item("vxlan", { vni: 5 })],
    tunnelled.vxlan(5, inner, { destinationPort: 8472 }),
    tunnelled.vxlan(5, inner),
  ],
  [
    [ipv6, udp, item("geneve", { vni: 0x123456 }), item("ipv4", { src: C }), tcp],
    tunnelled.geneve(0x123456, inner, { version: 6 }),
    tunnelled.geneve(0x123456, inner),
    tunnelled.geneve(0x123457, inner, { version: 6 }),
  ],
  [
    [item("ipv4", { dst: B }), item("nvgre", { tni: 5 }), eth, ipv6],
    tunnelled.nvgre(5, ipFrame({ version: 6 })),
    tunnelled.nvgre(5, inner),
  ],
  [[ipv4, item("ipv4", { src: C })], ipFrame({ protocol: 4, payload: inner.subarray(14) }), tunnelled.nvgre(1, inner)],
  [[ipv4, udp, item("gtpu", { teid: 0x8000_0001 })], tunnelled.gtpu(0x8000_0001, inner), tunnelled.gtpu(1, inner)],
  [[ipv4, udp, item("gtpu"), item("ipv4", { src: C }), tcp], tunnelled.gtpu(1, inner), tunnelled.gtpu(1, tcpFrame())],
  [[eth, item("pppoes", { seid: 3 })], tunnelled.pppoes(3, inner), tunnelled.pppoes(4, inner), inner],
  [[eth, item("pppoes"), item("ipv4", { src: C })], tunnelled.pppoes(3, inner), tunnelled.pppoes(3, ipFrame()), inner],
];

describe.for(["the model's", "Intel's"])("with %s package", (whose) => {
  const intel = whose === "Intel's";
  const lacking = intel && !existsSync(INTEL_PACKAGE) && "Intel's package is not at hand";

  test("every kind of pattern drops and marks what fits it, and nothing else", async ({ skip }) => {
    skip(Boolean(lacking), lacking);
    const { create, flows, fates, marks } = await open({ intel });
    for (const [pattern, hit, ...misses] of PATTERNS) {
      const name = JSON.stringify(pattern);
      if (intel && /gtpu|pppoes/.test(name)) continue;
      await create(pattern, [drop]);
      expect((await fates(hit, ...misses)).map(Boolean), name).toEqual([false, ...misses.map(() => true)]);
      await flows.flush();
      const { id } = await create(pattern, [mark(7), count]);
      expect(await marks(hit, ...misses), name).toEqual([7, ...misses.map(() => undefined)]);
      expect(flows.query(id), name).toEqual({ hits: 1 });
      await flows.flush();
      expect(await marks(hit), name).toEqual([undefined]);
    }
  });

  test("rules under random masks take the frames that they should", async ({ skip }) => {
    skip(Boolean(lacking), lacking);
    const { create, flows, fates } = await open({ intel });
    const small = fc.integer({ min: 1, max: 7 });
    const values = fc.record({ host: small, ttl: small, port: small });
    await fc.assert(
      fc.asyncProperty(
        values,
        values,
        fc.boolean(),
        fc.uniqueArray(values, { selector: JSON.stringify, minLength: 12 }),
        async (spec, mask, counts, packets) => {
          const fields = ({ host, ttl }) => ({ src: `198.18.0.${host}`, ttl });
          const pattern = [
            item("ipv4", fields(spec), fields(mask)),
            item("udp", { dst: spec.port }, { dst: mask.port }),
          ];
          await create(pattern, counts ? [drop, count] : [drop]);
          const frames = packets.map(({ host, ttl, port }) =>
            ipFrame({ source: `198.18.0.${host}`, ttl, destinationPort: port }),
          );
          const passed = (await fates(...frames)).map(Boolean);
          await flows.flush();
          expect(passed).toEqual(
            packets.map((packet) => Object.keys(spec).some((key) => (packet[key] ^ spec[key]) & mask[key])),
          );
        },
      ),
      { numRuns: 25 * EFFORT },
    );
  });

  test("a hash rule changes its own kind of packet, until it is destroyed", async ({ skip }) => {
    skip(Boolean(lacking), lacking);
    const { create, flows, hashes } = await open({ intel });
    const back = { source: B, destination: A, sourcePort: 2000, destinationPort: 1000 };
    const frames = [
      ipFrame(),
      ipFrame(back),
      tcpFrame(),
      tcpFrame(back),
      ipFrame({ version: 6 }),
      ipFrame({ version: 6, ...back }),
    ];
    const before = await hashes(...frames);
    const alike = async () =>
      (await hashes(...frames)).flatMap((hash, at, all) => (at % 2 ? [hash === all[at - 1]] : []));
    await create([ipv4, udp], [rss({ func: "symmetric_toeplitz", types: ["ipv4-udp"] })]);
    expect(await alike()).toEqual([true, false, false]);
    const { id } = await create([], [rss({ func: "symmetric_toeplitz" })]);
    expect(await alike()).toEqual([true, true, true]);
    await flows.destroy(id);
    await create([], [rss({ func: "simple_xor", types: ["ipv4-tcp"] })]);
    expect(await hashes(tcpFrame())).toEqual([0x3 ^ ((1000 << 16) | 2000)]);
    await flows.flush();
    expect(await hashes(...frames)).toEqual(before);

    await create([ipv4, udp, item("vxlan"), ipv4], [rss({ types: ["ipv4", "l3-src-only"] })]);
    const carried = [inner, tcpFrame({ source: C, destination: C }), tcpFrame()];
    const [first, second, third] = await hashes(...carried.map((frame) => tunnelled.vxlan(1, frame)));
    expect([first === second, first === third]).toEqual([true, false]);
  });
});

test("a queue group spreads flows over its own queues", async () => {
  const { create, flows, fates } = await open();
  const frames = Array.from({ length: 40 }, (_, index) => ipFrame({ sourcePort: index }));
  for (const others of [[], [count]]) {
    await create(toPort(2000), [rss({ queues: [3, 4, 5, 6] }), ...others]);
    expect(new Set((await fates(...frames)).map((packet) => packet.queue))).toEqual(new Set([3, 4, 5, 6]));
    await flows.flush();
  }
});

test("a refusal names the item or action at fault, and leaves nothing behind", async () => {
  const { create, flows } = await open();
  await create(toPort(1), [queue(1), mark(1)]);
  await create(toPort(4789), [drop]);
  const range = { type: "udp", spec: { dst: 1 }, last: { dst: 9 } };
  for (const [pattern, actions, message] of [
    [toPort(1), [mark(2)], "already exists"],
    [[ipv4, item("udp", { dst: 1 })], [queue(2)], "already exists"],
    [toPort(4789), [queue(2)], "already exists"],
    [[ipv4, item("udp", { src: 1 })], [mark(2)], "must compare the same fields"],
    [[ipv4, range], [drop], "item 2 (udp): dst has a range"],
    [[udp], [drop], "item 1 (udp): the card has to be told the version of IP"],
    [[item("ipv4", { proto: 6 }), udp], [drop], "item 1 (ipv4): its fields do not agree"],
    [[ipv4, item("nvgre"), ipv4, ipv4], [drop], "item 4 (ipv4): the card looks into only one tunnel"],
    [[ipv4, udp, item("vxlan")], [drop], "item 3 (vxlan): another rule takes port 4789 for plain UDP"],
    [toPort(2), [rss({ queues: [1, 2, 3] })], "action 1 (rss): a queue group has 2, 4,"],
    [toPort(2), [count, rss({ queues: [1, 3] })], "action 2 (rss): a group's queues must be in a row"],
    [toPort(2), [mark(2 ** 32 - 1)], "action 1 (mark)"],
    [toPort(2), [{ type: "vf", id: 1 }], "action 1 (vf)"],
    [toPort(2), [rss({})], "item 3 (udp): a rule on hashing"],
    [[ipv4], [rss({ types: ["ipv6"] })], "none of its types"],
    [[ipv4], [rss({ key: new Uint8Array(52) })], "one key for the whole port"],
  ]) {
    await expect(flows.validate({ pattern, actions })).rejects.toThrow(message);
    await expect(create(pattern, actions)).rejects.toThrow(message);
  }
  await flows.flush();
  await create([ipv4, item("udp", { src: 1 })], [mark(2)]);
});

test("the flow director holds 16,384 rules", { timeout: 120_000 }, async () => {
  const { create, flows, marks } = await open();
  const pattern = (index) => [ipv4, item("tcp", { dst: index })];
  for (let index = 0; index < 16_384; index++) await create(pattern(index), [mark(index)]);
  await expect(create(pattern(20_000), [mark(1)])).rejects.toThrow("it has room for 16384 rules");
  await flows.destroy(5);
  await create(pattern(20_000), [mark(1)]);
  const frames = [0, 5, 16_383, 20_000].map((destinationPort) => tcpFrame({ destinationPort }));
  expect(await marks(...frames)).toEqual([0, undefined, 16_383, 1]);
  // Closing the port would do it too, but has less time.
  await flows.flush();
});

test("recipes are given back, and a rule for which the switch has no room goes to the flow director", async () => {
  const { create, flows, fates } = await open();
  const wide = (bits) => [item("ipv4", { src: A, dst: B, ttl: 64 }), item("udp", { dst: 0 }, { dst: bits })];
  for (let round = 1; round <= 40; round++) await flows.destroy((await create(wide(round), [drop])).id);
  let bits = 1;
  await expect(async () => {
    for (;;) await create(wide(bits++), [drop]);
  }).rejects.toThrow("the switch has no room");
  await expect(create(toPort(1), [mark(1)])).rejects.toThrow("all flow director rules on the same kinds of packet");
  await flows.flush();
  expect(await fates(ipFrame())).not.toContain(undefined);
});

test("pipeline mode goes by priority, and without it priority is ignored", async () => {
  const { create, fates } = await open({ devargs: ",pipeline-mode-support=1" });
  await expect(create(toPort(1), [queue(1), mark(1)], 0)).rejects.toThrow("action 2 (mark): the switch does not have");
  await create(toPort(1), [queue(1)], 0);
  await create(toPort(1), [queue(2)], 7);
  await create([item("ipv4", { src: C })], [drop], 0);
  await expect(create([ipv4, item("udp", { src: 1 })], [drop], 1)).rejects.toThrow("same fields");
  const packets = await fates(ipFrame({ destinationPort: 1 }), ipFrame({ destinationPort: 1, source: C }));
  expect(packets.map((packet) => packet?.queue)).toEqual([2, undefined]);

  const plain = await open();
  await plain.create(toPort(1), [mark(1)], 0);
  await expect(plain.create(toPort(1), [mark(2)], 1)).rejects.toThrow("already exists");
});

test("marks take the scalar path while a rule makes them, or always with flow-mark-support", async () => {
  const { create, flows, fates, port } = await open();
  const path = (of = port) => of.queueInfo("rx", 0).burstMode;
  const idle = path();
  await create(toPort(1), [flag]);
  await create(toPort(2), [mark(0), flag]);
  await expect(create(toPort(3), [mark(2 ** 32 - 2)])).rejects.toThrow("only one of the two");
  const packets = await fates(...[1, 2, 3].map((destinationPort) => ipFrame({ destinationPort })));
  const both = RxFlag.FDIR | RxFlag.FDIR_ID;
  expect([path(), ...packets.map(({ rxFlags }) => rxFlags & both)]).toEqual(["Scalar", RxFlag.FDIR, both, 0]);
  await flows.flush();
  expect([idle, path()]).toEqual(["Vector SIMD128", "Vector SIMD128"]);
  expect(path((await open({ devargs: ",flow-mark-support=1" })).port)).toBe("Scalar");
  const short = await open({ devargs: ",rx_desc_size=16" });
  await expect(short.create(toPort(1), [mark(1)])).rejects.toThrow("rx_desc_size=32");
});

test("rules and their counts outlast a reset of the card", async () => {
  const { create, flows, fates, marks, hashes, port, pci } = await open();
  const tunnel = tunnelled.vxlan(5, inner);
  const { id } = await create(toPort(2000), [mark(3), count]);
  await create([ipv4, udp, item("vxlan", { vni: 5 })], [drop]);
  await create([ipv4, tcp], [rss({ types: ["ipv4", "l3-dst-only"] })]);
  await fates(ipFrame());
  mmio.write(pci.bar(0).address + Register.GLGEN_RTRIG, 1);
  await until(() => port.xstats().resets === 1);
  expect([await marks(ipFrame()), await fates(tunnel), flows.query(id)]).toEqual([[3], [undefined], { hits: 2 }]);
  expect(new Set(await hashes(tcpFrame(), inner)).size).toBe(1);
  await flows.flush();
  expect((await fates(tunnel))[0].packetType & PacketType.L4_MASK).toBe(PacketType.L4_UDP);
});

test("a tunnel's inner packet gets the type and the checksum verdicts", async () => {
  const { fates } = await open();
  const damaged = (at) => Buffer.from(tunnelled.nvgre(1, inner)).fill(0x55, at, at + 1);
  const packets = await fates(tunnelled.nvgre(1, inner), damaged(18), damaged(60), damaged(100));
  const bad = RxFlag.OUTER_IP_CKSUM_BAD | RxFlag.IP_CKSUM_BAD | RxFlag.L4_CKSUM_BAD;
  expect(packets[0].packetType & PacketType.INNER_L4_MASK).toBe(PacketType.INNER_L4_TCP);
  expect(packets.map(({ rxFlags }) => rxFlags & bad)).toEqual([
    0,
    RxFlag.OUTER_IP_CKSUM_BAD,
    RxFlag.IP_CKSUM_BAD,
    RxFlag.L4_CKSUM_BAD,
  ]);
});

test("the model survives any frame while every engine has a rule", async () => {
  const { create, receive, fates } = await open();
  const kinds = PATTERNS.slice(-9).filter(([pattern]) =>
    pattern.some(({ type }) => /vxlan|geneve|gtpu|pppoes/.test(type)),
  );
  for (const [pattern] of kinds) await create(pattern, [queue(1)]);
  const edits = fc.array(fc.tuple(fc.integer({ min: 12, max: 90 }), fc.nat(255)), { maxLength: 4 });
  const frames = fc.sample(fc.tuple(fc.constantFrom(...kinds), edits, fc.integer({ min: 14, max: 130 })), 2000);
  for (let at = 0; at < frames.length; at += 25) {
    const batch = frames.slice(at, at + 25).map(([[, hit], changes, length]) => {
      const frame = Buffer.from(hit);
      for (const [offset, value] of changes) frame[offset] = value;
      return frame.subarray(0, length);
    });
    expect(await receive(batch)).toHaveLength(batch.length);
  }
  expect((await fates(kinds[0][1]))[0].queue).toBe(1);
});

test("Safe Mode has no rules", async () => {
  const { port } = await startCard({ devargs: ",safe-mode-support=1", firmwareDirectory: scratchFolder() });
  await expect(port.flows.create({ pattern: [eth], actions: [drop] })).rejects.toThrow("Safe Mode has no flow rules");
});
