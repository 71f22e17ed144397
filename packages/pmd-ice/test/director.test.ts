import { RxFlag } from "@burstline/core";
import { parseFlowRule } from "@burstline/ethdev";
import { hexBytes, ipFrame, toeplitz, tunnelled } from "@burstline/harness";
import { Register } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import { expect, test } from "vitest";
import { startCard, until } from "./rig.js";

const toPort = (dst) => [{ type: "ipv4" }, { type: "udp", spec: { dst } }];
const C = "198.19.0.1";
const GTPU = "eth / ipv4 / udp / gtpu";
const { gtpu, pppoes, vxlan } = tunnelled;
const edited = (frame, at, hex) => Buffer.from(frame).fill(hexBytes(hex), at, at + hexBytes(hex).length);
const esp = (spi) => ipFrame({ protocol: 50, payload: Buffer.concat([hexBytes(`0000 000${spi}`)], 30) });
const fragment = edited(ipFrame(), 20, "0004");

/** GTP-U with a PDU session container, whose type is 0 for the downlink and 1 for the uplink. */
function contained(type, qfi, inner = ipFrame()) {
  const header = hexBytes(`34ff 0036 0000 0001 0000 0085 01${type}0 0${qfi}00`);
  return ipFrame({ destinationPort: 2152, payload: Buffer.concat([header, inner.subarray(14)]) });
}

async function open() {
  const card = await startCard({ settings: { promiscuous: true }, config: { rxQueues: [{}, {}] } });
  const create = (pattern, actions) =>
    card.port.flows.create(parseFlowRule(`ingress pattern ${pattern} / end actions ${actions} / end`));
  async function packetsOf(frames) {
    const packets = await card.receive(frames);
    return frames.map((frame) => packets.find(({ bytes }) => bytes.subarray(0, frame.length).equals(frame)));
  }
  return {
    ...card,
    create,
    hashBy: (pattern, types) => create(pattern, `rss types ${types} end queues end`),
    marks: async (...frames) =>
      (await packetsOf(frames)).map(({ rxFlags, mark }) => (rxFlags & RxFlag.FDIR ? mark : 0)),
    hashes: async (...frames) => (await packetsOf(frames)).map(({ rssHash }) => rssHash | 0),
  };
}

const alike = ([first, ...others]) => others.map((hash) => hash === first);

test("the flow director does nothing without PFQF_FD_ENA", async () => {
  const { port, pci, receive } = await open();
  const marked = async () => Boolean((await receive([ipFrame()]))[0].rxFlags & RxFlag.FDIR);
  await port.flows.create({ pattern: toPort(2000), actions: [{ type: "mark", id: 1 }] });
  expect(await marked()).toBe(true);
  mmio.write(pci.bar(0).address + Register.PFQF_FD_ENA, 0);
  expect(await marked()).toBe(false);
});

test("the profiles of an earlier run are freed, and used again", async () => {
  const { port, pci } = await open();
  const everUsed = (register) =>
    Array.from({ length: 128 }, (_, profile) => mmio.read(pci.bar(0).address + register(profile, 5))).filter(Boolean);
  await port.flows.create({ pattern: toPort(2000), actions: [{ type: "mark", id: 1 }] });
  await port.flows.create({
    pattern: [{ type: "ipv4" }, { type: "tcp" }],
    actions: [{ type: "rss", func: "symmetric_toeplitz", types: ["ipv4-tcp"] }],
  });
  for (const resets of [1, 2, 3]) {
    mmio.write(pci.bar(0).address + Register.PFGEN_CTRL, 1);
    await until(() => port.xstats().resets === resets);
  }
  expect([everUsed(Register.GLQF_FDINSET).length, everUsed(Register.GLQF_HSYMM).length]).toEqual([1, 1]);
});

test.for([
  ["switch", []],
  ["flow director", [{ type: "count" }]],
])("frames that the %s drops are missed", async ([, others]) => {
  const { port, receive } = await open();
  await port.flows.create({ pattern: toPort(23), actions: [{ type: "drop" }, ...others] });
  await receive(
    [23, 23, 23, 24].map((destinationPort) => ipFrame({ destinationPort })),
    1,
  );
  await until(() => port.stats().rxMissed > 2);
  expect(port.stats()).toMatchObject({ rxPackets: 1, rxMissed: 3 });
});

test("a rule on a tunnel, fragments or a COMMS header takes those packets from a broader one, while it lasts", async () => {
  const { create, marks, port } = await open();
  const frames = [
    ipFrame(),
    fragment,
    vxlan(1, ipFrame()),
    esp(7),
    gtpu(1, ipFrame()),
    contained(0, 5),
    contained(1, 6),
  ];
  const patterns = [
    "eth / ipv4 src is 198.18.0.1",
    "eth / ipv4 fragment_offset spec 0x2000 fragment_offset mask 0x2000",
    "eth / ipv4 / udp / vxlan / eth / ipv4 dst is 198.18.0.2",
    "eth / ipv4 / esp spi is 7",
    `${GTPU} teid is 1`,
    `${GTPU} / gtp_psc pdu_t is 0 qfi is 5`,
    `${GTPU} teid is 1 / gtp_psc pdu_t is 1`,
  ];
  for (const order of [[...patterns.entries()], [...patterns.entries()].reverse()]) {
    const ids = [];
    for (const [at, pattern] of order) ids[at] = (await create(pattern, `mark id ${at + 1}`)).id;
    expect(await marks(...frames)).toEqual([1, 2, 3, 4, 5, 6, 7]);
    expect(await marks(contained(0, 6), gtpu(2, ipFrame()), esp(8))).toEqual([0, 0, 0]);
    for (const at of [1, 3, 6]) await port.flows.destroy(ids[at]);
    expect(await marks(...frames)).toEqual([1, 1, 3, 1, 5, 6, 5]);
    await port.flows.flush();
    expect(await marks(...frames)).toEqual(frames.map(() => 0));
  }
});

test.for([
  ["eth / ipv4 proto is 50", "eth / ipv4 / esp spi is 7"],
  ["eth / ipv4 / udp dst is 4500", "eth / ipv4 / udp / esp spi is 7"],
  ["eth type is 0x8864", "eth / pppoes seid is 1"],
  [`${GTPU} / gtp_psc qfi is 1`, `${GTPU} teid is 1 / gtp_psc pdu_t is 1`],
])("%s and %s cannot share the flow director", async (patterns) => {
  const { create, port } = await open();
  for (const [first, second] of [patterns, patterns.toReversed()]) {
    await create(first, "mark id 1");
    await expect(create(second, "mark id 2")).rejects.toThrow("must compare the same fields");
    await port.flows.flush();
  }
});

test("the port hashes the headers of the COMMS package by their outermost addresses and ports", async () => {
  const { hashes, port } = await open();
  await port.set({ rssTypes: ["ipv4", "ipv4-udp"] });
  const hashOf = (hex) => toeplitz(port.settings.rssKey, hexBytes(`c6120001 c6120002 ${hex}`));
  const inner = ipFrame({ source: C });
  expect(await hashes(gtpu(1, inner), contained(1, 1, inner), esp(1), pppoes(1, ipFrame()))).toEqual(
    ["03e8 0868", "03e8 0868", "", "03e8 07d0"].map(hashOf),
  );
});

test("each of GTP-U's links has a hash of its own, also after a reset", async () => {
  const { hashBy, hashes, port, pci } = await open();
  const inners = [ipFrame(), ipFrame({ source: C }), ipFrame({ destination: C })];
  const kinds = [(inner) => contained(0, 1, inner), (inner) => contained(1, 1, inner), (inner) => gtpu(1, inner)];
  async function ignored() {
    const results = [];
    for (const kind of kinds) results.push(...alike(await hashes(...inners.map(kind))));
    return results;
  }
  await hashBy(`${GTPU} / gtp_psc / ipv4`, "ipv4 l3-dst-only");
  const { id } = await hashBy(`${GTPU} / gtp_psc pdu_t is 1 / ipv4`, "ipv4 l3-src-only");
  mmio.write(pci.bar(0).address + Register.PFGEN_CTRL, 1);
  await until(() => port.xstats().resets === 1);
  expect(await ignored()).toEqual([true, false, false, true, true, true]);
  await port.flows.destroy(id);
  expect(await ignored()).toEqual([true, false, true, false, true, true]);
});

test("a prefix may end inside a word, and a lone Ethernet header means the frames that are not IP", async () => {
  const { hashBy, hashes } = await open();
  const [v6, other] = [ipFrame({ version: 6 }), edited(ipFrame(), 12, "88b5")];
  await hashBy("eth / ipv6", "ipv6 l3-pre56");
  expect(alike(await hashes(v6, edited(v6, 29, "80"), edited(v6, 28, "01"), edited(v6, 44, "01")))).toEqual([
    true,
    false,
    false,
  ]);
  await hashBy("eth", "eth l2-src-only");
  expect(alike(await hashes(other, edited(other, 5, "07"), edited(other, 11, "07")))).toEqual([true, false]);
  expect(alike(await hashes(ipFrame(), edited(ipFrame(), 11, "07")))).toEqual([true]);
});

test("a hash rule that the card would not follow is refused", async () => {
  const { hashBy } = await open();
  for (const [pattern, types, message] of [
    ["eth / ipv4", "ipv4 c-vlan", "c-vlan chooses nothing"],
    ["eth / ipv4", "ipv4 l3-pre64", "l3-pre64 chooses nothing"],
    ["eth / ipv4 / udp", "esp", "none of its types"],
    ["eth / ipv6 / udp", "eth ipv6-udp", "at most 48 bytes"],
    [`${GTPU} teid is 1 / ipv4`, "ipv4", "compares no fields"],
  ])
    await expect(hashBy(pattern, types)).rejects.toThrow(message);
});
