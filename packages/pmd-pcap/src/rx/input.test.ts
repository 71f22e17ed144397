import { closeSync, openSync, readFileSync, renameSync } from "node:fs";
import { appendFile, open } from "node:fs/promises";
import { gzipSync } from "node:zlib";
import { arena, mbuf, RxFlag } from "@burstline/core";
import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { frame, frames, framesOf, pcap, pcapng } from "../../test/captures.js";
import { Rig, replay, texts } from "../../test/rig.js";

/** Several times the driver's buffer. */
const LONG = frames(400, (number) => 60 + ((number * 7919) % 65_000));

/** The index of the first frame that is wrong or missing, or -1. */
const firstDifference = (received, expected) =>
  received.length > expected.length
    ? expected.length
    : expected.findIndex((sent, at) => !received[at] || !sent.equals(received[at]));

function replayed(rig, contents, options) {
  const { stdout, stderr } = replay(`rx_pcap=${rig.file("in", contents)},tx_pcap=${rig.file("out")}`, options);
  return { xstats: JSON.parse(stdout), stderr, output: framesOf(readFileSync(rig.file("out"))) };
}

test("the first poll after a start has frames, with their times, and large ones as chains", async () => {
  const rig = new Rig();
  const records = [
    { bytes: frame(262_144), seconds: 7, fraction: 9 },
    { bytes: frame(96), original: 1500 },
  ];
  const port = await rig.start(`rx_pcap=${rig.file("in", pcap(records))}`);
  (await port.openRx()).receive(rig.burst);
  const m = rig.burst.at(0);
  expect([mbuf.timestampSeconds(m), mbuf.timestampNanoseconds(m), mbuf.rxFlags(m)]).toEqual([
    7,
    9000,
    RxFlag.TIMESTAMP,
  ]);
  expect([rig.burst.count, mbuf.segments(m), mbuf.length(rig.burst.at(1))]).toEqual([2, 128, 96]);
  expect(records[0].bytes.equals(mbuf.toBytes(m))).toBe(true);
});

test("frames of any sizes pass through the buffer whole and in order", async () => {
  const rig = new Rig({ count: 8192 });
  const size = fc.oneof(fc.integer({ min: 14, max: 262_144 }), fc.constantFrom(14, 262_128, 262_144));
  const property = fc.asyncProperty(fc.array(size, { minLength: 70, maxLength: 90 }), async (sizes) => {
    const sent = sizes.map(frame);
    const port = await rig.start(`rx_pcap=${rig.file("in", pcap(sent))}`);
    const received = await rig.receive(port).finally(() => port.close());
    expect(firstDifference(received, sent)).toBe(-1);
  });
  await fc.assert(property, { numRuns: 6 * EFFORT });
});

test.each([
  ["plain", (file) => file],
  ["gzipped", (file) => gzipSync(file, { level: 1 })],
])("a %s capture ten times larger takes no more of the arena", async (_, encode) => {
  const rig = new Rig({ count: 2048 });
  const used = [];
  for (const sent of [LONG.slice(0, 40), LONG]) {
    const file = encode(pcap(sent));
    const port = await rig.start(`rx_pcap=${rig.file("in.txt", file)}`);
    expect(firstDifference(await rig.receive(port), sent)).toBe(-1);
    port.resetStats();
    const progress = { rx_q0_file_position: file.length, rx_q0_file_size: file.length, rx_q0_file_ended: 1 };
    expect(port.xstats()).toMatchObject(progress);
    used.push(arena.bytesInUse());
    await port.close();
  }
  expect(used[1]).toBe(used[0]);
});

test("reading keeps only a buffer ahead, and a restart reads what the name leads to from its beginning", async () => {
  const rig = new Rig({ count: 2048 });
  const port = await rig.start(`rx_pcap=${rig.file("in", pcap(LONG))}`);
  expect(port.xstats().rx_q0_file_position).toBeLessThan(5 << 20);
  await rig.receive(port, { count: 1 });
  for (const sent of [LONG, frames(3)]) {
    await port.stop();
    if (sent !== LONG) renameSync(rig.file("other", pcap(sent)), rig.file("in"));
    await port.start();
    expect(firstDifference(await rig.receive(port), sent)).toBe(-1);
  }
});

test("a program that never yields still gets the whole capture", () => {
  expect(firstDifference(replayed(new Rig(), pcap(LONG), { env: { MBUFS: "2048" } }).output, LONG)).toBe(-1);
});

test("a frame waits while the pool is empty", async () => {
  const rig = new Rig({ count: 5 });
  const sent = [...frames(4), frame(5 * 2048), ...frames(20)];
  const port = await rig.start(`rx_pcap=${rig.file("in", pcap(sent))}`);
  expect(texts(await rig.receive(port))).toEqual(texts(sent));
  expect(port.stats().rxNoMbuf).toBeGreaterThan(0);
});

describe("infinite_rx", () => {
  test.each([
    ["one frame", frames(1)],
    ["a short capture", frames(45)],
    ["a capture that is larger than the buffer", LONG.slice(0, 150)],
  ])("repeats %s", async (_, sent) => {
    const rig = new Rig({ count: 2048 });
    const port = await rig.start(`rx_pcap=${rig.file("in", pcap(sent))},infinite_rx=1`);
    const received = await rig.receive(port, { count: 400 });
    expect(received.length).toBeGreaterThanOrEqual(400);
    expect(
      firstDifference(
        received,
        received.map((_, at) => sent[at % sent.length]),
      ),
    ).toBe(-1);
  });

  test("ends if the capture has no frame to give", async () => {
    const rig = new Rig();
    const port = await rig.start(`rx_pcap=${rig.file("in", pcap([]))},infinite_rx=1`);
    expect(await rig.receive(port)).toEqual([]);
  });
});

describe("what is lost is explained", () => {
  test("skipped frames: each is counted, and each cause is told once", () => {
    const { section, link, enhanced } = pcapng();
    const bad = [enhanced(frame(60), { id: 1 }), enhanced(Buffer.alloc(5)), enhanced(frame(9000))];
    const file = Buffer.concat([section(), link(), link(105), ...bad, enhanced(frame(60)), ...bad]);
    const { xstats, stderr, output } = replayed(new Rig(), file, { env: { MBUFS: "4" } });
    const counts = { rx_skipped_link_type: 2, rx_skipped_too_short: 2, rx_skipped_pool_too_small: 2, rx_errors: 6 };
    expect([xstats, output]).toMatchObject([counts, [frame(60)]]);
    expect(stderr.trim().split("\n")).toEqual([
      expect.stringContaining("skipped frame 1: its link type, 105,"),
      expect.stringContaining("skipped frame 2: its 5 bytes"),
      expect.stringContaining("skipped a frame of 9000 bytes"),
    ]);
  });

  const sent = frames(300);
  const [plain, zipped] = [pcap(sent), gzipSync(pcap(sent), { level: 0 })];
  test.each([
    ["a whole file", plain, 300, false],
    [
      "gzip members, then padding",
      Buffer.concat([gzipSync(plain.subarray(0, 2)), gzipSync(plain.subarray(2)), Buffer.alloc(9)]),
      300,
      false,
    ],
    ["a cut frame", plain.subarray(0, -10), 299, true],
    ["a cut file header", plain.subarray(0, 10), 0, true],
    ["a cut gzip stream", zipped.subarray(0, -30), 299, true],
    ["a cut gzip trailer", zipped.subarray(0, -3), 300, true],
  ])("truncation: %s", (_, file, whole, warned) => {
    const { stderr, output } = replayed(new Rig(), file);
    expect(firstDifference(output, sent.slice(0, whole))).toBe(-1);
    expect(stderr).toMatch(warned ? new RegExp(`truncated; whole frames before the cut: ${whole}\n$`) : /^$/);
  });

  test("damage: the frames before it arrive, and the port reports where it is", async () => {
    const rig = new Rig();
    const port = await rig.start(`rx_pcap=${rig.file("in", Buffer.concat([plain, Buffer.alloc(99, 0xff)]))}`);
    expect(firstDifference(await rig.receive(port), sent)).toBe(-1);
    expect(rig.failures).toMatchObject([{ message: expect.stringContaining(`at byte ${plain.length}: a record of`) }]);
  });
});

describe("a pipe", () => {
  test("needs no writer to start, and carries on across a restart", async (context) => {
    const rig = new Rig();
    const [path, sent] = [rig.fifo("in", context), frames(2)];
    const port = await rig.start(`rx_pcap=${path}`);
    const writer = await open(path, "w");
    await writer.write(pcap(sent).subarray(0, -5));
    const first = await rig.receive(port, { count: 1 });
    await port.stop();
    await port.start();
    await writer.write(pcap(sent).subarray(-5));
    await writer.close();
    expect(texts([...first, ...(await rig.receive(port))])).toEqual(texts(sent));
  });

  test("that holds no capture is a failure of the port", async (context) => {
    const rig = new Rig();
    await rig.start(`rx_pcap=${rig.fifo("in", context)}`);
    await appendFile(rig.file("in"), "some other text");
    await expect.poll(() => rig.failures[0]?.message).toContain("not a pcap or pcapng capture");
  });

  test("cannot be repeated or shared", async (context) => {
    const rig = new Rig();
    const rx = `rx_pcap=${rig.fifo("in", context)}`;
    await expect(rig.attach(`${rx},infinite_rx=1`)).rejects.toThrow("a pipe cannot be read again");
    await expect(rig.attach(`${rx},${rx}`)).rejects.toThrow("only one queue");
  });

  test("does not keep the process alive", (context) => {
    expect(replay(`rx_pcap=${new Rig().fifo("in", context)}`, { env: { ABANDON: "1" } }).status).toBe(0);
  });

  test("can be standard input, as can a file", () => {
    const file = gzipSync(pcap(frames(500)));
    const fd = openSync(new Rig().file("in", file));
    for (const options of [{ input: file }, { stdio: [fd, "pipe", "pipe"] }]) {
      expect(JSON.parse(replay("rx_pcap=/dev/stdin", options).stdout).rx_good_packets).toBe(500);
    }
    closeSync(fd);
  });
});
