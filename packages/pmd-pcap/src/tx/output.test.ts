import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Burst } from "@burstline/core";
import { TxStatus } from "@burstline/ethdev";
import { expect, test } from "vitest";
import { frame, frames, framesOf, pcap } from "../../test/captures.js";
import { REPLAY, Rig, texts } from "../../test/rig.js";

test("the output is nanosecond pcap, stamped with the time of sending, and appended to after a restart", async () => {
  const rig = new Rig();
  const [before, sent] = [Date.now(), frames(2000)];
  const port = await rig.start(`tx_pcap=${rig.file("out", "old contents")}`);
  await rig.send(port, sent.slice(0, 1500));
  await port.stop();
  await port.start();
  await rig.send(port, sent.slice(1500));
  expect(port.stats()).toMatchObject({ txPackets: 2000, txBytes: Buffer.concat(sent).length });
  await port.close();
  const file = readFileSync(rig.file("out"));
  expect(file.subarray(0, 24)).toEqual(pcap([], { magic: 0xa1b23c4d }));
  expect(texts(framesOf(file))).toEqual(texts(sent));
  const stamp = file.readUInt32LE(24) * 1000 + file.readUInt32LE(28) / 1e6;
  expect([stamp > before - 1000, stamp < Date.now() + 1000]).toEqual([true, true]);
});

test("a frame beyond the snap length is cut to it, and keeps its length", async () => {
  const rig = new Rig();
  const port = await rig.start(`tx_pcap=${rig.file("out")}`);
  (await rig.send(port, [frame(300_000)])).flush();
  const file = readFileSync(rig.file("out"));
  expect([file.readUInt32LE(36), framesOf(file)[0].equals(frame(262_144))]).toEqual([300_000, true]);
});

test("a full disk is reported once, and its frames are errors", async (context) => {
  context.skip(!existsSync("/dev/full"), "there is no /dev/full");
  const rig = new Rig();
  const port = await rig.start("tx_pcap=/dev/full");
  (await rig.send(port, frames(100))).flush();
  await port.stop();
  expect(port.stats()).toMatchObject({ txPackets: 0, txBytes: 0, txErrors: 100 });
  expect(rig.failures).toMatchObject([
    { code: "ENOSPC", message: expect.stringMatching(/"\/dev\/full".*disk is full/) },
  ]);
});

test.for([100, 3000])(
  "a write that fails among %i frames leaves whole records, and counts the rest",
  (count, context) => {
    context.skip(process.platform === "win32", "it needs ulimit");
    const rig = new Rig();
    const args = `rx_pcap=${rig.file("in", pcap(frames(count)))},tx_pcap=${rig.file("out")}`;
    const command = ["-c", 'ulimit -f 40 && exec "$@"', "sh", process.execPath, REPLAY, args];
    const { stdout, stderr } = spawnSync("sh", command, { encoding: "utf8" });
    const kept = framesOf(readFileSync(rig.file("out")));
    expect(kept.length).toBeGreaterThan(10);
    expect(texts(kept)).toEqual(texts(frames(kept.length)));
    expect(JSON.parse(stdout)).toMatchObject({ tx_good_packets: kept.length, tx_errors: count - kept.length });
    expect(stderr).toMatch(/^[^\n]*cannot write: file too large[^\n]*\n$/);
  },
);

test("a pipe's reader may come late, and a slow one holds frames back and loses none", async (context) => {
  const rig = new Rig();
  const path = rig.fifo("wire", context);
  const port = await rig.start(`tx_pcap=${path}`);
  const tx = await port.openTx();
  let sent = 0;
  do rig.burst.push(rig.pool.fromBytes(frame(1000, sent++)));
  while (tx.transmit(rig.burst) === TxStatus.Sent);
  expect(rig.burst.free()).toBe(1000);
  expect(port.waitsForPipe).toBe(true);
  const far = await rig.attach(`rx_pcap=${path}`);
  await far.configure({ pool: rig.pool });
  await Promise.all([port.close(), far.start()]);
  expect(texts(await rig.receive(far))).toEqual(texts(frames(sent - 1, () => 1000)));
});

test("a pipe keeps its order over a restart, with frames too long for one write, and as its buffer is reused", async (context) => {
  const rig = new Rig();
  const far = await rig.start(`rx_pcap=${rig.fifo("wire", context)}`);
  const port = await rig.start(`tx_pcap=${rig.file("wire")}`);
  const sent = frames(1500, (number) => 60 + ((number * 1499) % 20_000));
  const received = rig.receive(far);
  const burst = new Burst(1);
  let tx = await port.openTx();
  for (const [number, bytes] of sent.entries()) {
    burst.push(rig.pool.fromBytes(bytes));
    while (tx.transmit(burst) === TxStatus.Full) await sleep(1);
    if (number !== 100) continue;
    await port.stop();
    await port.start();
    tx = await port.openTx();
  }
  burst.destroy();
  await port.close();
  expect(Buffer.concat(await received).equals(Buffer.concat(sent))).toBe(true);
});

test("a failure is reported while the port runs", async (context) => {
  const rig = new Rig();
  const far = await rig.attach(`rx_pcap=${rig.fifo("wire", context)}`);
  const port = await rig.start(`tx_pcap=${rig.file("wire")}`);
  await far.close();
  (await rig.send(port, frames(3))).flush();
  await expect.poll(() => rig.failures[0]?.message).toContain("the pipe's reader has gone");
  expect(port.stats()).toMatchObject({ txPackets: 0, txErrors: 3 });
});
