import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { arena } from "@burstline/core";
import {
  isInstalled,
  mixedFrames,
  NO_TCPDUMP,
  Program,
  ROOT,
  scratchFolder,
  Testpmd,
  tcpdumpSelects,
  waitFor,
} from "@burstline/harness";
import { CaptureFile, capture, definePipeline } from "@burstline/pipeline";
import { frame, TestRig, testRun } from "@burstline/pipeline/testing";
import { beforeEach, expect, test } from "vitest";
import { runInEveryShape } from "./shapes.js";

const SMALLEST_BUFFER = 1 << 19;

let path: string;
beforeEach(({ skip }) => {
  skip(NO_TCPDUMP !== false, `${NO_TCPDUMP}`);
  path = join(scratchFolder(), "tap.pcapng");
});

const same = (got, wanted) => got.length === wanted.length && Buffer.concat(got).equals(Buffer.concat(wanted));

test("tshark reads each packet's port, direction, lengths and time", async ({ skip }) => {
  skip(!isInstalled("tshark"), "tshark is not installed");
  const before = Date.now();
  const file = new CaptureFile(path, { snapLength: 99 });
  const rig = await TestRig.start({
    received: capture({ file, to: "sent" }),
    sent: capture({ file, direction: "out", filter: "tcp", to: "out" }),
  });
  rig.send([frame({ tcp: {}, length: 5000 })], { port: 1 });
  rig.send([frame({ length: 61 })]);
  await rig.close();
  const after = Date.now();
  await file.destroy();
  const fields = ["interface_name", "packet_flags_direction", "len", "cap_len", "time_epoch"];
  const options = ["-n", "-r", path, "-Tfields", ...fields.map((field) => `-eframe.${field}`)];
  const text = execFileSync("tshark", options, { encoding: "utf8", stdio: "pipe" });
  const rows = text.match(/.+/g).map((line) => line.split("\t"));
  expect(rows.map(([port, ...numbers]) => [port, ...numbers.slice(0, 3).map(Number)])).toEqual([
    ["port1", 1, 5000, 99],
    ["port0", 2, 5000, 99],
    ["port0", 1, 61, 61],
  ]);
  for (const [, , , , seconds] of rows) expect(seconds * 1000).toSatisfy((ms) => ms > before - 3 && ms < after + 3);
  expect(file.counts).toEqual({ written: 3, missed: 0, bytes: statSync(path).size });
});

test("packets of every form go on unchanged, and tcpdump reads their copies", async () => {
  const frames = [...mixedFrames(9), frame({ length: 9001 })];
  const file = new CaptureFile(path);
  expect((await runInEveryShape(capture({ file, to: "out" }), frames)).outputs.out).toEqual(frames);
  await file.destroy();
  expect(same(tcpdumpSelects(path), Array(6).fill(frames).flat())).toBe(true);
});

test("the buffer goes round many times, with bursts larger than one claim", async () => {
  const file = new CaptureFile(path, { bufferSize: SMALLEST_BUFFER });
  const rig = await TestRig.start(capture({ file, to: "out" }));
  const sent = [];
  for (let round = 0; round < 20; round++) {
    const frames = Array.from({ length: 8 }, (_, i) => Buffer.alloc(30_000 + 997 * round + i, round + i + 1));
    rig.send(frames);
    sent.push(...frames);
    await waitFor("the copies", () => file.counts.written === sent.length);
  }
  await rig.close();
  await file.destroy();
  expect(same(tcpdumpSelects(path), sent)).toBe(true);
});

test("a capture of nothing is a whole file, and gives its memory back", async () => {
  const inUse = arena.bytesInUse();
  writeFileSync(path, "old contents".repeat(100));
  const file = new CaptureFile(path);
  await Promise.all([file.destroy(), file.destroy()]);
  expect([tcpdumpSelects(path), arena.bytesInUse()]).toEqual([[], inUse]);
  expect(() => capture({ file, to: "out" })).toThrow("has been closed");
});

test("a kept file goes on over a reload, and one that is not kept is not emptied by it", async () => {
  const tapping = (hold) =>
    definePipeline({ name: "tap", build: (context) => ({ tap: capture({ file: hold(context), to: "out" }) }) });
  const [first, second] = mixedFrames(2);
  const kept = await TestRig.start(tapping(({ keep }) => keep("tap", () => new CaptureFile(path))));
  kept.send([first]);
  await kept.reload();
  kept.send([second]);
  await kept.close();
  expect(tcpdumpSelects(path)).toEqual([first, second]);

  const owned = await TestRig.start(tapping(({ own }) => own(new CaptureFile(path))));
  owned.send([second]);
  await expect(owned.reload()).rejects.toThrow("already has it open");
  await owned.close();
  expect(tcpdumpSelects(path)).toEqual([second]);
});

test.each(["no reader", "a reader that has stalled"])("a FIFO with %s loses copies and no traffic", async (which) => {
  execFileSync("mkfifo", [path]);
  const reader = which === "no reader" ? undefined : openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const file = new CaptureFile(path, { bufferSize: SMALLEST_BUFFER });
  const { outputs, counters } = await testRun(capture({ file, to: "out" }), mixedFrames(2000));
  expect(outputs.out).toHaveLength(2000);
  expect(counters.capture.counters["not-copied"]).toBeGreaterThan(1000);
  await file.destroy();
  if (reader) closeSync(reader);
  await waitFor("every packet to be counted", () => file.counts.written + file.counts.missed === 2000);
  expect(file.counts.written > 0).toBe(reader !== undefined);
});

test("a FIFO's reader may come late", async () => {
  execFileSync("mkfifo", [path]);
  const [file, frames] = [new CaptureFile(path), mixedFrames(1000)];
  await testRun(capture({ file, to: "out" }), frames);
  const reader = new Program(["sh", "-c", 'cat "$0" >"$0.copy"', path]);
  await waitFor("the reader", () => file.counts.written === 1000);
  await file.destroy();
  await reader.exited;
  expect(same(tcpdumpSelects(`${path}.copy`), frames)).toBe(true);
});

test("a failed write is reported once, and the file ends at a whole packet", async () => {
  const code = `
    import { CaptureFile, capture } from "@burstline/pipeline";
    import { frame, testRun } from "@burstline/pipeline/testing";
    process.on("SIGXFSZ", () => {});
    const file = new CaptureFile(process.argv[1]);
    await testRun(capture({ file, to: "out" }), Array(3000).fill(frame({ length: 1000 })));
    await file.destroy();
    console.log(file.counts.written, file.counts.missed, file.error.code);`;
  const limited = ["sh", "-c", 'ulimit -f 100; exec "$@"', "sh"];
  const program = new Program([...limited, process.execPath, "--input-type=module", "-e", code, path], { cwd: ROOT });
  expect(await program.exited).toBe(0);
  const whole = tcpdumpSelects(path).length;
  expect(whole).toBeGreaterThan(40);
  expect(program.output).toBe(
    `capture "${path}": file too large; nothing more is written to it\n${whole} ${3000 - whole} EIO\n`,
  );
});

function tappedTestpmd(target, bufferSize) {
  const pipeline = join(path, "../tap.ts");
  writeFileSync(
    pipeline,
    `import { CaptureFile, capture, definePipeline } from "@burstline/pipeline";
    export default definePipeline({
      name: "tap",
      build({ keep }) {
        const file = keep("file", () => new CaptureFile(${JSON.stringify(target)}, { bufferSize: ${bufferSize} }));
        keep("report", () => ({ destroy: () => file.destroy().then(() => console.log(JSON.stringify(file.counts))) }));
        return { tap: capture({ file, to: "out" }) };
      },
    });`,
  );
  return Testpmd.start({
    lcores: "(0-2)@(0-1)",
    vdevs: ["net_null0,size=61", "net_null1,size=70"],
    app: ["--nb-cores=2", "--no-flush-rx", `--forward-mode=${pipeline}`],
  });
}

test("two lcores feed one file, and every packet is in it or counted", async () => {
  const testpmd = await tappedTestpmd(path, SMALLEST_BUFFER);
  await testpmd.run("start");
  await waitFor("some laps of the buffer", () => statSync(path).size > 4e6);
  await testpmd.run("stop");
  const received = await testpmd.count("RX-packets");
  expect(await testpmd.quit()).toBe(0);
  const { written, missed, bytes } = JSON.parse(/\{"written.*\}/.exec(testpmd.output)[0]);
  const copies = tcpdumpSelects(path);
  expect([written + missed, copies.length, bytes]).toEqual([received, written, statSync(path).size]);
  expect(new Set(copies.map(({ length }) => length))).toEqual(new Set([61, 70]));
});

test.each(["a full disk", "a FIFO that nobody reads"])("with %s, the shell answers and exits", async (which) => {
  execFileSync("mkfifo", [path]);
  const testpmd = await tappedTestpmd(which === "a full disk" ? "/dev/full" : path, 1 << 26);
  await testpmd.run("start");
  await waitFor("traffic", async () => (await testpmd.count("TX-packets")) > 1e7);
  expect(await testpmd.quit()).toBe(0);
  expect(testpmd.output).toMatch(/"written":0,"missed":\d{8}/);
  expect(testpmd.output.match(/no space left/g)?.length).toBe(which === "a full disk" ? 1 : undefined);
});

test("a file that cannot be made is named, and bad options leave the old one alone", () => {
  expect(() => new CaptureFile(join(path, "x"))).toThrow(`capture "${path}/x": no such file or directory`);
  writeFileSync(path, "old");
  expect(() => new CaptureFile(path, { snapLength: 0 })).toThrow("snapLength must be an integer from 1 to 262144");
  expect(readFileSync(path, "utf8")).toBe("old");
  expect(() => capture({ file: path, to: "out" })).toThrow("capture: file must be a CaptureFile");
});
