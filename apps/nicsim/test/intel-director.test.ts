// The same flow director and hash rules, through Intel's driver and ours, must give frames the same queues, marks and
// hash values.
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { ethernetFrame, hexBytes, ipFrame, ROOT, scratchFolder, TESTPMD, Testpmd, tunnelled } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { CARD, unable, useRig } from "./rig.js";

const INTEL_PACKAGE = `${ROOT}../shared/data/ddp/ice.pkg`;
const QUEUES = ["--rxq=16", "--txq=16", "--total-num-mbufs=32768"];
const KEY = Buffer.from(Array.from({ length: 52 }, (_, at) => (at * at * 37 + at * 101 + 11) & 0xff)).toString("hex");

const [A, B, C] = ["198.18.0.1", "198.18.0.2", "198.19.0.1"];
const BACK = { source: B, destination: A, sourcePort: 2000, destinationPort: 1000 };
const edited = (frame, at, hex) => Buffer.from(frame).fill(hexBytes(hex), at, at + hexBytes(hex).length);
const filled = (hex) => Buffer.concat([hexBytes(hex), Buffer.alloc(24)]);
const udp = ipFrame;
const tcp = (options = {}) => ipFrame({ protocol: 6, ...options });
const v6 = (options = {}) => ipFrame({ version: 6, ...options });
const over = (protocol, hex, options = {}) => ipFrame({ protocol, payload: filled(hex), ...options });
const toPort = (destinationPort, hex, options = {}) => ipFrame({ destinationPort, payload: filled(hex), ...options });
const tagged = (id, options = {}) => udp({ tags: [[0x8100, id]], ...options });
const fragment = (bits, options = {}) => edited(over(253, "", options), 20, bits);
const fragment6 = (bits, id, options = {}) => over(44, `fd00 ${bits} 0000 000${id}`, { version: 6, ...options });
const { gtpu, pppoes, vxlan } = tunnelled;
const [DOWN, UP] = [0, 1];

function contained(link, inner, { teid = 1, qfi = 0x34, ...outer } = {}) {
  const header = hexBytes("34ff 0000 0000 0000 0000 0085 0100 0000");
  header.writeUInt16BE(inner.length - 14 + 8, 2);
  header.writeUInt32BE(teid, 4);
  header.set([link << 4, qfi], 13);
  return ipFrame({ destinationPort: 2152, ...outer, payload: Buffer.concat([header, inner.subarray(14)]) });
}

function raw(frame, ...ranges) {
  const mask = Buffer.alloc(frame.length);
  for (const [start, end, bits = 0xff] of ranges) mask.fill(bits, start, end);
  return `raw pattern spec ${frame.toString("hex")} pattern mask ${mask.toString("hex")}`;
}

const SYMMETRIC = "func symmetric_toeplitz";

function rssWords(choice) {
  const types = choice.replace(SYMMETRIC, "").trim();
  return `${choice.startsWith(SYMMETRIC) ? SYMMETRIC : ""} ${types && `types ${types} end`}`;
}

const hashes = (pattern, types, frame, same, ...different) => ({
  rule: `${pattern} / end actions rss ${rssWords(types)} key_len 0 queues end`,
  frames: [frame, same, ...different],
  judge: ([first, ...others]) =>
    expect(others.map(({ hash }) => hash === first.hash)).toEqual([true, ...different.map(() => false)]),
});

const steers = (pattern, hits, ...misses) => ({
  rule: `${pattern} / end actions rss queues 8 9 10 11 end / mark id 5`,
  frames: [...hits, ...misses],
  judge(fates) {
    expect(fates.map(({ mark }) => mark)).toEqual([...hits.map(() => 5), ...misses.map(() => -1)]);
    for (const { queue, hash } of fates.slice(0, hits.length)) expect(queue).toBe(8 + (Math.max(hash, 0) & 3));
  },
  // The drivers differ in what the port's own hash takes of tunnels and fragments.
  compared: ({ mark }) => mark,
});

const [IP, UDP] = ["eth / ipv4", "eth / ipv4 / udp"];
const otherMac = { mac: "02:00:00:00:00:07" };
const short = { payload: Buffer.alloc(0) };

const IN_ANY_PACKAGE = [
  hashes(UDP, "ipv4-udp", udp(), udp({ ttl: 1 }), udp({ sourcePort: 1 })),
  hashes(UDP, "ipv4-udp l3-src-only l4-dst-only", udp(), udp({ destination: C, sourcePort: 1 }), udp({ source: C })),
  hashes(
    "eth / ipv6 / tcp",
    `${SYMMETRIC} ipv6-tcp`,
    tcp({ version: 6 }),
    tcp({ version: 6, ...BACK }),
    tcp({ version: 6, source: C }),
  ),
  hashes(IP, "eth", udp(), tcp({ source: C }), udp(otherMac), edited(udp(), 11, "07")),
  hashes(UDP, "eth l2-src-only", udp(), udp({ source: C, ...otherMac }), edited(udp(), 11, "07")),
  hashes("eth / vlan / ipv4 / udp", "c-vlan", tagged(1), tagged(1, { source: C }), tagged(2)),
  ...[32, 48, 64].map((bits) =>
    hashes(
      "eth / ipv6",
      `ipv6 l3-pre${bits} l3-src-only`,
      v6(),
      edited(v6({ destination: C }), 22 + bits / 8, "80"),
      edited(v6(), 21 + bits / 8, "01"),
    ),
  ),
  hashes(IP, "ipv4-chksum", udp(), edited(udp(), 26, "01"), edited(udp(), 24, "1234")),
  hashes("eth / ipv6 / udp", "l4-chksum", v6(), edited(v6(), 54, "01"), edited(v6(), 60, "1234")),
  hashes(
    "eth / ipv4 / sctp",
    "l4-chksum",
    over(132, "0001"),
    over(132, "0002"),
    over(132, "0001 0000 0000 0000 0000 0001"),
  ),
  hashes(IP, "ipv4-frag", fragment("2000"), fragment("0004"), fragment("2000", { id: 8 })),
  hashes("eth / ipv6 / ipv6_frag_ext", "ipv6-frag", fragment6("0001", 1), fragment6("0020", 1), fragment6("0001", 2)),
  steers(
    `${IP} fragment_offset spec 0x2000 fragment_offset mask 0x2000`,
    [fragment("2000"), fragment("0004")],
    fragment("4000"),
  ),
  steers(
    "eth / ipv6 / ipv6_frag_ext frag_data spec 1 frag_data mask 1",
    [fragment6("0001", 1), fragment6("0020", 1)],
    v6(),
  ),
];

const GTPU = `${UDP} / gtpu`;
const OF_COMMS = [
  hashes("eth / pppoes", "pppoe", pppoes(1, udp()), pppoes(1, v6()), pppoes(2, udp())),
  hashes(
    "eth / pppoes / ipv6 / udp",
    "ipv6-udp l4-src-only",
    pppoes(1, v6()),
    pppoes(2, v6({ source: C })),
    pppoes(1, v6({ sourcePort: 1 })),
  ),
  hashes(`${GTPU} / ipv4`, "gtpu", gtpu(1, udp()), gtpu(1, tcp({ source: C })), gtpu(2, udp())),
  hashes(
    `${GTPU} / ipv4 / tcp`,
    `${SYMMETRIC} ipv4-tcp`,
    gtpu(1, tcp()),
    gtpu(2, tcp(BACK), { source: C }),
    gtpu(1, tcp({ sourcePort: 1 })),
  ),
  hashes(
    `${GTPU} / gtp_psc / ipv6`,
    "ipv6 l3-dst-only",
    contained(UP, v6()),
    contained(DOWN, v6({ source: C })),
    contained(UP, v6({ destination: C })),
  ),
  ...[DOWN, UP].map((link) => ({
    ...hashes(
      `${GTPU} / gtp_psc pdu_t is ${link} / ipv4`,
      "ipv4 l3-src-only",
      contained(link, tcp()),
      contained(link, tcp({ destination: C })),
      contained(link, tcp({ source: C })),
      contained(1 - link, tcp()),
      gtpu(1, tcp()),
    ),
    compared: ({ hash }, at) => at < 3 && hash,
  })),
  hashes(`${IP} / esp`, "esp", over(50, "0000 0001"), over(50, "0000 0001 05", { source: C }), over(50, "0000 0002")),
  hashes(
    `${UDP} / esp`,
    "esp",
    toPort(4500, "0000 0001"),
    toPort(4500, "0000 0001", { source: C }),
    toPort(4500, "0000 0002"),
  ),
  hashes(
    "eth / ipv6 / ah",
    "ah",
    ...[[1], [1, C], [2]].map(([spi, source]) => over(51, `3b04 0000 0000 000${spi}`, { version: 6, source })),
  ),
  hashes(
    `${IP} / l2tpv3oip`,
    "l2tpv3",
    over(115, "0000 0001"),
    over(115, "0000 0001", { source: C }),
    over(115, "0000 0002"),
  ),
  hashes(
    `${UDP} / pfcp`,
    "pfcp",
    ...[[1], [1, C], [2]].map(([id, source]) => toPort(8805, `2132 000c 0000 0000 0000 000${id}`, { source })),
  ),
  steers(`${GTPU} teid is 7`, [gtpu(7, udp()), gtpu(7, v6())], gtpu(8, udp()), udp()),
  steers(
    `${GTPU} teid is 7 / gtp_psc qfi is 9`,
    [DOWN, UP].map((link) => contained(link, tcp(), { teid: 7, qfi: 9 })),
    contained(UP, tcp(), { teid: 7 }),
    contained(UP, tcp(), { qfi: 9 }),
    gtpu(7, tcp()),
  ),
  steers(
    `${IP} src is ${C} / udp / gtpu / gtp_psc`,
    [contained(UP, tcp(), { source: C })],
    contained(UP, tcp({ source: C })),
    gtpu(1, tcp(), { source: C }),
  ),
  steers(
    `${IP} src is ${A} dst is ${B} / esp spi is 7`,
    [over(50, "0000 0007")],
    over(50, "0000 0008"),
    toPort(4500, "0000 0007"),
  ),
  steers(
    `${IP} src is ${A} dst is ${B} / udp / esp spi is 7`,
    [toPort(4500, "0000 0007")],
    toPort(4500, "0000 0008"),
    over(50, "0000 0007"),
  ),
];

/** Intel's driver reads a raw packet with the parser's program, which only Intel's package has. */
const RAW = [
  hashes(
    raw(udp(short), [26, 30], [36, 38]),
    "",
    udp(),
    udp({ destination: C, sourcePort: 1 }),
    udp({ source: C }),
    udp({ destinationPort: 1 }),
  ),
  hashes(raw(udp(short), [26, 34]), SYMMETRIC, udp(), udp(BACK), udp({ source: C })),
  hashes(
    raw(vxlan(1, udp(short)), [76, 79]),
    "",
    vxlan(1, udp()),
    vxlan(2, udp({ source: "198.18.0.9" })),
    vxlan(1, udp({ source: C })),
  ),
  steers(raw(udp(short), [26, 38]), [udp()], udp({ sourcePort: 1 }), tcp()),
  steers(raw(vxlan(1, udp(short)), [76, 84]), [vxlan(2, udp())], vxlan(1, udp({ source: C })), udp()),
];

describe.skipIf(unable)(`the flow director and the hash on the model${unable ? ` (${unable})` : ""}`, () => {
  const rig = useRig();

  /** The frames differ in length, by which their lines are told apart. */
  async function fatesOf(pmd, frames, dropped = []) {
    // Intel's driver programs the card much faster while no lcore spins.
    await pmd.run("start");
    const mark = pmd.output.length;
    const lengths = frames.map((_, index) => 200 + index);
    rig.wire.send(...dropped, ...frames.map((frame, index) => Buffer.concat([frame], lengths[index])));
    const lineOf = (length) => pmd.output.slice(mark).match(`length=${length} .*Receive queue=\\w+\\s`)?.[0];
    await expect.poll(() => lengths.every(lineOf), { timeout: 60_000, interval: 2 }).toBe(true);
    return lengths.map((length) => {
      const number = (name) => Number(lineOf(length).match(`${name}=(0x\\w+)`)?.[1] ?? -1);
      return { queue: number("Receive queue"), mark: number("matched ID"), hash: number("RSS hash") };
    });
  }

  async function results(driver, options, cases) {
    const ours = [process.execPath, TESTPMD, "--emulate", CARD, ...options, "-a", "18:00.0", "--", "-i", ...QUEUES];
    const pmd = driver === "Intel's" ? await rig.start({ options, app: QUEUES }) : new Testpmd(ours);
    await pmd.prints("testpmd> ");
    // Intel's driver sends hundreds of commands for one rule, and spins while it waits for each.
    pmd.patience = 120;
    await pmd.run("port config 0 udp_tunnel_port add vxlan 4789", `port config 0 rss-hash-key ipv4 ${KEY}`);
    await pmd.run("set fwd rxonly", "set verbose 1");
    const all = {};
    for (const { rule, frames, judge, compared = (fate) => fate } of cases) {
      expect(await pmd.run(`flow create 0 ingress pattern ${rule} / end`), rule).toMatch(/Flow rule #\d+ created/);
      const fates = await fatesOf(pmd, frames);
      expect.soft(() => judge(fates), `${driver} driver: ${rule}: ${JSON.stringify(fates)}`).not.toThrow();
      all[rule] = fates.map(compared);
      await pmd.run("stop", "flow flush 0");
    }

    await pmd.run(`flow create 0 ingress pattern ${UDP} dst is 23 / end actions drop / mark / end`);
    await fatesOf(pmd, [ethernetFrame(0x88b7, Buffer.alloc(50))], Array(3).fill(udp({ destinationPort: 23 })));
    expect(await pmd.run("stop"), driver).toMatch(/RX-packets: 1 +RX-dropped: 3 /);
    expect(await pmd.quit()).toBe(0);
    return all;
  }

  test.for([
    ["the model's", [...IN_ANY_PACKAGE, ...OF_COMMS]],
    ["Intel's", [...IN_ANY_PACKAGE, ...RAW]],
  ])("both drivers agree, with %s package", { timeout: 600_000 }, async ([whose, cases], { skip }) => {
    skip(whose === "Intel's" && !existsSync(INTEL_PACKAGE), "Intel's package is not at hand");
    const folder = scratchFolder();
    mkdirSync(`${folder}/intel/ice/ddp`, { recursive: true });
    symlinkSync(INTEL_PACKAGE, `${folder}/intel/ice/ddp/ice.pkg`);
    const options = whose === "Intel's" ? [`--firmware-dir=${folder}`] : [];
    const theirs = await results("Intel's", options, cases);
    expect(await results("our", options, cases)).toEqual(theirs);
  });
});
