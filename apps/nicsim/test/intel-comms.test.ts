// Intel's driver judges the model's own package: it knows the COMMS package's packet types and profiles by number.
import { carrier, ethernetFrame, ipFrame, TESTPMD, Testpmd, tunnelled } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { CARD, unable, useRig } from "./rig.js";

const QUEUES = ["--rxq=4", "--txq=4", "--disable-rss"];
const [A, C] = ["198.18.0.1", "198.19.0.1"];
const V6 = { version: 6 };
const TAGGED = { tags: [[0x8100, 1]] };
const { gtpu, pppoes } = tunnelled;
const { gtpuSession, gtpuEcho, gtpc, esp, natEsp, ah, l2tpv3, pfcp } = carrier;
const udp = ipFrame;
const tcp = (options = {}) => ipFrame({ protocol: 6, ...options });
const fromC = tcp({ source: C });
const LAST = ethernetFrame(0x88b7, Buffer.alloc(50));

const NAMES = { 4: "IPV4_EXT_UNKNOWN", 6: "IPV6_EXT_UNKNOWN" };
const INNER = [4, 6].flatMap((version) =>
  Object.entries({ NONFRAG: 9, UDP: 17, TCP: 6, ICMP: version === 4 ? 1 : 58 }).map(([l4, protocol]) => [
    ipFrame({ version, protocol }),
    `L3_${NAMES[version]}`,
    `L4_${l4}`,
  ]),
);
/** A frame, and its packet type. */
const TYPES = [
  ...INNER.map(([inner, l3, l4]) => [pppoes(1, inner), `L2_ETHER_PPPOE ${l3} ${l4}`]),
  ...[4, 6].flatMap((version) => {
    const outer = `L2_ETHER L3_${NAMES[version]}`;
    return [
      [gtpc(1, { version }), `${outer} TUNNEL_GTPC`],
      [gtpuEcho(1, { version }), `${outer} TUNNEL_GTPU`],
      ...INNER.map(([inner, l3, l4]) => [gtpu(1, inner, { version }), `${outer} TUNNEL_GTPU INNER_${l3} INNER_${l4}`]),
    ];
  }),
];

const GTPU = "eth / ipv4 / udp / gtpu";

/** A pattern, a frame that fits it, and frames that nearly do. */
const SWITCH = [
  [`${GTPU} teid is 7`, gtpuEcho(7), gtpuEcho(8), gtpc(7)],
  [`${GTPU} teid is 7 / ipv4 src is ${C} / tcp dst is 2000`, gtpu(7, fromC), gtpu(8, fromC), gtpu(7, tcp())],
  [
    `${GTPU} / gtp_psc qfi is 9 / ipv6 dst is 2001:db8::c612:2`,
    gtpuSession(1, 0, 9, udp(V6)),
    gtpuSession(1, 0, 8, udp(V6)),
    gtpuSession(1, 0, 9, udp({ ...V6, destination: C })),
  ],
  [`eth / ipv6 / udp / gtpu / ipv4 src is ${C}`, gtpu(1, fromC, V6), gtpu(1, fromC), gtpu(1, tcp(), V6)],
  [
    "eth / vlan tci is 1 / pppoes seid is 3 / pppoe_proto_id is 0x0021",
    pppoes(3, tcp(), TAGGED),
    pppoes(3, tcp(V6), TAGGED),
    pppoes(4, tcp(), TAGGED),
  ],
  [`eth / pppoes / ipv4 src is ${C} / tcp dst is 2000`, pppoes(1, fromC), pppoes(1, udp({ source: C })), fromC],
  ["eth / pppoes / ipv6 src is 2001:db8::c612:1", pppoes(1, udp(V6)), pppoes(1, udp({ ...V6, source: C })), udp(V6)],
  [`eth / ipv4 src is ${A} / esp spi is 7`, esp(7), esp(8), ah(7)],
  [`eth / ipv4 src is ${A} / udp / esp spi is 7`, natEsp(7), natEsp(8), esp(7)],
  ["eth / ipv6 dst is 2001:db8::c612:2 / ah spi is 7", ah(7, V6), ah(8, V6), esp(7, V6)],
  [`eth / ipv4 src is ${A} / l2tpv3oip session_id is 7`, l2tpv3(7), l2tpv3(8), esp(7)],
  ["eth / ipv4 / udp / pfcp s_field is 1", pfcp(1), pfcp(), pfcp(1, V6)],
];

const DIRECTOR = [
  [`${GTPU} teid is 7`, gtpu(7, tcp()), gtpu(8, tcp())],
  [`${GTPU} teid is 7 / gtp_psc qfi is 52`, gtpuSession(7, 0, 52, udp()), gtpuSession(7, 0, 53, udp()), gtpu(7, udp())],
  [`eth / ipv4 src is ${A} / esp spi is 7`, esp(7), esp(8), esp(7, { source: C })],
  ["eth / ipv6 / udp / esp spi is 7", natEsp(7, V6), natEsp(8, V6), natEsp(7)],
];

describe.skipIf(unable)(`the COMMS headers in the model's package${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();

  /** The line that testpmd prints of each frame. */
  async function described(pmd, frames) {
    const mark = pmd.output.length;
    // The last byte of the source address tells them apart.
    rig.wire.send(...frames.map((frame, index) => Buffer.from(frame).fill(index, 11, 12)), LAST);
    await pmd.prints("type=0x88b7", mark);
    // The others were in their queues before the last one, but those may be polled later.
    await pmd.run("stop", "start");
    const lines = pmd.output.slice(mark).match(/^ +src=(?!.*type=0x88b7).*/gm) ?? [];
    return frames.map((_, index) => lines.find((line) => Number.parseInt(line.match(/:(\w+) /)[1], 16) === index));
  }

  test.for(["Intel's", "our"])("%s driver types and steers them", { timeout: 120_000 }, async (driver) => {
    const ours = [process.execPath, TESTPMD, "--emulate", CARD, "-a", "18:00.0", "--", "-i", ...QUEUES];
    const pmd = driver === "our" ? new Testpmd(ours) : await rig.start({ app: QUEUES });
    await pmd.prints("testpmd> ");
    await pmd.run("set fwd rxonly", "set verbose 1", "start");

    const lines = await described(
      pmd,
      TYPES.map(([frame]) => frame),
    );
    expect(lines.map((line) => line.match(/hw ptype: (.*?) +- /)[1])).toEqual(TYPES.map(([, type]) => type));

    for (const [cases, actions, shown] of [
      [SWITCH, "queue index 3", /Receive queue=0x3/],
      [DIRECTOR, "queue index 3 / mark id 5", /matched ID=0x5 .*Receive queue=0x3/],
    ]) {
      for (const [pattern, hit, ...misses] of cases) {
        const answer = await pmd.run(`flow create 0 ingress pattern ${pattern} / end actions ${actions} / end`);
        expect.soft(answer, pattern).toMatch(/Flow rule #\d+ created/);
        const [taken, ...left] = await described(pmd, [hit, ...misses]);
        expect.soft(taken, pattern).toMatch(shown);
        for (const line of left) expect.soft(line, pattern).toMatch(/Receive queue=0x0/);
        await pmd.run("flow flush 0");
      }
    }
    expect(await pmd.quit()).toBe(0);
  });
});
