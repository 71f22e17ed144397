import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readCapture, scratchFolder, Testpmd, waitFor, writeCapture } from "@burstline/harness";

/** Sends frames through a testpmd's pcap port, and returns what came out and what it printed. */
export async function replay(frames, { commands = [], app = [], ...launch } = {}) {
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), frames);
  const vdevs = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
  const testpmd = await Testpmd.start({ vdevs, cwd, app: ["--no-flush-rx", ...app], ...launch });
  await testpmd.run(...commands);
  if (commands.some((line) => line.startsWith("set verbose"))) {
    // What DPDK prints of packets can come in the middle of its prompt, so wait for the end of that.
    testpmd.child.stdin.write("start\n");
    await testpmd.prints("ol_flags");
    for (let length = 0; length !== testpmd.output.length; await sleep(500)) length = testpmd.output.length;
  } else await testpmd.run("start");
  await waitFor("the capture's end", async () => (await testpmd.count("RX-packets")) >= frames.length);
  await testpmd.run("stop");
  const status = await testpmd.quit();
  return { frames: readCapture(join(cwd, "out.pcap")), output: testpmd.output, status };
}

export const hex = (frames) => frames.map((frame) => frame.toString("hex"));
