import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readCapture, scratchFolder, Testpmd, waitFor, writeCapture } from "@burstline/harness";

/** Sends frames through a testpmd's pcap port, and returns what came out and what it printed. */
export async function replay(frames, { commands = [], app = [], ...launch } = {}) {
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), frames);
  const vdevs = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
  const testpmd = await Testpmd.start({ vdevs, cwd, app: ["--no-flush-rx", ...app], ...launch });
  await testpmd.run(...commands, "start");
  // What it prints of packets would get in the way of asking it.
  if (commands.some((line) => line.startsWith("set verbose"))) await sleep(500);
  await waitFor("the capture's end", async () => (await testpmd.count("RX-packets")) >= frames.length);
  await testpmd.run("stop");
  const status = await testpmd.quit();
  return { frames: readCapture(join(cwd, "out.pcap")), output: testpmd.output, status };
}

export const hex = (frames) => frames.map((frame) => frame.toString("hex"));
