import { execFileSync } from "node:child_process";
import { closeSync, openSync, readFileSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { readCapture, scratchFolder, Testpmd, waitFor, writeCapture } from "@burstline/harness";

const PCAP_HEADER_LENGTH = 24;

/** Makes a small capture a pipe that holds only its header, and returns what lets the frames follow. */
function holdBack(path) {
  const capture = readFileSync(path);
  rmSync(path);
  execFileSync("mkfifo", [path]);
  const pipe = openSync(path, "r+");
  writeSync(pipe, capture.subarray(0, PCAP_HEADER_LENGTH));
  return () => {
    writeSync(pipe, capture.subarray(PCAP_HEADER_LENGTH));
    closeSync(pipe);
  };
}

/** Sends frames through a testpmd's pcap port, and returns what came out and what it printed. */
export async function replay(frames, { commands = [], app = [], ...launch } = {}) {
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), frames);
  const verbose = commands.some((line) => line.startsWith("set verbose"));
  // DPDK's prompt would come in the middle of what it prints of the packets.
  const release = verbose && launch.dpdk ? holdBack(join(cwd, "in.pcap")) : undefined;
  const vdevs = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
  const testpmd = await Testpmd.start({ vdevs, cwd, app: ["--no-flush-rx", ...app], ...launch });
  await testpmd.run(...commands, "start");
  release?.();
  if (verbose) {
    await testpmd.prints("ol_flags");
    for (let length = 0; length !== testpmd.output.length; await sleep(500)) length = testpmd.output.length;
  }
  await waitFor("the capture's end", async () => (await testpmd.count("RX-packets")) >= frames.length);
  await testpmd.run("stop");
  const status = await testpmd.quit();
  return { frames: readCapture(join(cwd, "out.pcap")), output: testpmd.output, status };
}

export const hex = (frames) => frames.map((frame) => frame.toString("hex"));
