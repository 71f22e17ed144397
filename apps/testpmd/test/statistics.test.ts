import { execFileSync } from "node:child_process";
import { join } from "node:path";
import {
  commandLine,
  isInstalled,
  mixedFrames,
  runExample,
  scratchFolder,
  Testpmd,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { expect, onTestFinished, test } from "vitest";

const NULLS = ["net_null0", "net_null1"];

test("extended statistics by id and by name, and a frame with a capture's progress", async () => {
  const input = join(scratchFolder(), "in.pcap");
  writeCapture(input, mixedFrames(40));
  const testpmd = await Testpmd.start({ vdevs: [`net_pcap0,rx_pcap=${input},tx_pcap=/dev/null`], app: ["-a"] });
  await waitFor("the capture's end", async () => (await testpmd.count("TX-packets")) === 40);
  expect(await testpmd.run("show port xstat_names 0")).toMatch(/ 0 rx_good_packets\n +1 tx_good_packets\n/);
  expect(await testpmd.run("show port xstats 0 id 5,1")).toBe("rx_errors: 0\ntx_good_packets: 40\n");
  expect(await testpmd.run("show port xstats 0 name RX_Q0_packets")).toBe("rx_q0_packets: 40\n");
  expect(await testpmd.run("show port xstats 0 id 999")).toMatch(/ids 0 to \d+, not 999/);
  expect(await testpmd.run("show port xstats 0 name rx_erors")).toContain('did you mean "rx_errors"?');
  expect(await testpmd.run("show port bitrate 0")).toContain("only with --bitrate-stats");
  expect(await testpmd.run("monitor")).toMatch(/rx +0 pps +0 bps +40\n.*port 0, queue 0 +█+ 100% .*, done/s);
});

test("bit rates agree with the counters, and clearing those does not disturb them", async () => {
  const testpmd = await Testpmd.start({ vdevs: NULLS, app: ["-a", "--no-flush-rx", "--bitrate-stats=1"] });
  const rate = async (name) => Number(new RegExp(`${name}: (\\d+)`).exec(await testpmd.run("show port bitrate 0"))[1]);
  await waitFor("a rate", () => rate("mean_bits_in"));
  const peak = await rate("peak_bits_in");
  expect(peak).toBeLessThan(1.01 * 8 * (await testpmd.count("RX-bytes", 0)));
  expect(await testpmd.run("monitor")).toMatch(/net_null0 +rx +[1-9][\d.]* [kMG]pps.*lcore 1 +█/s);
  await testpmd.run("stop", "clear port stats all");
  await waitFor("the rate to fall", async () => (await rate("mean_bits_out")) === 0);
  expect(await rate("peak_bits_in")).toBeGreaterThanOrEqual(peak);
  expect(await rate("ewma_bits_out")).toBeGreaterThan(0);
  await testpmd.run("clear port bitrate all");
  expect(await rate("peak_bits_in")).toBe(0);
});

test("the example of the page on monitoring runs", async () => {
  const { printed, promised } = await runExample("docs/monitoring.md");
  expect(printed).toBe(promised);
});

test("in a real terminal the monitor follows a resize, and gives the screen back to q and to a signal", async ({
  skip,
}) => {
  skip(!isInstalled("tmux"), "tmux is not installed");
  const socket = join(scratchFolder(), "tmux");
  const tmux = (...words) =>
    execFileSync("tmux", ["-u", "-f", "/dev/null", "-S", socket, ...words], { encoding: "utf8" });
  const shows = (pattern) => waitFor(`${pattern}`, () => pattern.test(tmux("capture-pane", "-p")));
  const modes = () => tmux("display", "-p", "#{alternate_on} #{cursor_flag} #{wrap_flag}");
  const script = 'before=$(stty -g); "$@"; [ "$before" = "$(stty -g)" ] && echo restored; read _';
  const testpmd = commandLine({ vdevs: NULLS, app: ["-i", "-a"] });
  tmux("new", "-d", "-x", "80", "-y", "24", "sh", "-c", script, "sh", ...testpmd);
  onTestFinished(() => tmux("kill-server"));
  await shows(/testpmd>/);
  tmux("send", "monitor", "Enter");
  await shows(/^Burstline.{64}q quits$.*net_null0 +rx.*pps.*[▁-▇]$/msu);
  expect(modes()).toBe("1 0 0\n");
  tmux("resize-window", "-x", "100");
  await shows(/^Burstline.{84}q quits$/m);
  tmux("send", "q");
  await shows(/testpmd> monitor\ntestpmd>\s*$/);
  expect(modes()).toBe("0 1 1\n");

  tmux("send", "monitor", "Enter");
  await shows(/q quits/);
  const shell = tmux("display", "-p", "#{pane_pid}").trim();
  process.kill(Number(execFileSync("pgrep", ["-P", shell], { encoding: "utf8" })), "SIGTERM");
  await shows(/Bye...\nrestored/);
  expect(modes()).toBe("0 1 1\n");
});

test("clearing a port's counters clears what stop prints of it, and of it alone", async () => {
  const input = join(scratchFolder(), "in.pcap");
  writeCapture(input, mixedFrames(40));
  const vdevs = [0, 1].map((id) => `net_pcap${id},rx_pcap=${input},tx_pcap=/dev/null`);
  const testpmd = await Testpmd.start({ vdevs, app: ["-a"] });
  for (const port of [0, 1]) await waitFor("the end", async () => (await testpmd.count("TX-packets", port)) === 40);
  await testpmd.run("clear port stats 0");
  const totals = [...(await testpmd.run("stop")).matchAll(/[RT]X-packets: (\d+)/g)].map(([, count]) => Number(count));
  expect(totals).toEqual([0, 0, 40, 40, 40, 40]);
});
