import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import {
  hexBytes,
  mixedFrames,
  NO_TCPDUMP,
  ROOT,
  scratchFolder,
  tcpdumpSelects,
  writeCapture,
} from "@burstline/harness";
import { branch, filter } from "@burstline/pipeline";
import { frame, testRun } from "@burstline/pipeline/testing";
import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { reasons, runInEveryShape, truncations } from "./shapes.js";

const PUBLIC_CAPTURES = join(ROOT, "../shared/data/captures");
const hosts = (count) => Array.from({ length: count }, (_, i) => `host 198.18.${i >> 8}.${i & 255}`).join(" or ");

const EXPRESSIONS = [
  ...["", "ip", "ip6", "arp", "tcp", "not udp", "icmp or icmp6", "ether multicast", "ether broadcast", "ip broadcast"],
  ...["ip multicast", "tcp port 80", "udp port 4789", "portrange 1-1023", "src net 198.18.0.0/15", "net 2001:db8::/32"],
  ...["host 2001:db8::2 and not port 80", "ether src 02:00:00:00:01:00", "vlan", "vlan 5 and udp", "vlan and vlan"],
  ...["not vlan and ip", "mpls", "pppoes and ip", "geneve", "geneve and ip", "llc", "stp", "ip proto 47", "less 64"],
  ...[
    "greater 1000 and not udp",
    "tcp[tcpflags] & tcp-syn != 0",
    "icmp[icmptype] = icmp-echo",
    "ip[6:2] & 0x3fff != 0",
  ],
  ...["ip[12:4] > 0x80000000", "ip[12:4] / ip[9] > 0x10000000", "ip[16:4] % ip[1] = 0", "ip[12:4] >> ip[9] > 4"],
  ...["ip[8] << ip[1] != 0", "-ip[8] > 0xffffff00", "ip[12:4] * ip[16:4] ^ len > 0x7fffffff", "ether[len - 1] = 0"],
  ...["ether[len - 70 : 4] >= 0", "ether[0xfffffffe:4] = 0", "ether[ether[26:4]] = 0", "not ether[2500] = 1"],
  "tcp port 80 and (((ip[2:2] - ((ip[0]&0xf)<<2)) - ((tcp[12]&0xf0)>>2)) != 0)",
  ...["ip6 protochain 6", "ip protochain 17", "protochain 58 or arp", hosts(60)],
];

const extension = (next) => hexBytes(`${next} 00 0104 00000000`);
const SEEDS = [
  frame({ tcp: { destinationPort: 80 }, payload: "GET /" }),
  frame({ tcp: { sourcePort: 80, flags: ["ack"] }, ipv4: { options: Buffer.alloc(8, 1), typeOfService: 2 } }),
  frame({ udp: { destinationPort: 4789 }, ipv4: { source: "10.0.0.1", destination: "224.0.0.1", typeOfService: 40 } }),
  frame({ ipv4: { fragmentOffset: 8, destination: "255.255.255.255" } }),
  frame({ ipv6: {}, tcp: { destinationPort: 80 } }),
  frame({ ipv6: { nextHeader: 0 }, payload: Buffer.concat([extension("3c"), extension("06"), Buffer.alloc(20)]) }),
  frame({ ipv6: {}, icmp: {} }),
  frame({ icmp: {} }),
  frame({ arp: {} }),
  frame({ vlan: 5 }),
  frame({ vlan: [{ id: 7, type: 0x88a8 }, 5], tcp: {} }),
];
const damaged = fc
  .tuple(fc.constantFrom(...SEEDS), fc.array(fc.tuple(fc.nat(58), fc.nat(255)), { maxLength: 4 }))
  .map(([seed, changes]) => changes.reduce((bytes, [at, value]) => bytes.fill(value, at, at + 1), Buffer.from(seed)))
  // An authentication header can make tcpdump's own `protochain` run for ever.
  .filter((bytes) => !bytes.includes(51));
const FRAMES = [
  ...truncations(SEEDS).filter((each) => each.length > 0),
  ...mixedFrames(40),
  frame({ length: 9000 }),
  ...fc.sample(damaged, 600),
  ...fc.sample(fc.uint8Array({ minLength: 1, maxLength: 120, size: "max" }).map(Buffer.from), 100),
];

const hex = (frames) => frames.map((each) => each.toString("hex"));

function captureOf(frames) {
  const file = join(scratchFolder(), "in.pcap");
  writeCapture(file, frames);
  return file;
}

async function expectAgreement(expressions, frames) {
  const file = captureOf(frames);
  for (const expression of expressions) {
    const { outputs } = await testRun(filter({ expression, to: "out" }), frames);
    expect(hex(outputs.out), expression).toEqual(hex(tcpdumpSelects(file, expression)));
  }
}

beforeEach(({ skip }) => skip(NO_TCPDUMP !== false, `${NO_TCPDUMP}`));

test("it passes what tcpdump does, of whole, cut, damaged and random frames", () =>
  expectAgreement(EXPRESSIONS, FRAMES));

test("it passes what tcpdump does, of public captures", async ({ skip }) => {
  skip(!existsSync(PUBLIC_CAPTURES), "the public captures are not here");
  const files = readdirSync(PUBLIC_CAPTURES).filter((name) => /^tcpdump-.*\.pcap$/.test(name));
  await expectAgreement(
    EXPRESSIONS,
    files.flatMap((name) => tcpdumpSelects(join(PUBLIC_CAPTURES, name))),
  );
});

test("a list that is too long for libpcap's optimizer has the same result", async () => {
  const frames = ["198.18.2.187", "198.18.2.188"].map((source) => frame({ ipv4: { source, destination: "10.0.0.1" } }));
  const { outputs } = await testRun(filter({ expression: hosts(700), to: "out" }), frames);
  expect(outputs.out).toEqual([frames[0]]);
});

test("chains and shared packets make no difference", async () => {
  for (const expression of ["tcp port 80", "vlan and udp", "ether[len - 1] = 0", "ip6 protochain 6"])
    await runInEveryShape(filter({ expression, to: "out" }), [...SEEDS, ...truncations([SEEDS[0]])]);
});

test("a packet that would keep protochain going for ever does not match", async () => {
  const endless = frame({ ipv6: { nextHeader: 51 }, payload: Buffer.alloc(1400).fill(Buffer.of(51, 8)) });
  expect(reasons(await testRun(filter({ expression: "ip6 protochain 6", to: "out" }), [endless]))).toEqual([
    "no-match",
  ]);
});

test("what does not match can go elsewhere", async () => {
  const [tcp, udp] = [frame({ tcp: {} }), frame()];
  const { outputs } = await testRun(filter({ expression: "tcp", to: "yes", otherwise: "no" }), [udp, tcp, udp]);
  expect(outputs).toEqual({ yes: [tcp], no: [udp, udp] });
});

test("a branch takes the first match, and keeps the packets for one node in order", async () => {
  const frames = [frame({ arp: {} }), frame({ tcp: {} }), frame({ icmp: {} }), frame(), frame({ ipv6: {} })];
  const [arp, tcp, icmp, udp, six] = frames;
  const when = [
    ["icmp", "host"],
    ["tcp", "web"],
    ["arp", "host"],
    ["ip", "rest"],
  ];
  const strict = await testRun(branch({ when }), frames);
  expect(strict.outputs).toEqual({ host: [arp, icmp], web: [tcp], rest: [udp] });
  expect(strict.dropped).toMatchObject([{ reason: "no-match", frame: six }]);
  expect((await testRun(branch({ when, otherwise: "host" }), [six, arp])).outputs.host).toEqual([six, arp]);
  expect((await testRun(branch({ when, otherwise: "v6" }), frames)).outputs.v6).toEqual([six]);
});

test.each([
  ["tcp prot 80", /^filter: expression: "tcp prot 80": .*syntax error/],
  ["port 99999", /illegal port number/],
  ["inbound", /not supported/],
  ["ip\0 and tcp", /NUL/],
  ["(".repeat(20_000), /over 16384 characters/],
  [`port ${Array(2000).fill(1).join("||")}`, /over 1000 terms/],
  [undefined, /expression is missing/],
])("bad expression %#", (expression, message) => expect(() => filter({ expression, to: "out" })).toThrow(message));

test("a branch names the case that is wrong", () => {
  const when = [
    ["ip", "out"],
    ["ip and", "out"],
  ];
  expect(() => branch({ when })).toThrow('branch: when[1]: "ip and": ');
  expect(() => branch({ when: { ip: "out" } })).toThrow("when must be a list");
});
