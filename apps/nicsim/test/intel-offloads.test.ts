// Checksums and segments in tunnels on the modelled E810: our testpmd and DPDK's must send the same, right frames.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  hexBytes,
  ipFrame,
  isInstalled,
  patterned,
  scratchFolder,
  segmentsOf,
  sh,
  TESTPMD,
  Testpmd,
  tunnelled,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { describe, expect, onTestFinished, test } from "vitest";
import { CARD, unable, useRig } from "./rig.js";

const MAC_HEADER = 14;
/** The card sends nothing to its own address. */
const PEER = "02:00:00:00:cc:03";
const isIpv6 = (frame) => frame[12] === 0x86;
const transportAt = (frame) => (isIpv6(frame) ? 54 : 34);
const carrying = (protocol, header, inner, outer) =>
  ipFrame({ ...outer, protocol, payload: Buffer.concat([hexBytes(header), inner.subarray(MAC_HEADER)]) });

/** Each wraps a frame. */
const OVER_UDP = {
  vxlan: (inner, outer) => tunnelled.vxlan(5, inner, outer),
  geneve: (inner, outer) => tunnelled.geneve(5, inner, outer),
  gtpu: (inner, outer) => tunnelled.gtpu(5, inner, outer),
};
const OVER_IP = {
  gre: (inner, outer) => carrying(47, isIpv6(inner) ? "0000 86dd" : "0000 0800", inner, outer),
  nvgre: (inner, outer) => tunnelled.nvgre(5, inner, outer),
  ipip: (inner, outer) => carrying(4, "", inner, outer),
};
const TUNNELS = { ...OVER_UDP, ...OVER_IP };

function spoiled(frame, transportChecksum?) {
  const copy = Buffer.from(frame);
  if (!isIpv6(copy)) copy[24] ^= 0x55;
  if (transportChecksum) copy[transportAt(copy) + transportChecksum] ^= 0x55;
  return copy;
}

/** For each tunnel and each version of IP, outer and inner: a frame with wrong checksums, and what is to come of it. */
function cases(tunnels, options, segmentSize?) {
  return Object.entries(tunnels).flatMap(([name, wrap]) =>
    [4, 6].flatMap((outer) =>
      [4, 6].map((version) => {
        const inner = { ...options, version };
        const pieces = segmentSize ? segmentsOf(inner, segmentSize) : [inner];
        const wrong = wrap(spoiled(ipFrame(inner), inner.protocol === 6 ? 16 : 6), { version: outer, mac: PEER });
        return {
          sent: spoiled(wrong, name in OVER_UDP && 6),
          right: pieces.map((piece, index) => wrap(ipFrame(piece), { version: outer, mac: PEER, id: 7 + index })),
        };
      }),
    ),
  );
}

const whole = (tunnels) => [6, 17].flatMap((protocol) => cases(tunnels, { protocol, payload: patterned(101) }));
const long = (tunnels) => cases(tunnels, { protocol: 6, flags: 0x19, payload: patterned(1101) }, 400);
const withoutOuterSum = ({ sent, right }) => ({
  sent,
  right: right.map((frame) => frame.fill(0, transportAt(frame) + 6, transportAt(frame) + 8)),
});

const byCard = (...names) => names.map((name) => `csum set ${name} hw 0`);
const INNER = byCard("ip", "udp", "tcp");
const ALL = [...INNER, ...byCard("outer-ip", "outer-udp")];
const TSO = "tunnel_tso set 400 0";
const { gtpu, ...BRIDGES } = OVER_UDP;

const BOTH = [
  ["all checksums", ALL, whole(TUNNELS)],
  ["the inner checksums alone", INNER, whole(OVER_IP)],
  // TSO takes DPDK off its vector path, and its scalar one then gives the card a tunnel with no outer lengths.
  ["the same with plain TSO on", [...INNER, "tso set 800 0"], whole(OVER_IP)],
  ["the outer checksums alone", byCard("outer-ip", "outer-udp"), whole(TUNNELS)],
  ["TSO", [...ALL, TSO], long({ ...BRIDGES, ...OVER_IP })],
  ["TSO with no outer UDP checksum", [...INNER, ...byCard("outer-ip"), TSO], long(BRIDGES).map(withoutOuterSum)],
];
/** DPDK leaves a GTP header's length, or an outer checksum, wrong in these. */
const OURS = [
  ["TSO in GTP-U", [...ALL, TSO], long({ gtpu })],
  ["TSO alone", [TSO], long(OVER_IP)],
  ["the inner checksums alone, over UDP", INNER, whole(OVER_UDP)],
];

/** A line for each frame, with tshark's verdict on each of its checksums. */
function judge(frames) {
  const file = join(scratchFolder(), "judged.pcap");
  writeCapture(file, frames);
  const checks = ["ip", "tcp", "udp"].map((name) => `-o${name}.check_checksum:TRUE`);
  const fields = ["ip", "tcp", "udp"].map((name) => `-e${name}.checksum.status`);
  const options = { encoding: "utf8", stdio: ["ignore", "pipe", "ignore"] } as const;
  return execFileSync("tshark", ["-r", file, ...checks, "-Tfields", ...fields], options)
    .trim()
    .split("\n");
}

function oneVf() {
  const file = join(scratchFolder(), "iovctl.conf");
  writeFileSync(file, "PF { device : ice0; num_vfs : 1 } DEFAULT { passthrough : on }");
  return `,iovctl=${file}`;
}

/** How many TCP segments the kernel has had, and how many of them with a wrong checksum. */
function tcpCounts() {
  const [names, values] = sh("grep ^Tcp: /proc/net/snmp")
    .trim()
    .split("\n")
    .map((line) => line.split(" "));
  return ["InSegs", "InCsumErrors"].map((name) => Number(values[names.indexOf(name)]));
}

describe.skipIf(unable)("the E810's offloads", () => {
  const rig = useRig();
  const hex = (frames) => frames.map((frame) => frame.toString("hex"));

  async function startOurs({ app = [] } = {}) {
    const eal = ["-l", "0-1", "--emulate", CARD, "-a", "18:00.0"];
    const pmd = new Testpmd([process.execPath, TESTPMD, ...eal, "--", "-i", "--total-num-mbufs=16384", ...app]);
    await pmd.prints("testpmd> ");
    return pmd;
  }

  async function holds(pmd, setups) {
    await pmd.run("set fwd csum", "csum mac-swap off 0");
    for (const [name, commands, frames] of setups) {
      const reset = ["ip", "udp", "tcp", "outer-ip", "outer-udp"].map((sum) => `csum set ${sum} sw 0`);
      await pmd.run(
        "port stop 0",
        "csum parse-tunnel on 0",
        "tso set 0 0",
        "tunnel_tso set 0 0",
        ...reset,
        ...commands,
      );
      await pmd.run("port start 0", "start");
      const right = frames.flatMap((each) => each.right);
      rig.wire.send(...frames.map(({ sent }) => sent));
      const back = [];
      await waitFor(name, () => back.push(...rig.wire.take()) >= right.length);
      expect(hex(back), name).toEqual(hex(right));
      await pmd.run("stop");
    }
    expect(await pmd.quit()).toBe(0);
  }

  test("in tunnels, by DPDK's testpmd", async () => holds(await rig.start(), BOTH), 120_000);

  test("in tunnels, by ours", async () => {
    await holds(await startOurs(), [...BOTH, ...OURS]);
  }, 120_000);

  test.each([
    ["DPDK's ice", rig.start, {}],
    ["DPDK's iavf", rig.start, { card: oneVf(), devices: ["18:01.0"] }],
    ["ours", startOurs, {}],
  ])(
    "%s prints stamps that keep time with the host",
    async (_, start, options) => {
      const pmd = await start({ ...options, app: ["--enable-rx-timestamp"] });
      await pmd.run("set fwd rxonly", "set verbose 1", "start");
      async function receive() {
        const before = process.hrtime.bigint();
        const [, stamp] = (await rig.described(pmd, ipFrame({ mac: "ff:ff:ff:ff:ff:ff" }))).match(
          / - timestamp (\d+) {2}- hw ptype/,
        );
        return { before, stamp: BigInt(stamp), after: process.hrtime.bigint() };
      }
      const [first, second] = [await receive(), await receive()];
      expect(second.stamp - first.stamp).toBeGreaterThan(second.before - first.after);
      expect(second.stamp - first.stamp).toBeLessThan(second.after - first.before);
      expect(await pmd.quit()).toBe(0);
    },
    60_000,
  );

  test("Linux's VXLAN device takes the card's segments", async () => {
    const pmd = await startOurs();
    await pmd.run("set fwd csum", "port stop 0", "csum mac-swap off 0", "csum parse-tunnel on 0", ...ALL, TSO);
    await pmd.run("port config mtu 0 9000", "port start 0", "start");
    sh(`ip link set wire1 address ${PEER} && ip address add 198.18.0.2/24 dev wire1`);
    sh("ip link add inner address 02:00:00:00:aa:01 up type vxlan id 5 dstport 4789");
    sh("ip address add 198.19.0.2/24 dev inner");
    onTestFinished(() => void sh("ip link delete inner && ip address flush wire1"));
    // Linux does not answer a reset.
    const options = { protocol: 6, flags: 0x04, source: "198.19.0.1", destination: "198.19.0.2" };
    const inner = spoiled(ipFrame({ ...options, payload: patterned(4001) }), 16);
    rig.wire.send(spoiled(tunnelled.vxlan(5, inner, { mac: PEER }), 6));
    await waitFor("the segments", () => tcpCounts()[0] >= 11);
    expect(tcpCounts()).toEqual([11, 0]);
    expect(await pmd.quit()).toBe(0);
  }, 60_000);

  test.skipIf(!isInstalled("tshark"))("tshark finds the frames right that both are held to", () => {
    const all = [...BOTH, ...OURS].flatMap(([, , frames]) => frames);
    const [BAD, GOOD] = ["0", "1"];
    const verdicts = judge(all.flatMap(({ right }) => right));
    expect(verdicts.filter((line) => line.includes(BAD) || !line.includes(GOOD))).toEqual([]);
    expect(judge(all.map(({ sent }) => sent)).filter((line) => !line.includes(BAD))).toEqual([]);
  });
});
