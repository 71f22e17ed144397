// How nearly the modelled E810 holds a queue to its rate, under each program's own driver.
import { setTimeout as sleep } from "node:timers/promises";
import { NO_DPDK } from "@burstline/harness";
import { NO_MODEL_PEER, startOnModel } from "./modelled-card.ts";
import { type Case, paired, type Side } from "./race.ts";

const FRAME = 1024;
const WARM_UP_MS = 1000;
const SLICE_MS = 1000;

const commands = (rate: number): string[] => [
  `add port tm node shaper profile 0 1 0 0 ${rate} 0 0 0`,
  "add port tm nonleaf node 0 1000 -1 0 1 0 -1 1 0 0",
  ...[1, 2, 3].map((level) => `add port tm nonleaf node 0 ${1000 + level} ${999 + level} 0 1 ${level} -1 1 0 0`),
  "add port tm leaf node 0 0 1003 0 1 4 1 0 0xffffffff 0 0",
  "port tm hierarchy commit 0 no",
  "set fwd txonly",
  `set txpkts ${FRAME}`,
  "start",
];

/** In percent of the rate, over one second, by the MAC's own counter. */
async function sample(side: Side, rate: number): Promise<number> {
  const testpmd = await startOnModel(side, "e810", "safe-mode-support=1", "net_null9,no-rx=1");
  const read = async (): Promise<[time: number, frames: number]> => {
    const asked = performance.now();
    const counters = await testpmd.run("show port xstats 0");
    return [asked, Number(/tx_size_1024_to_1522_packets: (\d+)/.exec(counters)?.[1])];
  };
  await testpmd.run(...commands(rate));
  await sleep(WARM_UP_MS);
  await read();
  const [began, before] = await read();
  await sleep(SLICE_MS);
  const [ended, after] = await read();
  await testpmd.quit();
  return (100 * FRAME * (after - before)) / ((rate * (ended - began)) / 1000);
}

export const cardShapingCases: Case[] = [2, 100].map((megabytes) => ({
  name: `ice on the model, shaped to ${megabytes} MB/s`,
  target: "98 to 102%",
  measure: () => {
    const of = (side: Side) => () => sample(side, megabytes * 1e6);
    return paired("%", of("ours"), NO_DPDK || NO_MODEL_PEER ? undefined : of("dpdk"), 3);
  },
}));
