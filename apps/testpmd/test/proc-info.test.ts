// test/guest/secondary-programs.test.ts compares the output with that of DPDK's own program.
import { execFile } from "node:child_process";
import { TESTPMD, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const CARD = ["--emulate", "18:00.0,model=e810"];

const ctl = (line) =>
  new Promise((resolve) => {
    const child = execFile(
      process.execPath,
      [TESTPMD, "ctl", ...line.split(" ")],
      { maxBuffer: 1 << 26 },
      (_, stdout, stderr) => resolve({ status: child.exitCode, stdout, stderr }),
    );
  });
const procInfo = (line) => ctl(`proc-info ${line}`);
const printed = async (line) => (await procInfo(line)).stdout;

/** Each port has sent 32 packets of 64 bytes, and received none. */
async function afterOneBurst(launch = {}) {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0,no-rx=1", "net_null1,no-rx=1"], ...launch });
  await testpmd.run("start tx_first", "stop");
  return testpmd;
}

test("a pasted line chooses its process, and says which options do nothing", async () => {
  await afterOneBurst({ eal: ["--file-prefix=edge"] });
  const line =
    "./build/app/dpdk-proc-info -c 1 -n 4 --proc-type=secondary --file-prefix edge -- -p 0x2 --stats --xstats";
  const { status, stdout, stderr } = await ctl(line);
  expect([status, stderr]).toEqual([
    0,
    "proc-info: these options have no effect here: -c, --proc-type, -n, --xstats\n",
  ]);
  expect(stdout.split("\n").slice(0, 7)).toEqual([
    "",
    "  ######################## NIC statistics for port 1  ########################",
    "  RX-packets: 0           RX-errors:  0           RX-bytes:  0         ",
    "  RX-nombuf:  0         ",
    "  TX-packets: 32          TX-errors:  0           TX-bytes:  2048      ",
    "",
    "  Stats reg  0 RX-packets: 0           RX-errors: 0           RX-bytes: 0         ",
  ]);
  expect(stdout).toContain("  Stats reg  0 TX-packets: 32          TX-bytes: 2048      \n");
  expect(await printed("--file-prefix=edge -p 2")).toBe(stdout);
  expect((await ctl("-f edge proc-info -- -p 2")).stdout).toBe(stdout);
  expect(await ctl("proc-info")).toMatchObject({ status: 0, stdout: expect.stringContaining("--xstats-ids IDLIST") });
  const mistakes = {
    "-- --stats": [3, "--file-prefix=edge"],
    "--file-prefix=edge -- -p 4": [1, "selects none of the ports: 0, 1"],
    "--file-prefix=edge --xstatz": [2, 'did you mean "--xstats"'],
    "-- --stats --file-prefix=edge": [2, 'before "--"'],
    "--stats -- -p 1": [2, 'after "--"'],
    "-- --edev-dump-xstats=0": [2, "no event devices"],
  };
  for (const [words, [status, text]] of Object.entries(mistakes))
    expect(await procInfo(words), words).toMatchObject({ status, stderr: expect.stringContaining(text) });
});

test("extended statistics go by name and by id, to collectd, and back to zero", async () => {
  const testpmd = await afterOneBurst();
  const rule = "#".repeat(52);
  expect(await printed("-- -p 1 --xstats")).toContain(
    (await testpmd.run("show port xstats 0")).match(/^rx_good.*/ms)[0],
  );
  expect(await printed("-- -p 1 --xstats-name tx_good_bytes")).toBe(
    "name:xstats-name:tx_good_bytes\n###### NIC statistics for port 0 , statistic name 'tx_good_bytes':\ntx_good_bytes: 3\n",
  );
  expect(await printed("-- -p 1 --xstats-id 3,1")).toBe(
    `###### NIC extended statistics for port 0  #########\n${rule}\ntx_good_bytes: 2048\ntx_good_packets: 32\n${rule}\n`,
  );
  expect(await printed("-- -p 1 --xstats-reset")).toContain("  NIC extended statistics for port 0 cleared");
  expect(await printed("-- --xstats=hide_zero --collectd-format --host-id dut")).toBe(
    [
      "packets-tx_good_packets N:32",
      "octets-tx_good_bytes N:2048",
      "packets-tx_q0_packets N:32",
      "octets-tx_q0_bytes N:2048",
    ]
      .map((end) => `PUTVAL dut/dpdkstat-port.1/if_tx_${end}\n`)
      .join(""),
  );
  expect(await printed("-- -p 1 --metrics")).toContain("No metrics to display");
});

test("metrics have each port's bit rates, and the latency of none", async () => {
  const app = ["-a", "--bitrate-stats=1", "--latencystats=1"];
  const testpmd = await Testpmd.start({ vdevs: ["net_null0"], app });
  await waitFor("a rate", async () => /peak_bits_in: [1-9]/.test(await testpmd.run("show port bitrate 0")));
  const [port, rest] = (await printed("-- --metrics")).split("###### Non port specific metrics  #########");
  expect(port).toMatch(/^###### metrics for port 0 {2}#.*max_latency_ns: 0\n.*peak_bits_in: [1-9]/s);
  expect(rest).toMatch(/max_latency_ns: [1-9].*peak_bits_in: 0\n/s);
});

test("rings, mempools and memory are shown", async () => {
  const testpmd = await afterOneBurst({ app: ["--total-num-mbufs=2048"] });
  const all = await printed("-- --show-ring=MP_mb_pool_0 --show-mempool mb_pool_0 --iter-mempool=mb_pool_0 --version");
  expect(all).toMatch(/ show - RING .*capacity \(2048\).* show - MEMPOOL .*Size 2048 .*avail \(2048\), in use \(0\)/s);
  expect(all.match(/^ Obj Content at \[0x\w+\], len=256$/gm)).toHaveLength(2048);
  expect(all).toMatch(/ {2}- iterated 2048 objects\n.*\nDPDK version: Burstline \d/);
  expect(await printed("-- --show-mempool")).toContain(await testpmd.run("dump mempool"));
  expect(await printed("-- -m")).toContain(`MEMORY_ZONES -------------\n${await testpmd.run("dump_memzone")}`);
  expect(await procInfo("-- --show-ring=x")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("MP_mb_pool_0"),
  });
});

test("a card shows all that it has, and a port that lacks something does not hide the next", async () => {
  const testpmd = await Testpmd.start({ eal: CARD, vdevs: ["net_null0"], app: ["--rxq=2", "--txq=2"] });
  const { status, stdout, stderr } = await procInfo(
    "-- --show-port --show-tm --firmware-version --show-rss-reta --show-module-eeprom --show-rx-descriptor 1:2:1",
  );
  expect([status, stderr.split("\n")]).toEqual([
    1,
    expect.arrayContaining([expect.stringContaining("port 1 has no module")]),
  ]);
  for (const text of [
    "===== Port 0 =====\n  - generic config\n\t  -- driver net_ice device 0000:18:00.0 socket 0\n\tLink ",
    "\t  -- 1 descriptors 0/",
    "  - Generic for port (1)\n\t  -- driver name net_null\n",
    "Ethdev port 1 firmware version: not available",
    "RSS RETA configuration: hash index=3, queue=1",
    "desc id 2 at [",
    await testpmd.run("show port 0 module_eeprom"),
  ])
    expect(stdout).toContain(text);
});

test("a committed hierarchy is shown with its nodes, and its leaves' counts", async () => {
  const testpmd = await Testpmd.start({ vdevs: ["net_null0,no-rx=1"] });
  await testpmd.run(
    "add port tm nonleaf node 0 100 -1 0 1 0 -1 1 0 0",
    "add port tm leaf node 0 0 100 0 1 1 -1 0 0xffffffff 3 0",
    "port tm hierarchy commit 0 no",
    "start tx_first",
  );
  await waitFor("the burst", async () => (await testpmd.count("TX-packets")) === 32);
  expect(await printed("-- --show-tm")).toMatch(
    /NODE 0\n.*leaf cman support.*NODE 100\n.*nonleaf sched max.*leaf nodes \(1\)\n.*node \(0\)\n {2}-- pkts \(32\) bytes \(2048\)/s,
  );
});
