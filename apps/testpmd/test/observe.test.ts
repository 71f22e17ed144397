import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  ipFrame,
  isInstalled,
  mixedFrames,
  NO_TCPDUMP,
  readCapture,
  scratchFolder,
  Testpmd,
  tunnelled,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";

const NULLS = ["net_null0", "net_null1"];
const THREE_LCORES = "(0-2)@(0-1)";
const scratch = (name) => join(scratchFolder(), name);

function pipeline(nodes, code = "") {
  const file = scratch("mine.ts");
  const head = `import { mbuf, udp } from "@burstline/core";
    import { definePipeline, defineStage, faults, handOff, merge, mirror, vlanPush } from "@burstline/pipeline";`;
  writeFileSync(file, `${head}\n${code}\nexport default definePipeline({ name: "mine", build: () => (${nodes}) });`);
  return `--forward-mode=${file}`;
}

function replaying(frames, output = "/dev/null") {
  const input = scratch("in.pcap");
  writeCapture(input, frames);
  return [`net_pcap0,rx_pcap=${input},tx_pcap=${output}`];
}

async function shown(testpmd, command, pattern) {
  let text = "";
  await waitFor(`${pattern}`, async () => {
    text = await testpmd.run(command);
    return pattern.test(text);
  });
  return text;
}

const timeless = (text) => text.replace(/^ +\+\d+ us {2}/gm, "").replace(/^ {16}/gm, "  ");

test("a trace follows each packet to its fate, across lcores, and shows what each stage changed", async () => {
  const sorter = `export const sorter = defineStage({ name: "sorter", outputs: ["on", "late"], drops: ["one"],
    create: ({ outputs, drops }) => (burst) => {
      for (let i = 0; i < burst.count; i++) {
        const port = udp.destinationPort(udp.of(burst.at(i)));
        if (port === 1) burst.drop(i, drops.one);
        if (port === 3) burst.send(i, outputs.late);
      }
    } });
    export const eater = defineStage({ name: "eater", outputs: [], create: () => (burst) => void burst.free() });`;
  const nodes = `{ sort: { stage: sorter, to: { on: "tag", late: "wait" } }, tag: vlanPush({ id: 7, to: "over" }),
    over: handOff({ to: "out" }), wait: faults({ delay: 1000, to: "eat" }), eat: { stage: eater } }`;
  const frames = [1, 2, 3, 4].map((destinationPort) => ipFrame({ destinationPort }));
  const testpmd = await Testpmd.start({
    vdevs: replaying(frames),
    lcores: THREE_LCORES,
    app: [pipeline(nodes, sorter)],
  });
  await testpmd.run("trace add 3", "start");
  const headers = (port, ...tag) => [
    `  Ethernet 02:00:00:00:BB:02 > 02:00:00:00:AA:01, type ${tag.length ? "0x8100" : "0x0800"}`,
    ...tag,
    "  IPv4 198.18.0.1 > 198.18.0.2, protocol 17, ttl 64, length 46",
    `  UDP 1000 > ${port}, length 26`,
  ];
  const start = (port) => ["p0q0.rx, 60 bytes, on lcore 1", ...headers(port)];
  const trace = await shown(testpmd, "show trace", /2: sent.*3: consumed/s);
  expect(timeless(trace).trim().split("\n")).toEqual([
    ...["Packet 1: dropped", ...start(1), "p0q0/sort: dropped, one", ""],
    ...["Packet 2: sent", ...start(2), "p0q0/sort: by on", "p0q0/tag, 64 bytes"],
    ...[...headers(2, "  VLAN 7, priority 0, type 0x0800"), "p0q0/over", "p0q0/over/out.end, on lcore 2"],
    ...["lcore2.p0q0.end, on lcore 1", "p0q0.tx: sent", ""],
    ...["Packet 3: consumed", ...start(3), "p0q0/sort: by late", "p0q0/wait: held", "p0q0/wait"],
    "p0q0/eat: freed by the stage",
  ]);
  expect(await testpmd.run("clear trace", "show trace")).toContain("No packet has been traced");
});

test("a trace starts under traffic, can be added to, sees a full queue, and has a limit", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_ring0"], app: ["--forward-mode=txonly", "-a"] });
  await waitFor("a full ring", async () => (await testpmd.count("TX-packets")) === 1023);
  await testpmd.run("trace add 2");
  await shown(testpmd, "show trace", /Packet 2: dropped/);
  await testpmd.run("trace add 1");
  const trace = await shown(testpmd, "show trace", /Packet 3: dropped/);
  expect(trace.match(/p0q0\/txonly|dropped, queue-full/g)).toHaveLength(6);
  expect(await testpmd.run("trace add 10000")).toContain("a trace has 1 to 10000 packets");
  await testpmd.run("clear trace", "trace add 10000");
  await shown(testpmd, "show trace", /Packet 10000: dropped/);
  expect(await testpmd.quit()).toBe(0);
});

test("a packet that comes round again through a ring is a new one, and a trace changes no frame", async () => {
  const ring = await Testpmd.start({ vdevs: ["net_ring0"] });
  await ring.run("trace add 100", "start tx_first");
  expect((await shown(ring, "show trace", /Packet 100: sent/)).match(/tx: sent/g)).toHaveLength(100);

  const [frames, output] = [[tunnelled.vxlan(5, ipFrame({ version: 6 })), ...mixedFrames(50)], scratch("out.pcap")];
  const testpmd = await Testpmd.start({ vdevs: replaying(frames, output) });
  await testpmd.run("trace add 60", "start");
  expect(await shown(testpmd, "show trace", /Packet 51: sent/)).toMatch(/VXLAN vni 5\n.*Ethernet.*\n.*IPv6 2001:db8::/);
  await testpmd.quit();
  expect(readCapture(output)).toEqual(frames);
});

test("the graph shows its counters as text and as Mermaid, where a name stays text", async () => {
  const nodes = '{ "a\\"]<b>\\x1b": mirror({ to: "out", copy: "out" }) }';
  const testpmd = await Testpmd.start({ vdevs: replaying(mixedFrames(5)), app: [pipeline(nodes)] });
  expect(await testpmd.run("show graph")).toContain("no graph until forwarding has been started");
  await testpmd.run("start");
  await shown(testpmd, "show graph", /sent +10/);
  await testpmd.run("stop");
  expect((await testpmd.run("show graph")).replace(/ +/g, " ").trim().split("\n")).toEqual([
    ...["Lcore 1", " p0q0.rx (from port 0, queue 0)", ' out 5 -> p0q0/a"]<b>\\u001b'],
    ...[' p0q0/a"]<b>\\u001b (mirror)', " out 5 -> p0q0.tx", " copy 5 -> p0q0.tx", " not-copied 0"],
    ...[" p0q0.tx (to port 0, queue 0)", " sent 10"],
  ]);
  const chart = await testpmd.run("show graph mermaid");
  expect(chart).toContain('n1["p0q0/a#34;#93;#60;b#62;#92;u001b<br>mirror<br>not-copied: 0"]');
  expect(chart).toContain('n1 -->|"copy: 5"| n2');
});

const figures = (text) => Object.fromEntries([...text.matchAll(/^(\w+): (\d+)$/gm)].map(([, name, n]) => [name, +n]));

test("latency is the time from the receive queue to the transmit queue, also over a link", async () => {
  const nodes = '{ wait: faults({ delay: 20_000, limit: 64, to: "over" }), over: handOff({ to: "out" }) }';
  const ring = { vdevs: ["net_ring0"], lcores: THREE_LCORES };
  const testpmd = await Testpmd.start({ ...ring, app: [pipeline(nodes), "--latencystats=1"] });
  await testpmd.run("start tx_first");
  const all = figures(await shown(testpmd, "show latency", /samples: [1-9]\d/));
  const ordered = ["min", "p50", "p90", "p99", "p999", "max"].map((name) => all[`${name}_latency_ns`]);
  expect(ordered).toEqual(ordered.toSorted((one, other) => one - other));
  expect(ordered[0]).toBeGreaterThanOrEqual(20e6);
  expect(ordered[0]).toBeLessThan(200e6);
  expect(all.avg_latency_ns >= ordered[0] && all.avg_latency_ns <= ordered[5] && all.jitter_ns > 0).toBe(true);
  await testpmd.run("stop", "clear latency");
  expect(figures(await testpmd.run("show latency")).latency_samples).toBe(0);
  await testpmd.run("set fwd io", "start tx_first");
  expect(figures(await shown(testpmd, "show latency", /samples: [1-9]\d/)).min_latency_ns).toBeLessThan(20e6);
  expect(await (await Testpmd.start(ring)).run("show latency")).toContain("only with --latencystats");
});

test("a capture has what a port receives and sends, by its filter", async ({ skip }) => {
  skip(Boolean(NO_TCPDUMP) || !isInstalled("tshark"), "it needs libpcap and tshark");
  const file = scratch("my capture.pcapng");
  const testpmd = await Testpmd.start({ vdevs: replaying(mixedFrames(8)), app: ["--forward-mode=macswap"] });
  writeFileSync(file, "old");
  expect(await testpmd.run(`capture 0 "${file}" tcp prot 80`)).toContain("tcp prot 80");
  expect(readFileSync(file, "utf8")).toBe("old");
  expect(await testpmd.run(`capture 0 "${file}" 'ip6 and udp'`, "capture 0 other")).toContain("is being captured to");
  await testpmd.run("start");
  await shown(testpmd, "show capture", /4 packets written/);
  expect(await testpmd.run("capture stop 0", "show capture")).toMatch(/0 missed.*No port is being captured/s);
  const fields = ["frame.interface_name", "frame.packet_flags_direction", "eth.src", "udp.srcport"];
  const rows = execFileSync("tshark", ["-r", file, "-Tfields", ...fields.flatMap((name) => ["-e", name])], {
    stdio: "pipe",
  });
  expect(String(rows).trim().split("\n")).toEqual([
    ...[1027, 1031].map((port) => `port0\t0x00000001\t02:00:00:00:bb:02\t${port}`),
    ...[1027, 1031].map((port) => `port0\t0x00000002\t02:00:00:00:aa:01\t${port}`),
  ]);
});

test("a capture that cannot be written counts what it misses, and traffic goes on", async ({ skip }) => {
  skip(process.platform !== "linux", "it needs a FIFO and /dev/full");
  const fifo = scratch("fifo");
  execFileSync("mkfifo", [fifo]);
  const testpmd = await Testpmd.start({ vdevs: NULLS, app: ["-a"] });
  await testpmd.run(`capture 0 ${fifo}`, "capture 1 /dev/full");
  await shown(testpmd, "show capture", /0 packets written, [1-9]\d* missed.*\n.*no space left/i);
  const before = await testpmd.count("TX-packets");
  await sleep(100);
  expect(await testpmd.count("TX-packets")).toBeGreaterThan(before + 10_000);
  expect([await testpmd.quit(), testpmd.output]).toEqual([1, expect.stringContaining("Bye")]);
});

test("a capture ends with its port", async () => {
  const testpmd = await Testpmd.start({ vdevs: NULLS });
  await testpmd.run(`capture 1 ${scratch("c.pcapng")}`, "port stop 1", "port detach 1");
  await shown(testpmd, "show capture", /No port is being captured/);
});
