// DPDK's dpdk-proc-info and dpdk-dumpcap judge ours. They need huge pages, which the guest has of its own.
import { enterPrivateNetwork, Guest, NO_DPDK, NO_GUEST, Program, TESTPMD, Testpmd } from "@burstline/harness";
import { expect, test } from "vitest";

const SKIP = NO_GUEST || NO_DPDK;
const VDEVS = ["net_null0,no-rx=1", "net_null1,no-rx=1"];
const APP = ["--total-num-mbufs=2048", "--bitrate-stats=0", "--latencystats=1"];

const linesOf = (text) => text.split("\n").filter((line) => !/^(EAL:|Device \S+ is not driven)|no effect/.test(line));
/** Without the figures, or the spaces that pad them. */
const formOf = (text) => linesOf(text).map((line) => line.replace(/0x[\da-f]+|(\w\w:){5}\w\w|\d+ */g, "N"));

/** Ours may have more lines between them. */
function expectAllInOrder(ours, theirs) {
  let next = 0;
  for (const line of theirs) {
    expect(ours.slice(next)).toContain(line);
    next = ours.indexOf(line, next) + 1;
  }
}

test("proc-info and dumpcap print what DPDK's do", { timeout: 400_000 }, async ({ skip }) => {
  skip(SKIP, SKIP);
  enterPrivateNetwork();
  const guest = await Guest.boot({ megabytes: 1024, iommu: false });
  await guest.run(
    "echo 96 >/proc/sys/vm/nr_hugepages; mkdir -p /dev/hugepages; mount -t hugetlbfs none /dev/hugepages",
  );
  const eal = ["-l", "0-1", "--no-pci", ...VDEVS.map((device) => `--vdev=${device}`)];
  const dpdk = new Testpmd([...guest.wrapper, "stdbuf", "-o0", "dpdk-testpmd", ...eal, "--", "-i", ...APP]);
  await dpdk.prints("testpmd> ", 0, 180);
  const testpmds = [dpdk, await Testpmd.start({ vdevs: VDEVS, app: APP })];
  const both = async (line) => {
    const ours = new Program(["sh", "-c", `"$0" "$1" ctl ${line}`, process.execPath, TESTPMD], { cwd: guest.folder });
    await ours.exited;
    return [ours.output, await guest.run(line)];
  };
  for (const testpmd of testpmds) await testpmd.run("start tx_first", "stop");

  for (const options of ["--stats", "--xstats-name tx_good_bytes --metrics", "--xstats-ids 1,0", "--xstats-reset"]) {
    const [ours, theirs] = await both(`dpdk-proc-info --no-pci -- -p 3 ${options}`);
    expect(formOf(ours), options).toEqual(formOf(theirs));
  }
  const sections = "--show-tm --show-crypto --show-ring=MP_mb_pool_0 --show-mempool=mb_pool_0 --firmware-version";
  for (const options of [`--show-port ${sections}`, "--xstats", "--xstats --collectd-format --host-id dut"]) {
    // The ports differ in what they are set to, and the pools in how they are kept.
    const [ours, theirs] = (await both(`dpdk-proc-info --no-pci -- ${options}`)).map((text) =>
      formOf(text.replace(/(multicast mode|key \(hex\) :|ops_name).*/g, "$1")),
    );
    expectAllInOrder(ours, theirs);
  }

  const [ourList, theirList] = await both("dpdk-dumpcap -D");
  expect(linesOf(ourList)).toEqual(linesOf(theirList));
  for (const testpmd of testpmds) await testpmd.run("set fwd rxonly", "start");
  const [ours, theirs] = await both("dpdk-dumpcap -i 1 -a duration:1 -w x.pcapng");
  expect(linesOf(ours).sort()).toEqual(linesOf(theirs).sort());
});
