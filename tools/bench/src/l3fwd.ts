// The example router beside DPDK's l3fwd, on the same looped capture and the same routes.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ipFrame, isInstalled, NO_DPDK, Program, ROOT, scratchFolder, Testpmd, writeCapture } from "@burstline/harness";
import { NO_HUGE_PAGES } from "./huge-pages.ts";
import { type Case, type Figure, paired, rate, timeSlice } from "./race.ts";

const EXAMPLES = "/usr/share/dpdk/examples";
/** l3fwd's table holds 1,024. */
const ROUTES = 1000;
const FRAMES = 2000;
const FIRST_PCAP_MAC = "02:70:63:61:70:00";

const SKIP =
  NO_DPDK ||
  (!(existsSync(`${EXAMPLES}/l3fwd`) && ["make", "cc", "pkg-config", "dpdk-telemetry.py"].every(isInstalled)) &&
    "l3fwd is built from Debian's dpdk-doc, with libdpdk-dev, make and gcc") ||
  NO_HUGE_PAGES;

/** As it is, but that it asks for no checksum offloads and no RSS, which these ports lack. */
function buildL3fwd(): string {
  const folder = scratchFolder();
  for (const part of ["l3fwd", "common"]) cpSync(`${EXAMPLES}/${part}`, join(folder, part), { recursive: true });
  const main = join(folder, "l3fwd/main.c");
  const relaxed = readFileSync(main, "utf8")
    .replace("RTE_ETH_RX_OFFLOAD_CHECKSUM", "0")
    .replace("RTE_ETH_MQ_RX_RSS", "0");
  writeFileSync(main, relaxed);
  execFileSync("make", ["-C", join(folder, "l3fwd"), "shared"], { stdio: "pipe" });
  return join(folder, "l3fwd/build/l3fwd");
}

const subnet = (route: number): string => `${11 + ((route * 7) % 100)}.${(route * 13) % 256}.${route % 256}`;
const portOf = (route: number): number => (route >> 1) & 1;

function writeInputs(payloadOf: (index: number) => number): Record<"capture" | "ours" | "v4" | "v6", string> {
  const [capture, ours, v4, v6] = ["in.pcap", "router.conf", "v4", "v6"].map((name) => join(scratchFolder(), name));
  const routes = [...Array(ROUTES).keys()];
  const frame = (index: number): Buffer =>
    ipFrame({
      mac: FIRST_PCAP_MAC,
      protocol: index & 1 ? 17 : 6,
      destination: `${subnet((index * 7919) % ROUTES)}.9`,
      payload: Buffer.alloc(payloadOf(index)),
    });
  writeCapture(capture, [...Array(FRAMES).keys()].map(frame));
  const ports = [0, 1].map(
    (port) => `addr add 198.18.${port}.254/24 dev ${port}\nneigh add 198.18.${port}.9 lladdr 02:00:00:00:00:0${port}\n`,
  );
  writeFileSync(
    ours,
    [...ports, ...routes.map((each) => `route add ${subnet(each)}.0/24 via 198.18.${portOf(each)}.9\n`)].join(""),
  );
  writeFileSync(v4, routes.map((each) => `R${subnet(each)}.0/24 ${portOf(each)}\n`).join(""));
  writeFileSync(v6, "R2001:db8::/64 0\n");
  return { capture, ours, v4, v6 };
}

/** It cannot stop forwarding, so it is frozen between its slices. Returns what times one. */
async function startL3fwd(vdevs: readonly string[], v4: string, v6: string): Promise<() => Promise<number>> {
  const env = { ...process.env, RUNTIME_DIRECTORY: scratchFolder() };
  const eal = ["-l", "1", "--no-pci", "--in-memory", ...vdevs.map((device) => `--vdev=${device}`)];
  const app = ["-p", "3", "--config=(0,0,1),(1,0,1)", "--parse-ptype", `--rule_ipv4=${v4}`, `--rule_ipv6=${v6}`];
  const l3fwd = new Program(["stdbuf", "-o0", buildL3fwd(), ...eal, "--", ...app], { env });
  await l3fwd.prints("entering main loop", 0, 60);
  const telemetry = new Program(["stdbuf", "-o0", "env", "PYTHONUNBUFFERED=1", "dpdk-telemetry.py"], { env });
  const sent = async (): Promise<number> => {
    let total = 0;
    for (const port of [0, 1]) {
      const mark = telemetry.output.length;
      telemetry.child.stdin.write(`/ethdev/stats,${port}\n`);
      await telemetry.prints("}}", mark);
      total += Number(/"opackets": ?(\d+)/.exec(telemetry.output.slice(mark))?.[1]);
    }
    return total;
  };
  await sent();
  l3fwd.child.kill("SIGSTOP");
  return async () => {
    l3fwd.child.kill("SIGCONT");
    const measured = await timeSlice(sent);
    l3fwd.child.kill("SIGSTOP");
    await sleep(10);
    return measured;
  };
}

async function besideL3fwd(payloadOf: (index: number) => number): Promise<Figure> {
  const { capture, ours, v4, v6 } = writeInputs(payloadOf);
  const vdevs = [`net_pcap0,rx_pcap=${capture},infinite_rx=1`, "net_null1,no-rx=1"];
  const theirs = await startL3fwd(vdevs, v4, v6);
  const testpmd = await Testpmd.start({ vdevs, app: [`--forward-mode=${ROOT}examples/router.ts,config=${ours}`] });
  await rate(testpmd);
  return paired("Mpps", () => rate(testpmd), theirs);
}

export const l3fwdCases: Case[] = [
  { name: "router, looped capture", target: "1.0x", measure: () => besideL3fwd((index) => 6 + ((index * 37) % 1400)) },
  { name: "router, looped capture of short frames", measure: () => besideL3fwd(() => 18) },
].map((each) => ({ ...each, peer: "l3fwd", skip: SKIP }));
