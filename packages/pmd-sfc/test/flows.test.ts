import { RxFlag } from "@burstline/core";
import { EFFORT, ethernetFrame, ipFrame, tunnelled } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { OWN, startCard } from "./rig.js";

const HOST = "198.18.0.2";
const OTHER = "02:00:00:00:cc:03";
const GROUP_BIT = "01:00:00:00:00:00";
const TUNNEL_PORTS = [
  { type: "vxlan", port: 4789 },
  { type: "geneve", port: 6081 },
];

const item = (type, spec, more) => ({ type, spec, ...more });
const toQueue = (index, ...pattern) => ({ pattern, actions: [{ type: "queue", index }] });
const dns = [item("eth"), item("ipv4", { dst: HOST }), item("udp", { dst: 53 })];
const raw = (options) => ethernetFrame(0x88b5, Buffer.alloc(50), options);

/** All that no rule takes goes to queue 0. */
async function card(options = {}) {
  const settings = { promiscuous: true, rssTypes: [], ...options.settings };
  const rig = await startCard({ config: { rxQueues: 4 }, ...options, settings });
  const queueOf = async (frame) => (await rig.receive([frame])).map(({ queue }) => queue).join();
  return { ...rig, flows: rig.port.flows, queueOf };
}

test("each item steers what fits it, and nothing else", async () => {
  const { flows, queueOf } = await card({ settings: { udpTunnelPorts: TUNNEL_PORTS } });
  const inner = ipFrame({ mac: OTHER });
  const full = [
    item("ipv6", { src: "2001:db8::c612:1", dst: "2001:db8::c612:2" }),
    item("tcp", { src: 1000, dst: 2000 }),
  ];
  for (const [pattern, fits, ...misses] of [
    [dns, ipFrame({ destinationPort: 53 }), ipFrame(), ipFrame({ destinationPort: 53, protocol: 6 })],
    [full, ipFrame({ version: 6, protocol: 6 }), ipFrame({ version: 6, protocol: 6, sourcePort: 1 })],
    [[item("eth", { dst: OTHER })], raw({ mac: OTHER }), raw()],
    [[item("eth", { type: 0x88b5 })], raw(), ipFrame()],
    [
      [item("eth", { dst: OWN }), item("vlan", { vid: 7 })],
      raw({ tags: [[0x8100, 0xe007]] }),
      raw({ tags: [[0x8100, 8]] }),
    ],
    [
      [item("eth", { dst: GROUP_BIT }, { mask: { dst: GROUP_BIT } })],
      raw({ mac: "01:00:5e:00:00:09" }),
      raw({ mac: OTHER }),
    ],
    // The port's own address has a filter of its own.
    [[item("eth", { dst: OTHER }, { mask: { dst: GROUP_BIT } })], raw({ mac: "02:00:00:00:00:55" }), raw()],
    [
      [item("eth"), item("ipv4"), item("udp"), item("vxlan", { vni: 9 }), item("eth", { dst: OTHER })],
      tunnelled.vxlan(9, inner),
      tunnelled.vxlan(8, inner),
      tunnelled.geneve(9, inner),
    ],
    [[item("udp"), item("geneve")], tunnelled.geneve(3, inner, { version: 6 }), tunnelled.vxlan(3, inner)],
    [
      [item("ipv4"), item("nvgre", { tni: 5 }), item("eth", { dst: OTHER })],
      tunnelled.nvgre(5, inner),
      tunnelled.nvgre(6, inner),
    ],
  ]) {
    const { id } = await flows.create(toQueue(3, ...pattern));
    expect(await queueOf(fits), JSON.stringify(pattern)).toBe("3");
    for (const frame of misses) expect(await queueOf(frame), JSON.stringify(pattern)).toBe("0");
    await flows.destroy(id);
    expect(await queueOf(fits), JSON.stringify(pattern)).toBe("0");
  }
});

test("a refusal names the item or action, and the reason", async () => {
  const { flows } = await card();
  await flows.create(toQueue(1, ...dns));
  const acting = (...actions) => ({ pattern: [item("eth", { dst: OTHER })], actions });
  for (const [rule, reason] of [
    [toQueue(1, item("eth", { type: 0x0800 })), "item 1 (eth): the card cannot filter by the type of ipv4 alone"],
    [
      toQueue(1, item("eth"), item("vlan", { vid: 1, inner_type: 0x86dd })),
      "(vlan): the card cannot filter by the type of ipv6",
    ],
    [toQueue(1, item("eth"), item("ipv6")), "item 2 (ipv6): it cannot be the last item and be empty"],
    [toQueue(1, item("ipv4", { proto: 17 })), "cannot filter by the protocol of udp alone"],
    [toQueue(1, item("ipv4", { dst: HOST }), item("tcp")), "item 2 (tcp): it cannot be the last item and be empty"],
    [toQueue(1, item("ipv4", { dst: HOST }, { mask: { dst: "255.255.0.0" } })), "dst: the card compares it whole"],
    [toQueue(1, item("ipv4", { ttl: 1 })), "ttl: the card cannot compare it"],
    [toQueue(1, item("vlan", { vid: 1, pcp: 3 })), "pcp: the card cannot compare it"],
    [toQueue(1, item("udp", { dst: 1 }, { last: { dst: 9 } })), "dst: the card has no ranges"],
    [toQueue(1, item("ipv4", { proto: 6 }), item("udp", { dst: 1 })), "the protocol before it is not udp's"],
    [toQueue(1, item("udp"), item("geneve", { protocol: 0x0800 })), "only Ethernet, 0x6558"],
    [
      toQueue(1, item("udp"), item("vxlan"), item("eth", { src: OTHER })),
      "src: the card cannot compare it in a tunnel",
    ],
    [toQueue(1, item("ipv4"), item("sctp")), "item 2 (sctp)"],
    [
      toQueue(1, item("eth", { src: OTHER }), item("ipv4", { src: HOST })),
      "no filter for just src_mac, ether_type, src_ip",
    ],
    [toQueue(2, ...dns), "another rule has this pattern"],
    [{ ...toQueue(1, ...dns), priority: 1 }, "no priorities"],
    [acting({ type: "queue", index: 1 }, { type: "mark", id: 1 }), "action 2 (mark): it needs rx_datapath=ef10_essb"],
    [acting({ type: "rss", queues: [0, 1], func: "simple_xor" }), "only the toeplitz function"],
    [acting({ type: "rss", queues: [0, 1], types: ["ipv4-sctp"] }), "cannot hash ipv4-sctp"],
    [acting({ type: "count" }), "action 1 (count)"],
  ]) {
    await expect(flows.validate(rule)).rejects.toThrow(reason);
    await expect(flows.create(rule)).rejects.toThrow(reason);
  }
  expect(flows.list()).toHaveLength(1);
});

test("a group spreads over its own queues, and rules that hash alike share one of the card's contexts", async () => {
  const { flows, receive } = await card();
  const spread = (dst, rss) => ({
    pattern: [item("ipv4", { dst: HOST }), item("udp", { dst })],
    actions: [{ type: "rss", queues: [3, 1], types: ["ipv4-udp"], ...rss }],
  });
  for (let dst = 1; dst <= 100; dst++) await flows.create(spread(dst));
  const frames = (destinationPort) =>
    Array.from({ length: 64 }, (_, sourcePort) => ipFrame({ sourcePort, destinationPort }));
  const queuesFor = async (dst) => [...new Set((await receive(frames(dst))).map(({ queue }) => queue))];
  expect(await queuesFor(100)).toEqual([1, 3]);
  await flows.create(spread(200, { types: ["ipv4-udp", "l4-dst-only"] }));
  expect(await queuesFor(200)).toHaveLength(1);

  const exhaust = async () => {
    for (let byte = 0; byte < 100; byte++)
      await flows.create(spread(300 + byte, { key: new Uint8Array(40).fill(byte) }));
  };
  await expect(exhaust()).rejects.toMatchObject({ name: "FlowError", code: "ENOSPC" });
  await flows.flush();
  await flows.create(spread(300, { key: new Uint8Array(40).fill(200) }));
});

test("rules outlast a stop, and in isolated mode only they bring packets", async () => {
  const { port, flows, receive, queueOf } = await card();
  await port.stop();
  await flows.create(toQueue(2, ...dns));
  await flows.create({ pattern: [item("eth", { type: 0x88b5 })], actions: [{ type: "drop" }] });
  await flows.isolate(true);
  await port.start();
  const frames = [raw(), ipFrame(), ipFrame({ destinationPort: 53 })];
  expect(await receive(frames, 1)).toMatchObject([{ queue: 2 }]);
  await flows.isolate(false);
  expect(await receive(frames, 2)).toMatchObject([{ queue: 0 }, { queue: 2 }]);
  await flows.flush();
  expect(await queueOf(raw())).toBe("0");
});

test("super-buffers carry marks and flags, and their firmware has no context for a group", async () => {
  const { port, flows, receive } = await card({ devargs: ",fw_variant=dpdk", pool: { ops: "bucket" } });
  const marking = (dst, action) => ({
    pattern: [item("ipv4", { dst: HOST }), item("udp", { dst })],
    actions: [{ type: "queue", index: 1 }, action],
  });
  await flows.create(marking(1, { type: "mark", id: 200 }));
  await flows.create(marking(2, { type: "flag" }));
  const packets = await receive([1, 2, 3].map((destinationPort) => ipFrame({ destinationPort })));
  const both = RxFlag.FDIR | RxFlag.FDIR_ID;
  expect(packets.map(({ rxFlags }) => rxFlags & both)).toEqual([0, both, RxFlag.FDIR]);
  expect(packets[1].mark).toBe(200);
  await expect(flows.create(marking(3, { type: "mark", id: 256 }))).rejects.toThrow("at most 255");
  await expect(flows.create({ pattern: dns, actions: [{ type: "rss", queues: [0, 1] }] })).rejects.toThrow(
    "single RSS context",
  );
  await expect(flows.create(toQueue(1, item("udp"), item("vxlan")))).rejects.toThrow("full-feature firmware");
  await expect(port.set({ mtu: 9000 })).rejects.toThrow(/marks|SCATTER|scatter/);
});

test("whatever rules and settings come and go, the port ends up receiving as a new one does", async () => {
  const { port, flows, receive } = await card({ settings: { promiscuous: false } });
  const patterns = [
    [item("eth")],
    dns,
    [item("eth", { dst: OWN })],
    [item("eth", { dst: "ff:ff:ff:ff:ff:ff" })],
    [item("udp"), item("vxlan")],
  ];
  const step = fc.oneof(
    fc.constantFrom(...patterns).map((pattern) => () => flows.create(toQueue(1, ...pattern))),
    fc.nat(3).map((id) => () => flows.get(id) && flows.destroy(id)),
    fc.boolean().map((on) => () => flows.isolate(on)),
    fc.record({ promiscuous: fc.boolean(), allMulticast: fc.boolean() }).map((settings) => () => port.set(settings)),
  );
  const frames = [raw({ mac: OTHER }), raw({ mac: "01:00:5e:00:00:01" }), raw(), raw({ mac: "ff:ff:ff:ff:ff:ff" })];
  const property = fc.asyncProperty(fc.array(step, { maxLength: 8 }), async (steps) => {
    for (const run of steps)
      await Promise.resolve(run()).catch((error) => expect(error.message).toMatch("another rule"));
    await flows.flush();
    await flows.isolate(false);
    await port.set({ promiscuous: false, allMulticast: false });
    expect(await receive(frames, 2)).toMatchObject(frames.slice(2).map((bytes) => ({ bytes, queue: 0 })));
  });
  await fc.assert(property, { numRuns: 15 * EFFORT });
});
