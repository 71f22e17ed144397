import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { mixedFrames, scratchFolder, Testpmd, waitFor, writeCapture } from "@burstline/harness";
import { COLLECTION_FLAGS, collectionsDuring } from "./collections.ts";
import { alternate, type Case, type Figure, type Side } from "./race.ts";

const NULLS = ["net_null0", "net_null1"];
const NOT_LINUX = process.platform !== "linux" && "it reads /proc";

async function withTestpmd(
  side: Side,
  vdevs: string[],
  read: (testpmd: Testpmd) => Promise<number>,
  node?: string[],
): Promise<number> {
  const testpmd = await Testpmd.start({ dpdk: side === "dpdk", vdevs, node, app: ["--no-flush-rx"] });
  const value = await read(testpmd);
  await testpmd.quit();
  return value;
}

function timeToPrompt(side: Side): Promise<number> {
  const began = performance.now();
  return withTestpmd(side, NULLS, async () => performance.now() - began);
}

async function memoryWhileForwarding(testpmd: Testpmd): Promise<number> {
  await testpmd.run("start");
  await sleep(1000);
  return testpmd.peakMegabytes();
}

export async function idleLoad(testpmd: Testpmd): Promise<number> {
  await testpmd.run("start");
  await sleep(1000);
  const before = testpmd.cpuSeconds();
  await sleep(4000);
  return (100 * (testpmd.cpuSeconds() - before)) / 4;
}

async function collections(): Promise<Figure> {
  const count = async (testpmd: Testpmd): Promise<number> => {
    let total = 0;
    const engines = ["io", "mac", "macswap", "5tswap", "txonly", "csum", "icmpecho", "rxonly", "flowgen"];
    const rule = "flow create 0 ingress pattern eth / end actions rss / mark id 1 / count / end";
    for (const setUp of [...engines.map((engine) => [`set fwd ${engine}`]), ["set fwd io", rule]]) {
      total += await collectionsDuring(testpmd, setUp);
    }
    return total;
  };
  return { unit: "", ours: await withTestpmd("ours", NULLS, count, COLLECTION_FLAGS) };
}

async function memoryForCapture(frames: number): Promise<Figure> {
  const path = join(scratchFolder(), "large.pcap");
  const sample = mixedFrames(1000);
  writeCapture(
    path,
    Array.from({ length: frames }, (_, index) => sample[index % sample.length]),
  );
  const replay = async (testpmd: Testpmd): Promise<number> => {
    await testpmd.run("start");
    await waitFor("the capture's end", async () => (await sleep(100, testpmd.count("TX-packets"))) === frames, 60);
    return testpmd.peakMegabytes();
  };
  return { unit: "MB", ours: await withTestpmd("ours", [`net_pcap0,rx_pcap=${path},tx_pcap=/dev/null`], replay) };
}

export const footprintCases: Case[] = [
  { name: "time to the prompt", target: "under 1x", measure: () => alternate("ms", timeToPrompt) },
  {
    name: "memory, two null ports",
    target: "under 200 MB",
    skip: NOT_LINUX,
    measure: () => alternate("MB", (side) => withTestpmd(side, NULLS, memoryWhileForwarding), 1),
  },
  { name: "memory, 37 MB capture", skip: NOT_LINUX, measure: () => memoryForCapture(48_000) },
  { name: "memory, 370 MB capture", target: "the same", skip: NOT_LINUX, measure: () => memoryForCapture(480_000) },
  {
    name: "load when idle, on a ring port",
    target: "under 5%",
    skip: NOT_LINUX,
    measure: () => alternate("%", (side) => withTestpmd(side, ["net_ring0"], idleLoad), 1),
  },
  { name: "collections while forwarding", target: "0", measure: collections },
];
