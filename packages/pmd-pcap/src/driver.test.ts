import { execFileSync } from "node:child_process";
import { existsSync, linkSync, readFileSync, symlinkSync } from "node:fs";
import { appendFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { arena } from "@burstline/core";
import { portContract } from "@burstline/ethdev/contract";
import { describe, expect, test } from "vitest";
import { frames, framesOf, hex, pcap } from "../test/captures.js";
import { Rig, replay, texts } from "../test/rig.js";

const CAPTURE = pcap(frames(3));

describe("the port contract", () => {
  // The frames arrive after the port has started, so they come through a pipe.
  async function open(context) {
    const rig = new Rig();
    const [input, output] = [rig.fifo("in", context), rig.file("out.pcap")];
    return {
      port: await rig.attach(`rx_pcap=${input},tx_pcap=${output}`),
      maxFrame: 9000,
      inject: (sent) => appendFile(input, pcap(sent)),
      collect: () => framesOf(readFileSync(output)).map((bytes) => new Uint8Array(bytes)),
    };
  }
  let current: unknown;
  for (const { name, run } of portContract({ abilities: ["inject", "collect"], open: () => open(current) })) {
    test(name, (context) => {
      current = context;
      return run();
    });
  }
});

test("each file is a queue", async () => {
  const rig = new Rig();
  const sets = [frames(2), frames(5)];
  const args = sets.map((set, id) => `rx_pcap=${rig.file(`in${id}`, pcap(set))},tx_pcap=${rig.file(`out${id}`)}`);
  const port = await rig.start(args.join(), { rxQueues: 2, txQueues: 2 });
  for (const queue of [0, 1]) await rig.send(port, await rig.receive(port, { queue }), 1 - queue);
  await port.stop();
  expect([1, 0].map((id) => texts(framesOf(readFileSync(rig.file(`out${id}`)))))).toEqual(sets.map(texts));
});

test("a direction with no files has as many queues as the other, which discard or stay empty", async () => {
  const rig = new Rig();
  const input = rig.file("in", CAPTURE);
  const reader = await rig.start(`rx_pcap=${input},rx_pcap=${input}`, { rxQueues: 2, txQueues: 2 });
  const writer = await rig.start("tx_pcap=/dev/null");
  expect(reader.capabilities).toMatchObject({ maxRxQueues: 2, maxTxQueues: 2, lossless: true });
  expect(writer.capabilities).toMatchObject({ maxRxQueues: 1, maxTxQueues: 1, lossless: false });
  await rig.send(reader, frames(5), 1);
  (await writer.openRx()).receive(rig.burst);
  expect([reader.stats().txPackets, rig.burst.count, rig.pool.inUse]).toEqual([5, 0, 0]);
});

test("MAC addresses count the pcap ports from zero", async () => {
  const rig = new Rig();
  expect(JSON.parse(replay(`rx_pcap=${rig.file("in", CAPTURE)}`).stdout).mac).toBe("02:70:63:61:70:00");
  const ports = [await rig.ports.attach("eth_pcap7,tx_pcap=/dev/null"), await rig.attach("tx_pcap=/dev/null")];
  const [first, second] = ports.map(({ settings }) => Number.parseInt(settings.macAddress.slice(-2), 16));
  expect(second).toBe(first + 1);
});

test("a file without a queue is pointed out", () => {
  const input = new Rig().file("in", CAPTURE);
  expect(replay(`rx_pcap=${input},rx_pcap=${input}`).stderr).toContain("not used, because the port has fewer queues");
});

describe("a probe fails", () => {
  test.each([
    [undefined, "no such file"],
    ["", "it is empty"],
    ["a", "it is truncated, or too short"],
    ["not a capture at all, but long enough", "it is not a pcap or pcapng capture"],
    [gzipSync("not a capture either"), "it is not a pcap or pcapng capture"],
    [hex("1f8b ffff ffff ffff ffff ffff"), "its gzip stream is damaged"],
    [hex("28b52ffd 0000"), "it is compressed with zstd; decompress it"],
    [hex("fd377a58 5a00"), "it is compressed with xz; decompress it"],
    [hex("04224d18 6440"), "it is compressed with lz4; decompress it"],
    ["BZh91AY", "it is compressed with bzip2; decompress it"],
  ])("on bad input %#, and leaves nothing behind", async (contents, message) => {
    const rig = new Rig();
    const before = arena.bytesInUse();
    const args = `tx_pcap=${rig.file("out")},rx_pcap=${rig.file("good", CAPTURE)},rx_pcap=${rig.file("bad", contents)}`;
    await expect(rig.attach(args)).rejects.toThrow(`net_pcap0: rx_pcap "${rig.file("bad")}": ${message}`);
    expect([arena.bytesInUse(), existsSync(rig.file("out"))]).toEqual([before, false]);
  });

  test.each([
    ["infinite_rx=1", "net_pcap0: it needs a file"],
    ["rx_pcap=in.pcap,iface=eth0", "files or interfaces, not both"],
    ["rx_pcap=.", "it is a directory"],
    ["tx_pcap=.", "it is a directory"],
    ["tx_pcap=absent/out.pcap", 'tx_pcap "absent/out.pcap": no such file or directory'],
    [new Array(17).fill("tx_pcap=/dev/null").join(), "at most 16 files"],
  ])("on bad arguments %#", async (args, message) => {
    await expect(new Rig().attach(args)).rejects.toThrow(message);
  });
});

describe("no file is destroyed", () => {
  test.each([
    ["symbolic link", symlinkSync],
    ["hard link", linkSync],
  ])("an input is not an output, even by a %s, on another port, or probed later", async (_, makeLink) => {
    const rig = new Rig();
    const [input, alias] = [rig.file("in", CAPTURE), rig.file("alias")];
    makeLink(input, alias);
    const [rx, tx] = [`rx_pcap=${input}`, `tx_pcap=${alias}`];
    await expect(rig.attach(`${tx},${rx}`)).rejects.toThrow("an input is never overwritten");
    for (const [first, second] of [
      [rx, tx],
      [tx, rx],
    ]) {
      const port = await rig.attach(first);
      await expect(rig.attach(second)).rejects.toThrow("an input is never overwritten");
      await port.close();
    }
    expect(readFileSync(input)).toEqual(CAPTURE);
  });

  test("two outputs cannot share a file, old or new", async () => {
    const rig = new Rig();
    for (const path of [rig.file("old", "precious"), rig.file("new")]) {
      await expect(rig.attach(`tx_pcap=${path},tx_pcap=${path}`)).rejects.toThrow("an output of its own");
    }
    expect([readFileSync(rig.file("old"), "utf8"), existsSync(rig.file("new"))]).toEqual(["precious", false]);
    await rig.attach("tx_pcap=/dev/null,tx_pcap=/dev/null");
  });

  test("an output is emptied only by a start that succeeds", async () => {
    const rig = new Rig();
    const output = rig.file("out", "precious");
    const port = await rig.attach(`rx_pcap=${rig.file("in", CAPTURE)},tx_pcap=${output}`);
    await port.configure({ pool: rig.pool });
    rig.file("in", "no longer a capture");
    await expect(port.start()).rejects.toThrow("not a pcap");
    expect(readFileSync(output, "utf8")).toBe("precious");
    rig.file("in", CAPTURE);
    await port.start();
    expect(framesOf(readFileSync(output))).toEqual([]);
  });
});

test("the README's example copies a capture", () => {
  const rig = new Rig();
  const [, example] = /```ts\n(.*?)```/s.exec(readFileSync(new URL("../README.md", import.meta.url), "utf8"));
  const script = example.replace("in.pcapng", rig.file("in", gzipSync(CAPTURE))).replace("out.pcap", rig.file("out"));
  const cwd = fileURLToPath(new URL("..", import.meta.url));
  expect(execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd, encoding: "utf8" })).toBe("3\n");
  expect(texts(framesOf(readFileSync(rig.file("out"))))).toEqual(texts(frames(3)));
});
