// Frames that are right, and that DPDK's engines would damage.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import {
  hexBytes,
  internetChecksum,
  ipFrame,
  isInstalled,
  patterned,
  scratchFolder,
  tunnelled,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";
import { hex, replay } from "./replay.js";

const PLAIN = ["--force-max-simd-bitwidth=64"];
const bytes = (...parts) => Buffer.concat(parts.map((part) => (typeof part === "string" ? hexBytes(part) : part)));
const word = (value) => Buffer.from([value >> 8, value & 0xff]);
const transportOf = (frame) => frame.subarray(frame[12] === 8 ? 34 : 54);

function ipv4(protocol, payload, { fragment = 0, options = "", ...rest } = {}) {
  const frame = ipFrame({ ...rest, protocol: 253, payload: bytes(options, payload) });
  const size = 20 + hexBytes(options).length;
  frame
    .fill(0x40 + size / 4, 14, 15)
    .fill(protocol, 23, 24)
    .fill(0, 24, 26)
    .writeUInt16BE(fragment, 20);
  frame.writeUInt16BE(internetChecksum(frame.subarray(14, 14 + size)), 24);
  return frame;
}

const ipv6 = (protocol, payload) => ipFrame({ version: 6, protocol: 253, payload }).fill(protocol, 20, 21);

function fragments(whole, id = 7) {
  const [payload, isIpv4] = [transportOf(whole), whole[12] === 8];
  return [0, 200, 400].map((at) => {
    const [piece, more] = [payload.subarray(at, at < 400 ? at + 200 : undefined), Number(at < 400)];
    if (isIpv4) return ipv4(whole[23], piece, { fragment: (more << 13) | (at >> 3), id });
    return ipv6(44, bytes(word(whole[20] << 8), word(at | more), "0000", word(id), piece));
  });
}

function sctp(size) {
  const packet = bytes(
    "03e8 07d0 00000009 00000000 0003",
    word(16 + size),
    "00000001 0000 0000 00000000",
    patterned(size),
  );
  let crc = -1;
  for (const byte of packet) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 && 0x82f63b78);
  }
  packet.writeInt32LE(~crc, 8);
  return packet;
}

function summedGre(inner) {
  const packet = bytes("8000 0800 0000 0000", inner.subarray(14));
  packet.writeUInt16BE(internetChecksum(packet), 4);
  return ipv4(47, packet);
}

const long = (options) => ipFrame({ payload: patterned(500), ...options });
const FRAGMENTS = [4, 6].flatMap((version) =>
  [6, 17].flatMap((protocol) => fragments(long({ version, protocol }), protocol)),
);
const SCTP = [ipv4(132, sctp(32)), ipv6(132, sctp(32)), ipv4(132, sctp(5000))];
const ELSEWHERE = { destination: "198.18.0.77" };
const ODD = [
  ipv4(17, bytes(transportOf(ipFrame()), "0101 0100")),
  ipv6(17, bytes(transportOf(ipFrame({ version: 6 })), "0101 0100")),
  ipv4(6, transportOf(ipFrame({ protocol: 6 })), { options: "94040000" }),
  ipv4(6, transportOf(ipFrame({ protocol: 6, ...ELSEWHERE })), { options: "01 83 07 04 c612004d" }),
  ipv6(
    43,
    bytes(
      "0602 0401 0000 0000 20010db8 00000000 00000000 c612004d",
      transportOf(ipFrame({ version: 6, protocol: 6, ...ELSEWHERE })),
    ),
  ),
  ipv4(136, bytes("03e8 07d0 0008 1234", patterned(20))),
  ipFrame().fill(0, 40, 42),
  ipFrame({ version: 6 }).fill(0, 60, 62),
];
const WHOLE = [...SCTP, ipFrame(), ipFrame({ protocol: 6 }), ipFrame({ version: 6, protocol: 6 })];
const RIGHT = [
  ...FRAGMENTS,
  ...SCTP,
  ...ODD,
  ...WHOLE.flatMap((frame) => [bytes(frame, "a5a5a5a5a5"), frame.subarray(0, -3)]),
  ...[...FRAGMENTS, ...SCTP].flatMap((frame) => [
    tunnelled.vxlan(1, frame),
    tunnelled.vxlan(1, frame).fill(0, 40, 42),
    tunnelled.nvgre(1, frame),
  ]),
  ...fragments(tunnelled.vxlan(1, long()), 99),
  ...fragments(ipv4(4, long().subarray(14))),
  summedGre(long()),
];

const csum = (...sets) => ["set fwd csum", "port stop 0", "csum mac-swap off 0", ...sets, "port start 0"];
const TUNNELS = "csum parse-tunnel on 0";
const BY_PORT = ["ip", "udp", "tcp"].map((name) => `csum set ${name} hw 0`);

test.each([
  ["in software", csum(), []],
  ["without SIMD", csum(), PLAIN],
  ["in tunnels", csum(TUNNELS), []],
  ["by the port", csum(TUNNELS, ...BY_PORT), []],
  ["with TSO", csum(...BY_PORT, "tso set 100 0"), []],
])("csum %s changes no frame that is right", async (_, commands, eal) => {
  expect(hex((await replay(RIGHT, { commands, eal })).frames)).toEqual(hex(RIGHT));
});

test("csum mends SCTP, a fragment's IP header, and GRE around what it has mended", async () => {
  const spoiled = (frame, at) => Buffer.from(frame).fill(0x5a, at, at + 2);
  const cases = [
    [SCTP[0], spoiled(SCTP[0], 42)],
    [SCTP[1], spoiled(SCTP[1], 62)],
    [SCTP[2], spoiled(SCTP[2], 42)],
    [FRAGMENTS[1], spoiled(FRAGMENTS[1], 24)],
    [tunnelled.geneve(1, SCTP[1]), tunnelled.geneve(1, spoiled(SCTP[1], 62))],
    [summedGre(long()), summedGre(spoiled(long(), 40))],
  ];
  const { frames } = await replay(
    cases.map(([, wrong]) => wrong),
    { commands: csum(TUNNELS) },
  );
  expect(hex(frames)).toEqual(hex(cases.map(([right]) => right)));
});

test("TSO takes no trailer for payload", async () => {
  const frame = bytes(long({ protocol: 6 }), "a5a5a5a5");
  const { frames } = await replay([frame], { commands: csum(...BY_PORT, "tso set 100 0") });
  expect(Buffer.concat(frames.map((segment) => segment.subarray(54)))).toEqual(patterned(500));
});

function verdicts(frames) {
  const file = join(scratchFolder(), "judged.pcap");
  writeCapture(file, frames);
  const checks = ["-otcp.check_checksum:TRUE", "-oudp.check_checksum:TRUE", "-osctp.checksum:CRC-32C"];
  const fields = ["tcp", "udp", "sctp", "icmp"].map((protocol) => `-e${protocol}.checksum.status`);
  return execFileSync("tshark", ["-nr", file, ...checks, "-Tfields", ...fields], {
    encoding: "utf8",
    stdio: "pipe",
  }).match(/\d/g);
}

test.for([[[]], [PLAIN]])("tshark finds fragments and SCTP good after 5tswap %j", async ([eal], { skip }) => {
  skip(!isInstalled("tshark"), "tshark is not installed");
  const sent = [...FRAGMENTS, ...SCTP, ...ODD.slice(0, 3)];
  const { frames } = await replay(sent, { commands: ["set fwd 5tswap"], eal });
  expect(verdicts(frames)).toEqual(Array(10).fill("1"));
  expect(hex([1, 2].map((index) => transportOf(frames[index])))).toEqual(
    hex([1, 2].map((index) => transportOf(sent[index]))),
  );
});

test("icmpecho answers all the fragments of a ping, and no others", async ({ skip }) => {
  skip(!isInstalled("tshark"), "tshark is not installed");
  const ping = long({ protocol: 1 });
  const { frames } = await replay([...fragments(ping), fragments(ping, 8)[1]], { commands: ["set fwd icmpecho"] });
  expect([frames.length, frames[0][34], verdicts(frames)]).toEqual([3, 0, ["1"]]);
});
