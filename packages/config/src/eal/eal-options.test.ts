import { expect, test } from "vitest";
import { defineOptions, ealHelp, flag, formatDevargs, parseEalOptions, uint } from "../index.ts";
import { parseCommandLine } from "./eal-options.ts";

function parse(line) {
  const options = parseEalOptions(line.split(" "));
  return {
    ...options,
    lcores: options.lcores?.map(({ id, cpus }) => `${id}@${cpus}`).join(" "),
    devices: [...options.devices].map((device) => `${device.type} ${formatDevargs(device)}`),
  };
}

test.each([
  [
    "-c3 -n 4 --socket-mem 1024,1024 --vdev eth_null0 --vdev=eth_null1,size=128 -- -i --forward=macswap",
    {
      lcores: "0@0 1@1",
      devices: ["virtual eth_null0", "virtual eth_null1,size=128"],
      ignored: ["-n", "--socket-mem"],
      rest: ["-i", "--forward=macswap"],
    },
  ],
  ["-cc --master-lcore 3 -w ff:ff.f", { lcores: "2@2 3@3", mainLcore: 3, devices: ["allowed 0000:ff:ff.f"] }],
  [
    "--lcores (0-1)@0 -m 256M --log-level=*:notice",
    { lcores: "0@0 1@0", memoryMb: 256, logLevels: [{ pattern: "*", kind: "glob", level: 6 }] },
  ],
  ["–l 1–2 –n4 –vdev ‘net_ring0’ – –i", { lcores: "1@1 2@2", devices: ["virtual net_ring0"], rest: ["–i"] }],
  ["-l 0@4,1@5 -m1G --no-pci", { lcores: "0@4 1@5", memoryMb: 1024, noPci: true }],
  ["-l 20-21 -R", { lcores: "0@20 1@21" }],
  ["-l 20-21 -R=10 --main-lcore 11", { lcores: "10@20 11@21", mainLcore: 11 }],
  ["--pci-blacklist 84:00.0 -b 0000:84:00.0", { devices: ["blocked 0000:84:00.0"] }],
  ["-a net_null0", { devices: ["virtual net_null0"] }],
  ["--force-max-simd-bitwidth=64", { maxSimdBitwidth: 64, lcores: undefined, noPci: false, help: false }],
  ["--mbuf-pool-ops-name=bucket", { poolOps: "bucket", ignored: [] }],
  ["--mbuf-pool-ops-name=stack", { poolOps: undefined, ignored: ["--mbuf-pool-ops-name"] }],
  ["--force-max-simd-bitwidth=0 -m 0", { maxSimdBitwidth: undefined, memoryMb: undefined }],
  [
    "--proc-type=auto --file-prefix a --huge-unlink --syslog local0 -S 3 --in-mem",
    { filePrefix: "a", ignored: ["--huge-unlink", "--syslog", "-S", "--in-memory"] },
  ],
  ["-d @acme/pmd -d ./lib", { drivers: ["@acme/pmd", "./lib"], ignored: [] }],
  ["--sys local0 --sysctl-file a", { sysctlFiles: ["a"], ignored: ["--sys"] }],
  ["-h -v", { help: true, version: true }],
  ["--log-level=help", { help: true, logLevels: [] }],
])("reads %s", (line, expected) => {
  expect(parse(line)).toMatchObject(expected);
});

test.each([
  "librte_net_null.so",
  "/opt/librte_pmd_ice.so.20.0",
  "/usr/lib/x86_64-linux-gnu/dpdk/pmds-23.0/",
  "/usr/lib64/dpdk-pmds",
  "./build/drivers",
  "/usr/local/lib64",
])("-d %s is DPDK's, and has no effect", (path) => {
  expect(parse(`-d ${path}`)).toMatchObject({ drivers: [], ignored: [`-d ${path}`] });
});

test.each([
  "-i",
  "--i",
  "-a",
  "-a -- -i",
  "--interactive",
  "--burst=8",
  "-nb-cores=2",
  "-rxq=2",
  "--stats-period 1",
  "start",
])("%s before the separator says where it belongs", (line) => {
  expect(() => parse(`--vdev net_null0 ${line}`)).toThrow('Application options go after "--"');
});

const application = defineOptions({
  interactive: flag({ short: "i" }),
  "auto-start": flag({ short: "a" }),
  "socket-num": uint(),
  rxq: uint(),
  rxd: uint(),
  numa: flag(),
  "disable-rss": flag(),
  "enable-lro": flag(),
  "enable-rx-cksum": flag(),
  "no-flush-rx": flag(),
});
const AFTER = 'an application option, so it goes after "--"';
const BEFORE = 'an EAL option, so it goes before "--"';

test.each([
  ["--rxq=2", `--rxq is ${AFTER}`],
  ["-rxq 2", `--rxq is ${AFTER}`],
  ["--socket-num=0", `--socket-num is ${AFTER}`],
  ["--numa", `--numa is ${AFTER}`],
  ["--i", `-i is ${AFTER}`],
  ["-ia", `-i is ${AFTER}`],
  ["--rxqq=2", 'unknown option "--rxqq"; did you mean "--rxq"? That is an application option, and goes after "--"'],
  ["-a -i", '-a needs a value. Without one it is an application option, and goes after "--"'],
  ["--vdev -- -i", "--vdev needs a value"],
  ["--vdev net_null0, size=64", 'unexpected word "size=64": a space has ended the value of --vdev'],
  ["--no-pcie", 'unknown option "--no-pcie"; did you mean "--no-pci"?'],
  ["--bogus", 'unknown option "--bogus"'],
  ["-- --vdev=net_null0", `--vdev is ${BEFORE}`],
  ["-- -l 0-1", `-l is ${BEFORE}`],
  ["-- -n4", `-n is ${BEFORE}`],
  ["-- --vdve=x", 'unknown option "--vdve"; did you mean "--vdev"? That is an EAL option, and goes before "--"'],
  ["-- -a 18:00.0", 'unexpected word "18:00.0". With a value, -a is an EAL option, and goes before "--"'],
  ["-- --rxx=2", 'unknown option "--rxx"; did you mean "--rxq" or "--rxd"?'],
  ["-- --rxq = 2", 'unexpected word "2": a space has ended the value of --rxq'],
  ["-- rxq=2", 'unexpected word "rxq=2"; did you mean "--rxq"?'],
  ["-- --numa on", 'unexpected word "on": --numa takes no value'],
  ["-- --rxq", "--rxq needs a value"],
  ["-- --enable-rss", 'unknown option "--enable-rss"'],
  ["-- --enable-tx-cksum", 'unknown option "--enable-tx-cksum"'],
  ["-- --flush-rx", 'unknown option "--flush-rx"'],
  ["-- --noflush-rx", 'unknown option "--noflush-rx"; did you mean "--no-flush-rx"?'],
])("with both sides known, %s gets just the hint that fits", (line, message) => {
  expect(() => parseCommandLine(line.split(" "), application)).toThrow(expect.objectContaining({ message }));
});

test("what follows a second separator is said to have no effect", () => {
  const { values, ignored } = parseCommandLine("-n 4 -- -i -- --rxq=2".split(" "), application);
  expect([values.interactive, ignored]).toEqual([true, ["-n", '"--rxq=2" (after a second "--")']]);
});

test.each([
  ["-c 3 -l 0-1", "give only one"],
  ["-l 0 --lcores 0", "give only one"],
  ["-c 0", "selects no core"],
  ["-l 1-2 --main-lcore 0", "0 is not among the lcores (1,2)"],
  ["-l 0@1 -R", "needs a plain list"],
  ["-a 05:00.0 -b 06:00.0", "cannot be used together"],
  ["-b net_null0", "is not a PCI address"],
  ["--vdev net_null0 --vdev net_null0,size=64", '--vdev: device "net_null0" is given twice'],
  ["--vdev 05:00.0", "not a virtual device"],
  ["--proc-type=secondary", "belongs to one process"],
  ["-m lots", '-m: "lots" is not a size'],
  ["--force-max-simd-bitwidth=100", "power of two"],
  ["--vdve net_null0", 'did you mean "--vdev"?'],
])("refuses %s", (line, message) => {
  expect(() => parse(line)).toThrow(message);
});

test("the help covers options with and without an effect, in 100 columns", () => {
  expect(ealHelp()).toMatch(/--vdev DEVICE.*no effect here.*--no-huge/s);
  expect(
    Math.max(
      ...ealHelp()
        .split("\n")
        .map((line) => line.length),
    ),
  ).toBeLessThanOrEqual(100);
});
