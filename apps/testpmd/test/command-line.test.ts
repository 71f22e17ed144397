import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  commandLine,
  mixedFrames,
  Program,
  ROOT,
  readCapture,
  scratchFolder,
  TESTPMD,
  Testpmd,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";
import { hex } from "./replay.js";

/** Runs a command line as it is typed, with no input, among these files. */
async function typed(line, files = {}) {
  const cwd = scratchFolder();
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(cwd, name), contents);
  const program = new Program([process.execPath, TESTPMD, ...line.split(" ")], { cwd });
  program.child.stdin.end();
  return { status: await program.exited, output: program.output };
}

const NULLS = "--vdev net_null0 --vdev net_null1 --";

test.each([
  [
    "-c3 -n 4 --socket-mem 1024,1024 --vdev eth_null0 -- -i --forward=macswap",
    /no effect here: -n, --socket-mem\n.*Set macswap/s,
  ],
  [
    "-c 0x30000000000000003 --master-lcore 0 -w ff:ff.f --vdev net_null0 -- --coremask=0x10000000000000000",
    /unpinned.*0000:ff:1f.7|Logical Core 64/s,
  ],
  [
    "-l 0 -d librte_net_null.so --vdev net_null0 -- -burst=8 --txqflags=0xf01",
    /no effect here: -d librte_net_null.so, --txqflags.*packets\/burst=8/s,
  ],
  ["-m 64 --vdev net_ring0 -- --portmask=0xff --port-topology=loop --tx-first", /TX-packets: [1-9]/],
  [
    `${NULLS} --duration=1 --stats-period=1 --display-xstats=rx_q0_packets`,
    /Port statistics.*rx_q0_packets.*Accumulated/s,
  ],
  [`${NULLS} -i --stats-period=1 --rxd=512`, /no effect here: --stats-period.*descriptors has no effect/s],
  ["--help", /Usage: testpmd.*--vdev.*--forward-mode/s],
  ["--version", /^Burstline testpmd \d+\.\d+\.\d+\n$/],
  ["-- -i", /No probed ethernet devices.*testpmd> /s],
])("%s runs", async (line, pattern) =>
  expect(await typed(line)).toEqual({ status: 0, output: expect.stringMatching(pattern) }),
);

test.each([
  ["--vdev net_nul0", 'net_nul0: no driver has this name; did you mean "net_null"?'],
  ["dumpcap -D", 'did you mean "ctl dumpcap"?'],
  ["--vdev net_null0,size=abc", 'net_null0: size: "abc" is not'],
  ["--vdev net_null0 -i", '"--"'],
  [`${NULLS} --burst=100000`, "--burst"],
  [`${NULLS} --forward-mode=macswop`, 'did you mean "macswap"?'],
  [`${NULLS} --forward-mode=./absent.ts`, "absent.ts: no such file"],
  [`${NULLS} --forward-mode=txonly --txpkts=4000`, "a segment of 4000 bytes exceeds"],
  [`-l 0-1 ${NULLS} --nb-cores=4`, "--nb-cores: nb fwd cores 4 > 1"],
  [`${NULLS} --portmask=0x10`, "--portmask: Invalid port 4"],
  [`${NULLS} --rx-offloads=0x10`, "net_null0: it has no rx offload TCP_LRO"],
  [`${NULLS} --txq=0`, "io needs queues that the ports lack"],
  ["--vdev net_ring0 -- --rxq=17", "cannot have 17 rx queues: the most is 16"],
  [`-m 32 ${NULLS} --total-num-mbufs=100000`, "no room in the arena for mempool mb_pool_0"],
  [`${NULLS} --cmdline-file=absent`, "absent: no such file or directory"],
  [`${NULLS} --cmdline-file=bad`, "bad:2: Command not found"],
  [`${NULLS} --cmdline-file=loop`, "files may load each other 16 deep"],
  [`${NULLS} --eth-peers-configfile=bad`, 'bad:1: "set fwd mac" is not a MAC address'],
  ["-d ./absent.js", "-d: ./absent.js: no such file"],
])("%s is refused", async (line, cause) => {
  const { status, output } = await typed(line, { bad: "set fwd mac\nfrobnicate\n", loop: "load loop\nload loop\n" });
  expect([status, output, /^\s+at /m.test(output)]).toEqual([1, expect.stringContaining(cause), false]);
});

test.each([
  [
    "a BOM, CRLF, comments and capitals",
    Buffer.from("\ufeff# set-up\r\n\r\n  SET Fwd MAC   # why\r\ntestpmd> set burst 4"),
  ],
  ["UTF-16", Buffer.from("\ufeffset fwd mac\r\nset burst 4\r\n", "utf16le")],
])("commands with %s read as clean ones, from a file or from a pipe", async (_, script) => {
  const piped = await Testpmd.start({});
  piped.child.stdin.end(script);
  await piped.exited;
  for (const { output } of [piped, await typed("-- -i --cmdline-file=script", { script })]) {
    expect(output).toMatch(/Set mac packet forwarding mode.*burst set to 4/s);
    expect(output).not.toMatch(/not found|Bad arg/);
  }
});

test("peers come from a file, and then from options", async () => {
  const peers = "02:00:00:00:0a:00\r\n\r\n02-00-00-00-0A-01 # second\r\n";
  const { output } = await typed(`${NULLS} --eth-peers-configfile=peers --eth-peer=0,020000000b00`, { peers });
  expect(output.match(/peer=.*/g)).toEqual(["peer=02:00:00:00:0A:01", "peer=02:00:00:00:0B:00"]);
});

test("-d loads another party's driver", async () => {
  const driver = `import { nullDriver } from ${JSON.stringify(`file://${ROOT}packages/pmd-memory/dist/index.js`)};
    export default { ...nullDriver, name: "net_other", aliases: [] };`;
  const { output } = await typed("-d ./other.mjs --vdev net_other0 -- -i --cmdline-file=show", {
    "other.mjs": driver,
    show: "show port info 0",
  });
  expect(output).toContain("Driver name: net_other");
});

test.each(["SIGINT", "SIGTERM"])("after %s the output is whole", async (signal) => {
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), mixedFrames(300));
  const program = new Program(
    commandLine({ vdevs: ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"], app: ["--stats-period=1"] }),
    { cwd },
  );
  await program.prints("TX-packets: 300");
  program.child.kill(signal);
  expect([await program.exited, hex(readCapture(join(cwd, "out.pcap")))]).toEqual([0, hex(mixedFrames(300))]);
});

test("with no input to wait for, a capture is forwarded to its end", async () => {
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), mixedFrames(30_000));
  const { status } = await typed(`--vdev net_pcap0,rx_pcap=${cwd}/in.pcap,tx_pcap=${cwd}/out.pcap`);
  expect([status, readCapture(join(cwd, "out.pcap")).length]).toEqual([0, 30_000]);
});

test("a full disk is an error", async ({ skip }) => {
  skip(!existsSync("/dev/full"), "there is no /dev/full");
  const { status, output } = await typed("--vdev net_pcap0,tx_pcap=/dev/full -- --tx-first");
  expect([status, output]).toEqual([1, expect.stringMatching(/\/dev\/full.*(full|space)/)]);
});

test("a capture can be piped in", async ({ skip }) => {
  skip(!existsSync("/dev/stdin"), "there is no /dev/stdin");
  const cwd = scratchFolder();
  writeCapture(join(cwd, "in.pcap"), mixedFrames(500));
  const testpmd = commandLine({ vdevs: ["net_pcap0,rx_pcap=/dev/stdin,tx_pcap=out.pcap"] });
  const program = new Program(["sh", "-c", 'gzip <in.pcap | "$@"', "sh", ...testpmd], { cwd });
  expect([await program.exited, hex(readCapture(join(cwd, "out.pcap")))]).toEqual([0, hex(mixedFrames(500))]);
});
