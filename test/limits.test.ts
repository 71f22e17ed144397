// Input past a stated limit is refused by name, in little time and little memory.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { commandLine, hexBytes, Program, ROOT, scratchFolder, TESTPMD } from "@burstline/harness";
import { expect, test } from "vitest";

const ENDLESS = "/dev/zero";
const MOST_MEGABYTES = 300;
const MOST_CPU_SECONDS = 5;
const NODE = [
  "--max-old-space-size=100",
  "--import",
  `data:text/javascript,import { isMainThread } from "node:worker_threads";
    if (isMainThread) process.on("exit", () => console.error("USED " + JSON.stringify(process.resourceUsage())))`,
];

function saved(name, contents) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, contents);
  return path;
}

/** A gigabyte of zeros after `head`, in a megabyte. */
const bomb = (head = "") =>
  Buffer.concat([gzipSync(hexBytes(head)), ...Array(64).fill(gzipSync(Buffer.alloc(16 << 20)))]);

function firmware(name, put) {
  const folder = scratchFolder();
  mkdirSync(join(folder, "intel/ice/ddp"), { recursive: true });
  put(join(folder, "intel/ice/ddp", name));
  return { eal: ["--emulate=18:00.0,model=e810", `--firmware-dir=${folder}`, "-a", "18:00.0"] };
}

const PCAP = "d4c3b2a1 02000400 00000000 00000000 ffff0000 01000000";
const PCAPNG = "0a0d0d0a 1c000000 4d3c2b1a 01000000 ffffffff ffffffff 1c000000";
const capture = (contents) => ({ vdevs: [`net_pcap0,rx_pcap=${saved("in", contents)}`] });
const withPort = (...app) => ({ vdevs: ["net_null0"], app });
const card = (args) => ({ eal: [`--emulate=18:00.0,model=e810,${args}`] });

const CASES = {
  "a long device": [() => ({ vdevs: [`net_null0,size=${"1".repeat(100_000)}`] }), /65536|65,536/],
  "nested devices": [() => ({ vdevs: [`net_failsafe0,${"dev(".repeat(10_000)}${")".repeat(10_000)}`] }), /32/],
  "a long core list": [() => ({ lcores: "0,".repeat(20_000) }), /16384/],
  "an endless file of commands": [() => withPort(`--cmdline-file=${ENDLESS}`), /16 MiB/],
  "a long command": [() => withPort(`--cmdline-file=${saved("long", "show ".repeat(3e6))}`), /65536/],
  "a long flow rule": [
    () =>
      withPort(
        `--cmdline-file=${saved("rule", `flow create 0 ingress pattern ${"vlan / ".repeat(9000)}end actions drop / end`)}`,
      ),
    /at most/,
  ],
  "an endless file of peers": [() => withPort(`--eth-peers-configfile=${ENDLESS}`), /16 MiB/],
  "an endless sysctl file": [() => withPort(`--sysctl-file=${ENDLESS}`), /16 MiB/],
  "too many sysctls": [() => withPort(`--sysctl-file=${saved("many", "a.b=1\n".repeat(2e6))}`), /65536|65,536/],
  "an endless iovctl.conf": [() => card(`iovctl=${ENDLESS}`), /MiB/],
  "nested comments in iovctl.conf": [() => card(`iovctl=${saved("deep", "/*".repeat(400_000))}`), /32/],
  "nested sections in iovctl.conf": [() => card(`iovctl=${saved("deep", "PF {".repeat(200_000))}`), /deep:1/],
  "an endless NVM": [() => card(`nvm=${ENDLESS}`), /dev\/zero/],
  "a long route": [
    () => withPort(`--forward-mode=${ROOT}examples/router.ts,config=${saved("routes", "route ".repeat(5e6))}`),
    /MiB/,
  ],
  "a frame of 4 GB in a pcap": [() => capture(bomb(`${PCAP} 00000000 00000000 f0ffffff f0ffffff`)), /4294967280/],
  "a block of 4 GB in a pcapng": [() => capture(bomb(`${PCAPNG} 06000000 f0ffffff`)), /4294967280/],
  "an endless DDP package": [() => firmware("ice.pkg", (path) => symlinkSync(ENDLESS, path)), /ice\.pkg/],
  "a DDP package that unpacks to 1 GB": [() => firmware("ice.pkg.gz", (path) => writeFileSync(path, bomb())), /16 MB/],
  "a DDP package that asks for a window of 1 GB": [
    () =>
      firmware("ice.pkg.zst", (path) =>
        writeFileSync(path, hexBytes(`28b52ffd 0000 090000 00 28b52ffd 00a0 ${"080000 00".repeat(50)} 090000 00`)),
      ),
    /window/,
  ],
  "an endless file to decode": [() => [process.execPath, ...NODE, TESTPMD, "decode", ENDLESS], /dev\/zero/],
};

test.skipIf(process.platform === "win32").for(Object.keys(CASES))("%s", async (name) => {
  const [make, cause] = CASES[name];
  const launch = make();
  const program = new Program(Array.isArray(launch) ? launch : commandLine({ ...launch, node: NODE }));
  program.child.stdin.end();
  const status = await program.exited;
  const [, printed, used = "{}"] = /^(.*?)(?:USED (.*))?$/s.exec(program.output);
  expect(printed).toMatch(cause);
  expect(printed).not.toMatch(/\n +at /);
  expect(printed.length).toBeLessThan(4000);
  expect(status).toBe(1);
  const { maxRSS, userCPUTime } = JSON.parse(used);
  expect(maxRSS / 1024).toBeLessThan(MOST_MEGABYTES);
  expect(userCPUTime / 1e6).toBeLessThan(MOST_CPU_SECONDS);
});
