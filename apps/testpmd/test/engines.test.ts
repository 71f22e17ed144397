import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  codeBlocks,
  ethernetFrame,
  hexBytes,
  internetChecksum,
  ipFrame,
  mixedFrames,
  NO_DPDK,
  ROOT,
  readCapture,
  scratchFolder,
  Testpmd,
} from "@burstline/harness";
import fc from "fast-check";
import { beforeEach, describe, expect, test } from "vitest";
import { hex, replay } from "./replay.js";

const damaged = (frame, ...places) => places.reduce((copy, at) => copy.fill(0x5a, at, at + 2), Buffer.from(frame));
const tunnel = (options, header, inner) => ipFrame({ ...options, payload: Buffer.concat([hexBytes(header), inner]) });
const BAD_TCP = damaged(ipFrame({ protocol: 6 }), 24, 50);
const FRAMES = [
  ...mixedFrames(40),
  BAD_TCP,
  damaged(ipFrame({ version: 6 }), 60),
  ipFrame().fill(0, 40, 42),
  ipFrame({
    protocol: 6,
    tags: [
      [0x88a8, 1],
      [0x8100, 2],
    ],
  }),
  ipFrame({ protocol: 1 }),
  ipFrame({ protocol: 1, destination: "224.0.0.1" }),
  ipFrame({ protocol: 1, tags: [[0x8100, 5]] }),
  ethernetFrame(0x0806, hexBytes("0001 0800 06 04 0001 02000000bb02 c6120001 000000000000 c6120002")),
  ethernetFrame(0x88b5, Buffer.alloc(50, 1)),
  tunnel({ destinationPort: 4789 }, "08000000 00000100", BAD_TCP),
  tunnel({ destinationPort: 4790, version: 6 }, "0c000001 00000100", BAD_TCP.subarray(14)),
  tunnel({ destinationPort: 6081 }, "0100 6558 00004d00 01020300", BAD_TCP),
  tunnel({ destinationPort: 2152 }, "30 ff 003a 000000aa", BAD_TCP.subarray(14)),
  tunnel({ protocol: 47 }, "2000 6558 00004d01", BAD_TCP),
  tunnel({ protocol: 4 }, "", BAD_TCP.subarray(14)),
];

describe("beside dpdk-testpmd", () => {
  beforeEach(({ skip }) => skip(Boolean(NO_DPDK), NO_DPDK || ""));

  test.each([
    ["set fwd io"],
    ["set fwd mac", "set eth-peer 0 02:11:22:33:44:55"],
    ["set fwd macswap"],
    ["set fwd 5tswap"],
    ["set fwd icmpecho"],
    ["set fwd csum"],
    ["set fwd csum", "port stop 0", "csum parse-tunnel on 0", "csum mac-swap off 0", "port start 0"],
  ])("%s %s writes the same bytes, with SIMD and without", async (...commands) => {
    const launches = [{ dpdk: true }, {}, { eal: ["--force-max-simd-bitwidth=64"] }];
    const [theirs, ...ours] = await Promise.all(launches.map((launch) => replay(FRAMES, { commands, ...launch })));
    expect(theirs.frames.length).toBeGreaterThan(0);
    for (const { frames } of ours) expect(hex(frames)).toEqual(hex(theirs.frames));
  });

  test("verbose mode prints the same", async () => {
    const commands = ["set fwd rxonly", "set verbose 1"];
    const described = ({ output }) => output.match(/ {2}(src=|ol_flags).*/g);
    const [theirs, ours] = await Promise.all([true, false].map((dpdk) => replay(FRAMES, { commands, dpdk })));
    // The pcap port's timestamp is in microseconds there.
    const inNanoseconds = (line) => line.replace(/ - timestamp (\d+) /, " - timestamp $1000 ");
    expect(described(ours)).toEqual(described(theirs).map(inNanoseconds));
  });

  test.each([
    ["csum", []],
    ["csum", ["csum parse-tunnel on 0"]],
    ["icmpecho", []],
  ])("%s adds the same lines to it, after %j", async (engine, more) => {
    const commands = [`set fwd ${engine}`, ...more, "set verbose 1"];
    // DPDK's icmpecho does not look behind an outer tag, and has a name of its own for IP in IP.
    const frames = FRAMES.filter((frame) => engine === "csum" || (frame[12] !== 0x88 && frame[23] !== 4));
    const own = /(?:pkt[-_]len=|[rt]x: |(?:ETH|ARP|IPV4|ICMP): |[st]ha=).*/g;
    const [theirs, ours] = await Promise.all([true, false].map((dpdk) => replay(frames, { commands, dpdk })));
    expect(theirs.output.match(own).length).toBeGreaterThan(2 * frames.length);
    expect(ours.output.match(own)).toEqual(theirs.output.match(own));
  });

  test.each([2, 3, 4, 8, 9])("verbose level %i prints the same directions", async (level) => {
    const commands = [`set verbose ${level}`];
    const directions = ({ output }) => new Set(output.match(/(Receive|Send) queue/g));
    const [theirs, ours] = await Promise.all([true, false].map((dpdk) => replay([BAD_TCP], { commands, dpdk })));
    expect(directions(ours)).toEqual(directions(theirs));
  });

  test.each([
    [["--forward-mode=txonly"]],
    [["--forward-mode=txonly", "--txpkts=20,30,100", "--tx-ip=10.0.0.1,10.0.0.2", "--tx-udp=5,6"]],
    [["--forward-mode=flowgen", "--flowgen-flows=50"]],
    [["--forward-mode=flowgen", "--flowgen-clones=4", "--txpkts=200"]],
  ])("%j makes the same headers", async (app) => {
    const generate = async (dpdk) => {
      const cwd = scratchFolder();
      // The ring takes 1,023 frames and refuses the rest, which bounds the file.
      const testpmd = await Testpmd.start({
        dpdk,
        cwd,
        vdevs: ["net_ring0", "net_pcap0,tx_pcap=out.pcap"],
        app: [...app, "--no-flush-rx", "--portmask=1"],
      });
      await testpmd.run("start");
      while ((await testpmd.count("TX-packets")) < 32);
      await testpmd.run("stop", "set portmask 3", "set fwd io", "start");
      while ((await testpmd.count("TX-packets", 1)) < 32);
      await testpmd.quit();
      return readCapture(join(cwd, "out.pcap")).map(
        (frame) => `${frame.length} ${frame.subarray(0, 42).toString("hex")}`,
      );
    };
    const [theirs, ours] = [await generate(true), await generate(false)];
    if (app[0].endsWith("txonly")) {
      expect(new Set(ours)).toEqual(new Set(theirs));
    } else {
      // flowgen also empties the ring, so each program stopped at a flow of its own.
      const anyFlow = (lines) => new Set(lines.map((line) => line.replace(/(4011).{4}(0afe00000afd).{4}/, "$1$2")));
      expect(anyFlow(ours)).toEqual(anyFlow(theirs));
    }
  });
});

test.each([
  [[], 1],
  [["--flowgen-clones=2"], 3],
])("flowgen %j takes its flows in turn, with right checksums", async (app, copies) => {
  const cwd = scratchFolder();
  const testpmd = await Testpmd.start({
    vdevs: ["net_ring0", "net_null0,no-rx=1", "net_pcap0,tx_pcap=out.pcap"],
    cwd,
    app: [...app, "--forward-mode=flowgen", "--flowgen-flows=7", "--no-flush-rx", "--burst=30", "--portlist=0,1"],
  });
  // With the ring's receive side stopped, it keeps the first frames.
  await testpmd.run("port 0 rxq 0 stop", "start");
  while ((await testpmd.count("TX-packets", 0)) < 1023);
  await testpmd.run("stop", "port 0 rxq 0 start", "set portlist 0,2", "set fwd io", "start");
  while ((await testpmd.count("TX-packets", 2)) < 1023);
  expect(await testpmd.run("stop", "dump_mempool")).toContain("in_use_count=0");
  await testpmd.quit();
  const headers = readCapture(join(cwd, "out.pcap")).map((frame) => frame.subarray(14, 34));
  expect(headers.map((header) => header.readUInt16BE(18))).toEqual(
    headers.map((_, index) => (index - (index % copies)) % 7),
  );
  expect(new Set(headers.map(internetChecksum))).toEqual(new Set([0]));
});

test("checksums that are left to the port come out the same", async () => {
  const inHardware = ["ip", "udp", "tcp"].map((name) => `csum set ${name} hw 0`);
  const both = [[], inHardware].map((sets) =>
    replay(FRAMES, { commands: ["set fwd csum", "csum parse-tunnel on 0", "port stop 0", ...sets, "port start 0"] }),
  );
  const [software, hardware] = await Promise.all(both);
  expect([hardware.output.includes("TCP checksum offload is hw"), hex(hardware.frames)]).toEqual([
    true,
    hex(software.frames),
  ]);
});

test("csum counts what the port found bad", async () => {
  const { output } = await replay([BAD_TCP, damaged(ipFrame(), 40), ipFrame()], {
    app: ["--forward-mode=csum", "--enable-rx-cksum"],
  });
  expect(output).toMatch(/Bad-ipcsum: 1 +Bad-l4csum: 2 /);
});

test.each(["mac", "macswap", "5tswap", "csum,parse-tunnel", "icmpecho"])(
  "%s survives cut and damaged frames",
  async (engine) => {
    const mutation = fc.tuple(
      fc.constantFrom(...FRAMES.slice(36)),
      fc.array(fc.tuple(fc.nat(90), fc.nat(255)), { maxLength: 3 }),
      fc.integer({ min: 14, max: 130 }),
    );
    const frames = fc.sample(mutation, 3000).map(([frame, changes, size]) => {
      const bytes = Buffer.from(frame.subarray(0, size));
      for (const [at, value] of changes) bytes[at] = value;
      return bytes;
    });
    const result = await replay(frames, {
      commands: [`set fwd ${engine}`],
      env: { ...process.env, BURSTLINE_DEBUG: "1" },
    });
    expect([result.status, /threw|died/.test(result.output)]).toEqual([0, false]);
    if (engine !== "icmpecho")
      expect(result.frames.map(({ length }) => length)).toEqual(frames.map(({ length }) => length));
  },
);

test("the example stage counts the TTL down, and drops what has expired", async () => {
  const frames = [ipFrame({ ttl: 9 }), ipFrame({ ttl: 1 }), ipFrame({ version: 6 })];
  const result = await replay(frames, { app: [`--forward-mode=${ROOT}examples/decrement-ttl.ts`] });
  expect(hex(result.frames)).toEqual(hex([ipFrame({ ttl: 8 }), frames[2]]));
  expect(result.output).toContain("dropped, expired: 1");
});

test("the guide's stage runs as the guide says, and the README's is the example", async () => {
  const file = join(scratchFolder(), "block-port.ts");
  writeFileSync(file, codeBlocks("docs/writing-a-stage.md", "ts")[0]);
  const frames = [ipFrame({ destinationPort: 53 }), ipFrame(), ipFrame({ protocol: 6, destinationPort: 53 })];
  const result = await replay(frames, { commands: [`set fwd ${file},port=53`] });
  expect([hex(result.frames), result.output]).toEqual([
    hex(frames.slice(1)),
    expect.stringContaining("blocked: 1\n  udp: 2"),
  ]);
  expect(codeBlocks("README.md", "ts")).toEqual([readFileSync(`${ROOT}examples/decrement-ttl.ts`, "utf8")]);
});

test("VLAN commands filter, strip and insert tags", async () => {
  const tagged = (id) => ipFrame({ mac: "ff:ff:ff:ff:ff:ff", tags: [[0x8100, id]] });
  const receiving = [
    "set promisc 0 off",
    "vlan set filter on 0",
    "vlan set strip on 0",
    "rx_vlan add 10 0",
    "rx_vlan add 11 0",
    "rx_vlan rm 11 0",
  ];
  const commands = [
    ...receiving,
    "port stop 0",
    "tx_vlan set 0 77",
    "port start 0",
    "set fwd macswap",
    "show port info 0",
  ];
  const { frames, output } = await replay([tagged(11), tagged(10)], { commands });
  expect(hex(frames)).toEqual([`02000000bb02ffffffffffff${hex([tagged(77).subarray(12)])}`]);
  expect(output).toContain("strip on, filter on, extend off");
});
