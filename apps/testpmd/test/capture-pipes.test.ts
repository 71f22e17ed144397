// Captures through pipes whose other end pauses, comes late or goes away.
import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, readFileSync } from "node:fs";
import { open, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import {
  commandLine,
  mixedFrames,
  NO_TCPDUMP,
  Program,
  readCapture,
  scratchFolder,
  Testpmd,
  tcpdumpSelects,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { beforeEach, expect, test } from "vitest";

/** Longer than an unattended run waits for a replay that has stalled for any other reason. */
const LONG_PAUSE_MS = 6000;
const FRAMES = mixedFrames(1000);
const WAITING = "waiting for the pipe's reader";

let cwd: string;
const at = (name) => join(cwd, name);
const same = (got, wanted) => got.length === wanted.length && Buffer.concat(got).equals(Buffer.concat(wanted));
const idleReader = () => openSync(at("pipe"), constants.O_RDONLY | constants.O_NONBLOCK);
const copyOfPipe = async (name = "pipe") => writeFile(at("copy"), await readFile(at(name))).then(() => at("copy"));

/** With nothing on its standard input, unless the script, in which "$@" is testpmd, says otherwise. */
function unattended(vdevs, script = 'exec "$@" </dev/null', app = []) {
  return new Program(commandLine({ vdevs, app, wrapper: ["bash", "-c", script, "bash"] }), { cwd });
}

beforeEach(({ skip }) => {
  skip(process.platform !== "linux", "it needs FIFOs and bash");
  cwd = scratchFolder();
  execFileSync("mkfifo", [at("pipe"), at("other")]);
  writeCapture(at("in.pcap"), FRAMES);
});

test("an unattended run outwaits a writer in mid-record, and then a reader that comes late", async () => {
  // More than the output's buffer holds.
  const frames = Array(15).fill(FRAMES).flat();
  writeCapture(at("in.pcap"), frames);
  const zipped = gzipSync(readFileSync(at("in.pcap")));
  const testpmd = unattended(["net_pcap0,rx_pcap=pipe,tx_pcap=out.pcap", "net_pcap1,tx_pcap=other"]);
  await testpmd.prints("Press enter");
  const writer = await open(at("pipe"), "w");
  for (const piece of [zipped.subarray(0, 1), zipped.subarray(1, 999)]) await writer.write(piece);
  await sleep(LONG_PAUSE_MS);
  const written = writer.writeFile(zipped.subarray(999)).then(() => writer.close());
  await sleep(LONG_PAUSE_MS);
  expect(testpmd.output).not.toContain("Stopping");
  expect(same(readCapture(await copyOfPipe("other")), frames)).toBe(true);
  await written;
  expect(await testpmd.exited).toBe(0);
}, 60_000);

test("a pipe between two ports of one run is not waited for", async () => {
  const ports = ["rx_pcap=in.pcap", "tx_pcap=pipe", "rx_pcap=pipe", "tx_pcap=out.pcap"];
  expect(await unattended(ports.map((args, id) => `net_pcap${id},${args}`)).exited).toBe(0);
  expect(same(readCapture(at("out.pcap")), FRAMES)).toBe(true);
}, 30_000);

test.each([
  ["rx_pcap=-,tx_pcap=-", 'cat in.pcap | "$@" | cat >out.pcap'],
  ["rx_pcap=/dev/stdin,tx_pcap=/dev/stdout", 'head -c 24 in.pcap >pipe & { wait; "$@" >out.pcap; } <pipe', []],
  ["rx_pcap=/dev/fd/7,tx_pcap=/dev/fd/8", '"$@" </dev/null 7< <(gzip <in.pcap) 8> >(cat >out.pcap); wait $!'],
])("%s works in a shell's pipeline", async (args, script, frames = FRAMES) => {
  expect(await unattended([`net_pcap0,${args}`], script, ["--forward-mode=io"]).exited).toBe(0);
  expect(same(readCapture(at("out.pcap")), frames)).toBe(true);
});

test.for([
  ["tx_pcap", "pipe", []],
  ["the capture command", "/dev/null", ["capture 0 pipe udp or tcp"]],
])(
  "quit waits for the reader of %s, and other ports forward while it pauses",
  async ([, output, commands], { skip }) => {
    skip(NO_TCPDUMP !== false, `${NO_TCPDUMP}`);
    const reader = idleReader();
    const vdevs = ["net_pcap0,rx_pcap=in.pcap", `net_pcap1,tx_pcap=${output}`, "net_null0", "net_null1"];
    const testpmd = await Testpmd.start({ vdevs, cwd });
    await testpmd.run(...commands, "start");
    await waitFor("the replay", async () => (await testpmd.count("TX-packets", 1)) === FRAMES.length);
    const before = await testpmd.count("TX-packets", 3);
    await waitFor("other traffic", async () => (await testpmd.count("TX-packets", 3)) > before);
    const exited = testpmd.quit();
    await testpmd.prints(WAITING);
    expect(same(tcpdumpSelects(await copyOfPipe()), FRAMES)).toBe(true);
    expect(await exited).toBe(0);
    closeSync(reader);
  },
);

test.for([
  ["tx_pcap", "pipe", []],
  ["the capture command", "/dev/null", ["capture 0 pipe"]],
])(
  "SIGTERM leaves whole records in the pipe of %s, and says how many it lacks",
  async ([, output, commands], { skip }) => {
    skip(NO_TCPDUMP !== false, `${NO_TCPDUMP}`);
    const reader = idleReader();
    const testpmd = await Testpmd.start({ vdevs: ["net_pcap0,rx_pcap=in.pcap", `net_pcap1,tx_pcap=${output}`], cwd });
    await testpmd.run(...commands, "start");
    await waitFor("the replay", async () => (await testpmd.count("TX-packets", 1)) === FRAMES.length);
    testpmd.child.kill("SIGTERM");
    expect(await testpmd.exited).toBe(0);
    await writeFile(at("copy"), readFileSync(reader));
    closeSync(reader);
    const kept = tcpdumpSelects(at("copy"));
    expect([kept.length > 0, same(kept, FRAMES.slice(0, kept.length))]).toEqual([true, true]);
    expect(testpmd.output).toContain(`never took the last ${FRAMES.length - kept.length} packets`);
  },
);

test.each(["forwarding", "quit"])("a reader that goes away during %s is one line, and a failure", async (when) => {
  const reader = idleReader();
  const testpmd = await Testpmd.start({ vdevs: ["net_pcap0,rx_pcap=in.pcap,tx_pcap=pipe"], cwd, app: ["-a"] });
  await waitFor("the replay", async () => (await testpmd.count("TX-packets")) === FRAMES.length);
  if (when === "quit") await Promise.race([testpmd.quit(), testpmd.prints(WAITING)]);
  closeSync(reader);
  await testpmd.prints("reader has gone");
  expect([await testpmd.quit(), testpmd.output.match(/reader has gone/g).length]).toEqual([1, 1]);
});
