import { join } from "node:path";
import { mixedFrames, NO_DPDK, scratchFolder, Testpmd, waitFor, writeCapture } from "@burstline/harness";
import { expect, test } from "vitest";
import { showBursts } from "../src/display/records.ts";

const BOTH = ["--record-core-cycles", "--record-burst-stats", "--no-flush-rx"];
const CYCLES = /cycles\/packet=([\d.]+) \(total cycles=(\d+) \/ total io packets=(\d+)\) at (\d+) MHz/;

/** Forwards 70 frames through each queue: two bursts of 32, and one of 6. */
async function replayed({ dpdk = false, queues = 1, app = BOTH, first = [] }) {
  const input = join(scratchFolder(), "in.pcap");
  writeCapture(input, mixedFrames(70));
  const vdevs = [`net_pcap0${`,rx_pcap=${input},tx_pcap=/dev/null`.repeat(queues)}`];
  const testpmd = await Testpmd.start({ dpdk, vdevs, app: [...app, `--rxq=${queues}`, `--txq=${queues}`] });
  await testpmd.run(...first, "start");
  await waitFor("the captures' ends", async () => (await testpmd.count("TX-packets")) === 70 * queues);
  return testpmd;
}

test.for([1, 2])("with %i queues, cycles and bursts are shown as DPDK shows them", async (queues, { skip }) => {
  skip(NO_DPDK !== false, `${NO_DPDK}`);
  const texts = [];
  for (const dpdk of [false, true]) {
    const testpmd = await replayed({ dpdk, queues });
    texts.push(await testpmd.run("stop"));
    await testpmd.quit();
  }
  // How often a queue was found empty differs from run to run.
  const steady = (text) =>
    text.replace(/RX-bursts.*/g, (line) => line.replace(/\d+(?=%| \[)/g, "N")).replace(CYCLES, "$3");
  expect(steady(texts[0])).toBe(steady(texts[1]));
  expect(texts[0]).toContain("TX-bursts : 3 [0% of 0 pkts + 66% of 32 pkts + 34% of 6 pkts]");
  const [, perPacket, cycles, packets] = CYCLES.exec(texts[0]);
  expect([Number(cycles) > 0, perPacket]).toEqual([true, (cycles / packets).toFixed(2)]);
});

test("the commands turn them on and off, and a clearing starts them again", async () => {
  const first = ["set record-core-cycles on", "set record-burst-stats on"];
  const testpmd = await replayed({ app: [], first });
  expect(await testpmd.run("show fwd stats all")).toMatch(/TX-bursts : 3 .*CPU cycles/s);
  expect(await testpmd.run(...first.map((line) => line.replace(/on$/, "off")), "show fwd stats all")).not.toMatch(
    /bursts|cycles/,
  );
  expect(await testpmd.run(...first, "clear fwd stats all", "stop")).not.toMatch(/TX-bursts|cycles/);
});

test("rarer sizes are shown together", () =>
  expect(showBursts("RX", [1, 2, 3, 0, 3])).toBe(
    "  RX-bursts : 9 [11% of 0 pkts + 33% of 2 pkts + 33% of 4 pkts + 23% of other]",
  ));
