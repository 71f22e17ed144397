import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  codeBlocks,
  ipFrame,
  ROOT,
  readCapture,
  runExample,
  scratchFolder,
  Testpmd,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";

const PAGE = "docs/meters.md";

test("the page's program prints what it promises", async () => {
  const { printed, promised } = await runExample(PAGE, ROOT);
  expect(printed).toBe(promised);
});

test("the page's pipeline tags by colour", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "tiers.ts"), codeBlocks(PAGE, "ts")[1]);
  // They come in one burst, so the buckets earn nothing meanwhile.
  writeCapture(join(cwd, "in.pcap"), Array(30).fill(ipFrame({ payload: Buffer.alloc(1000 - 42) })));
  const vdevs = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
  const testpmd = await Testpmd.start({ cwd, vdevs, app: ["--forward-mode=./tiers.ts"] });
  await testpmd.run("start");
  await waitFor("the capture", async () => (await testpmd.count("RX-packets")) === 30);
  await testpmd.quit();
  const priorities = readCapture(join(cwd, "out.pcap")).map((frame) => frame[14] >> 5);
  expect(priorities.sort()).toEqual([...Array(10).fill(0), ...Array(10).fill(5)]);
});
