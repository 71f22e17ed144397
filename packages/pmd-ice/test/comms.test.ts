// Rules on the headers of Intel's COMMS package, which the model's own package has too, and on packets by example.
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { packetTypeNames, RxFlag } from "@burstline/core";
import { parseFlowRule } from "@burstline/ethdev";
import { carrier, EFFORT, ethernetFrame, hexBytes, ipFrame, ROOT, scratchFolder, tunnelled } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { startCard } from "./rig.js";

const INTEL_PACKAGE = `${ROOT}../shared/data/ddp/ice.pkg`;
const LAST = ethernetFrame(0x88b7, Buffer.alloc(50));
const [B, C] = ["198.18.0.2", "198.19.0.1"];
const V6 = { version: 6 };
const { gtpu, pppoes, vxlan, nvgre } = tunnelled;
const { gtpuSession, gtpuEcho, gtpc, gre, esp, natEsp, ah, l2tpv3, l2tpv2, pfcp } = carrier;
const udp = ipFrame;
const tcp = (options = {}) => ipFrame({ protocol: 6, ...options });
const other = (protocol, options = {}) => ipFrame({ protocol, payload: Buffer.alloc(32), ...options });
const fromC = tcp({ source: C });
const lcp = ethernetFrame(0x8864, Buffer.concat([hexBytes("1100 0003 0028 c021"), Buffer.alloc(38)]));
const discovery = ethernetFrame(0x8863, Buffer.concat([hexBytes("1109 0003"), Buffer.alloc(42)]));
const arp = (host) => ethernetFrame(0x0806, Buffer.alloc(46).fill(host, 17, 18));
const fragment = (bits) =>
  udp()
    .fill(bits >> 8, 20, 21)
    .fill(bits & 0xff, 21, 22);
const fragment6 = (rest) => ipFrame({ version: 6, protocol: 44, payload: hexBytes(`1100 ${rest}`.padEnd(64, "0")) });

async function open(firmwareDirectory?) {
  const card = await startCard({ firmwareDirectory, settings: { promiscuous: true } });
  const { flows } = card.port;
  return {
    flows,
    create: (pattern, actions) =>
      flows.create(parseFlowRule(`ingress pattern ${pattern} / end actions ${actions} / end`)),
    /** The packet that comes of each frame, or undefined. */
    async fates(frames) {
      const packets = await card.receive([...frames, LAST], 1);
      while (!packets.some(({ bytes }) => bytes.equals(LAST))) packets.push(...(await card.receive([], 1)));
      return frames.map((frame) => packets.find(({ bytes }) => bytes.subarray(0, frame.length).equals(frame)));
    },
  };
}

/** The example, masked at these ranges of bytes. */
function raw(example, ...ranges) {
  const mask = Buffer.alloc(example.length);
  for (const [from, to] of ranges) mask.fill(0xff, from, to);
  return `raw pattern spec ${example.toString("hex")} pattern mask ${mask.toString("hex")}`;
}

const GTPU = "eth / ipv4 / udp / gtpu";
const L2TP = "eth / ipv4 / udp / l2tpv2";

/** A pattern, frames that fit it, and frames that nearly do. */
const CASES = [
  [
    `eth / ipv4 dst is ${B} / udp / gtpu teid is 7`,
    [gtpu(7, tcp()), gtpu(7, udp(V6)), gtpuSession(7, 1, 9, udp()), gtpuEcho(7)],
    [gtpu(8, tcp()), gtpu(7, tcp(), { destination: C }), gtpu(7, tcp(), V6), gtpc(7), vxlan(0, udp())],
  ],
  [
    "eth / ipv6 dst is 2001:db8::c612:2 / udp / gtpu",
    [gtpu(1, tcp(), V6), gtpu(1, tcp(V6), V6), gtpuEcho(1, V6)],
    [gtpu(1, tcp(V6), { ...V6, destination: C }), udp(V6)],
  ],
  [`${GTPU} / gtp_psc`, [gtpuSession(1, 0, 9, tcp()), gtpuSession(1, 1, 0, udp(V6))], [gtpu(1, tcp()), gtpuEcho(1)]],
  [`${GTPU} / gtp_psc qfi is 52`, [gtpuSession(1, 1, 52, tcp())], [gtpuSession(1, 1, 53, tcp()), gtpu(1, tcp())]],
  [
    `${GTPU} / gtp_psc pdu_t is 0 / ipv4 src is ${C}`,
    [gtpuSession(1, 0, 9, fromC)],
    [gtpuSession(1, 1, 9, fromC), gtpuSession(1, 0, 9, tcp()), gtpu(1, fromC)],
  ],
  [
    `${GTPU} / gtp_psc pdu_t is 1 / ipv6 / udp dst is 9`,
    [gtpuSession(1, 1, 9, udp({ ...V6, destinationPort: 9 }))],
    [gtpuSession(1, 0, 9, udp({ ...V6, destinationPort: 9 })), gtpuSession(1, 1, 9, udp({ destinationPort: 9 }))],
  ],
  [`${GTPU} / ipv4 src is ${C}`, [gtpu(1, fromC), gtpuSession(1, 0, 9, fromC)], [gtpu(1, tcp()), gre(fromC), fromC]],
  [`${GTPU} / ipv4 / sctp`, [gtpu(1, other(132))], [gtpu(1, other(9)), other(132)]],
  [`${GTPU} / ipv6 / icmp6`, [gtpu(1, other(58, V6))], [gtpu(1, other(9, V6)), other(58, V6)]],
  [`${GTPU} msg_type is 1`, [gtpuEcho(0)], [gtpu(0, tcp())]],
  ["eth / ipv4 / udp / gtpc teid is 7", [gtpc(7)], [gtpc(8), gtpu(7, tcp()), gtpuEcho(7)]],
  ["eth / pppoes seid is 3", [pppoes(3, tcp()), pppoes(3, udp(V6)), lcp], [pppoes(4, tcp()), discovery]],
  ["eth / pppoes / pppoe_proto_id is 0xc021", [lcp], [pppoes(3, tcp())]],
  ["eth / pppoes / ipv6 / tcp dst is 2000", [pppoes(3, tcp(V6))], [pppoes(3, udp(V6)), pppoes(3, tcp()), tcp(V6)]],
  [
    "eth / vlan / vlan / pppoes / ipv4",
    [0x88a8, 0x8100].map((type) =>
      pppoes(3, tcp(), {
        tags: [
          [type, 0],
          [0x8100, 2],
        ],
      }),
    ),
    [pppoes(3, tcp(), { tags: [[0x8100, 2]] }), pppoes(3, tcp())],
  ],
  [
    `eth / pppoes / ipv4 / udp / gtpu teid is 7 / ipv4 src is ${C}`,
    [pppoes(3, gtpu(7, fromC))],
    [pppoes(3, gtpu(8, fromC)), pppoes(3, gtpu(7, tcp())), pppoes(3, gtpu(7, fromC, { destinationPort: 9 }))],
  ],
  ["eth / pppoes / ipv6 / nvgre tni is 7", [pppoes(3, nvgre(7, tcp(), V6))], [pppoes(3, nvgre(8, tcp(), V6))]],
  ["eth / pppoed seid is 3", [discovery], [lcp, arp(3)]],
  ["eth / arp_eth_ipv4 spa is 0.0.0.5", [arp(5)], [arp(6), discovery]],
  ["eth / ipv4 / esp spi is 7", [esp(7)], [esp(8), esp(7, V6), natEsp(7), ah(7), l2tpv3(7)]],
  ["eth / ipv6 / udp / esp spi is 7", [natEsp(7, V6)], [natEsp(8, V6), natEsp(7), esp(7, V6)]],
  ["eth / ipv4 / udp / esp", [natEsp(1)], [natEsp(0), udp()]],
  ["eth / ipv6 / ah spi is 7", [ah(7, V6)], [ah(8, V6), esp(7, V6)]],
  ["eth / ipv4 / l2tpv3oip session_id is 7", [l2tpv3(7)], [l2tpv3(8), esp(7)]],
  ["eth / ipv4 / udp / pfcp s_field is 0", [pfcp()], [pfcp(1), pfcp(undefined, V6), udp()]],
  ["eth / ipv6 / udp / pfcp s_field is 1 seid is 7", [pfcp(7, V6)], [pfcp(8, V6), pfcp(undefined, V6)]],
  [`${L2TP} type data_l session_id is 7`, [l2tpv2(7), l2tpv2(7, tcp(V6))], [l2tpv2(8), l2tpv2(7, tcp(), V6)]],
  [`${L2TP} / ppp / ipv4 src is ${C} / tcp`, [l2tpv2(1, fromC)], [l2tpv2(1, udp({ source: C })), gtpu(1, fromC)]],
  ["eth / ipv4 / gre", [gre(tcp()), nvgre(1, tcp()), gre(gtpu(1, tcp()))], [gre(tcp(), V6), esp(1)]],
  [
    `eth / ipv4 / gre / ipv4 src is ${C}`,
    [gre(fromC), gre(gtpu(1, tcp(), { source: C }))],
    [nvgre(1, fromC), gre(tcp())],
  ],
  [
    `eth / ipv6 / gre / ipv4 / udp / gtpu / gtp_psc pdu_t is 1 / ipv4 src is ${C} / tcp`,
    [gre(gtpuSession(1, 1, 9, fromC), V6)],
    [gre(gtpuSession(1, 0, 9, fromC), V6), gre(gtpuSession(1, 1, 9, tcp(), { source: C }), V6), gre(fromC, V6)],
  ],
  [
    "eth / ipv4 fragment_offset spec 0x2000 fragment_offset mask 0x2000",
    [fragment(0x2000), fragment(5)],
    [udp(), other(9)],
  ],
  [
    "eth / ipv6 / ipv6_frag_ext frag_data spec 1 frag_data mask 1",
    [fragment6("0001"), fragment6("0100")],
    [other(9, V6)],
  ],
  ["eth / ipv6 / ipv6_frag_ext packet_id is 7", [fragment6("000100000007")], [fragment6("000100000008")]],

  // Patterns that name none of these headers.
  [
    `eth / ipv4 dst is ${B}`,
    [gtpu(1, tcp(V6)), gtpu(1, tcp()), gtpuEcho(1), esp(1), pfcp(1), l2tpv2(1, tcp()), gre(gtpu(1, tcp()))],
    [pppoes(1, tcp()), gtpu(1, tcp(), { destination: C })],
  ],
  ["eth / ipv4 proto is 50", [esp(1)], [ah(1)]],
  ["eth / ipv4 / udp", [gtpu(1, tcp()), natEsp(1), l2tpv2(1, tcp())], [esp(1), pppoes(1, udp())]],
  ["eth / ipv4 / udp dst is 2152", [gtpu(1, tcp()), gtpuEcho(1)], [gtpc(1), udp()]],
  ["eth / ipv4 / udp dst is 4500", [natEsp(1), natEsp(0)], [gtpu(1, udp({ destinationPort: 4500 }))]],
  ["eth type is 0x8864", [pppoes(1, tcp()), lcp], [discovery]],

  [raw(udp(), [26, 38]), [udp({ ttl: 3 })], [udp({ sourcePort: 1 }), udp({ source: C }), tcp()]],
  [raw(udp(), [43, 46]), [udp({ source: C })], [udp({ payload: Buffer.from("pay-load") })]],
  [
    raw(gtpuSession(1, 1, 9, fromC), [70, 74]),
    [gtpuSession(2, 1, 8, fromC)],
    [gtpuSession(1, 0, 9, fromC), gtpuSession(1, 1, 9, tcp()), gtpuSession(1, 1, 9, udp({ source: C }))],
  ],
  [raw(vxlan(3, fromC), [46, 49]), [vxlan(3, tcp())], [vxlan(4, fromC), nvgre(3, fromC)]],
  [raw(pppoes(3, udp(V6)), [16, 18]), [pppoes(3, udp({ ...V6, ttl: 1 }))], [pppoes(4, udp(V6)), pppoes(3, udp())]],
];

test.for(["drop", "mark id 7"])(
  "each pattern takes what fits it and nothing else, to %s",
  async (action) => {
    const { create, flows, fates } = await open();
    for (const [pattern, hits, misses] of CASES) {
      await expect.soft(create(pattern, action), pattern).resolves.toBeDefined();
      const taken = (await fates([...hits, ...misses])).map(
        (packet) => !packet || (packet.rxFlags & RxFlag.FDIR_ID) !== 0,
      );
      expect.soft(taken, pattern).toEqual([...hits.map(() => true), ...misses.map(() => false)]);
      await flows.flush();
    }
  },
  120_000,
);

test(
  "a raw rule on any frame takes that frame, and the model survives what is made of it",
  async () => {
    const { create, flows, fates } = await open();
    const frames = fc.constantFrom(...CASES.flatMap(([, hits]) => hits));
    const edits = fc.array(fc.tuple(fc.integer({ min: 12, max: 80 }), fc.nat(255)), { maxLength: 2 });
    let created = 0;
    for (const [whole, changes, length] of fc.sample(
      fc.tuple(frames, edits, fc.integer({ min: 60, max: 200 })),
      60 * EFFORT,
    )) {
      const frame = Buffer.from(whole.subarray(0, length));
      for (const [offset, value] of changes) frame[offset] = value;
      const pattern = raw(frame, [0, 6], [frame.length - 2, frame.length]);
      const refusal = await create(pattern, "mark id 7").then(
        () => undefined,
        (error) => error,
      );
      const [packet] = await fates([frame]);
      if (refusal) expect.soft(refusal.code, `${refusal.message}: ${pattern}`).toBe("ENOTSUP");
      // To the card, a header that is cut short is no header.
      else if (length >= whole.length) expect.soft(packet.mark, pattern).toBe(7);
      created += Number(!refusal);
      await flows.flush();
    }
    expect(created).toBeGreaterThan(40 * EFFORT);
  },
  120_000 * EFFORT,
);

test("the inner packet gets the checksum verdicts", async () => {
  const { fates } = await open();
  const broken = tcp().fill(0, 60, 61);
  const carriers = [(inner) => gtpu(1, inner), (inner) => pppoes(1, inner), (inner) => gre(gtpu(1, inner))];
  const packets = await fates(carriers.flatMap((around) => [around(tcp()), around(broken)]));
  const bad = RxFlag.IP_CKSUM_BAD | RxFlag.L4_CKSUM_BAD | RxFlag.OUTER_IP_CKSUM_BAD | RxFlag.OUTER_L4_CKSUM_BAD;
  expect(packets.map(({ rxFlags }) => rxFlags & bad)).toEqual(carriers.flatMap(() => [0, RxFlag.L4_CKSUM_BAD]));
});

test("what the card cannot find is refused by name", async () => {
  const { create } = await open();
  for (const [pattern, message] of [
    ["eth / ipv4 / gre / ipv4 / udp / gtpu", /item 6 \(gtpu\): inside GRE/],
    [`${GTPU} / ipv4 / esp`, /item 6 \(esp\): the card looks into only one tunnel/],
    ["eth / pppoes / pppoe_proto_id is 0x0057 / ipv4", /item 3 \(pppoe_proto_id\): its fields do not agree/],
    ["eth / ipv4 / udp / raw pattern is abcd", /item 4 \(raw\): the card takes it only alone/],
    [raw(udp().fill(0x65, 14, 15), [26, 30]), /item 1 \(raw\): byte 14 does not start the ipv4 header/],
  ])
    await expect(create(pattern, "drop")).rejects.toThrow(message);
});

test("Intel's OS package parses none of them, and the refusal says what to install", async ({ skip }) => {
  skip(!existsSync(INTEL_PACKAGE), "Intel's package is not at hand");
  const folder = scratchFolder();
  mkdirSync(`${folder}/intel/ice/ddp`, { recursive: true });
  symlinkSync(INTEL_PACKAGE, `${folder}/intel/ice/ddp/ice.pkg`);
  const { create, fates } = await open(folder);
  for (const [pattern, item] of [
    [`${GTPU} / gtp_psc / ipv4`, "4 (gtpu)"],
    ["eth / pppoes / ipv4", "2 (pppoes)"],
    ["eth / ipv6 / ah", "3 (ah)"],
    [raw(esp(1), [34, 38]), "1 (raw)"],
  ]) {
    const { message } = await create(pattern, "drop").catch((error) => error);
    expect(message).toContain(`item ${item}`);
    expect(message).toMatch(/Intel's COMMS package .* \/lib\/firmware\/updates\/intel\/ice\/ddp\/ice.pkg/);
  }
  const types = (await fates([gtpu(1, tcp()), pppoes(1, tcp())])).map(({ packetType }) => packetTypeNames(packetType));
  expect(types).toEqual([["L2_ETHER", "L3_IPV4_EXT_UNKNOWN", "L4_UDP"], ["L2_ETHER"]]);
  await create("eth / ipv4 / udp dst is 2152", "drop");
  await create(`eth / ipv4 / gre / ipv4 src is ${C}`, "drop");
  expect((await fates([gtpu(1, tcp()), gre(fromC), nvgre(1, fromC)])).map(Boolean)).toEqual([false, false, true]);
});
