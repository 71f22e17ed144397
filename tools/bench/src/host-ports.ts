// Ports on the kernel's interfaces, in a private network, and memif.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  enterPrivateNetwork,
  Host,
  isInstalled,
  type Launch,
  NO_NETWORK,
  scratchFolder,
  sh,
  Testpmd,
  veth,
} from "@burstline/harness";
import { alternate, type Case, type Figure, median, race, type Side } from "./race.ts";

const DRIVERS = ["af_packet", "af_xdp", "tap"] as const;
const [NEAR, FAR] = ["198.18.0.1", "198.18.0.2"];
const ROUNDS = 3;

type Driver = (typeof DRIVERS)[number];

function transmit(driver: Driver): Promise<Figure> {
  enterPrivateNetwork();
  const launch = (side: Side): Launch => {
    if (driver !== "tap") veth(side);
    return { vdevs: [`net_${driver}0,iface=${side}0`], app: ["--port-topology=loop"] };
  };
  return race({ launch, engine: "txonly" });
}

/** Two hosts with a testpmd between them, made anew for each sample because DPDK's spins even when it is idle. */
async function betweenHosts(
  driver: Driver,
  side: Side,
  sample: (near: Host, far: Host) => Promise<number>,
  ourOptions: string[] = [],
): Promise<number> {
  enterPrivateNetwork();
  const names = ["near", "far"];
  if (driver !== "tap") for (const name of names) veth(name);
  const vdevs = names.map((name, id) => `net_${driver}${id},iface=${name}${driver === "tap" ? 1 : 0}`);
  const testpmd = await Testpmd.start({ dpdk: side === "dpdk", vdevs, app: side === "ours" ? ourOptions : [] });
  // DPDK's ports pass no TCP while the senders leave checksums and segmentation to them. Both get the same frames.
  for (const name of names) sh(`ethtool -K ${name}1 tx off tso off gso off`);
  const [near, far] = [
    await (await Host.create()).adopt("near1", `${NEAR}/24`),
    await (await Host.create()).adopt("far1", `${FAR}/24`),
  ];
  await testpmd.run("start");
  await sleep(200);
  const value = await sample(near, far);
  testpmd.child.kill("SIGKILL");
  await testpmd.exited;
  return value;
}

function read(pattern: RegExp, report: string): number {
  const found = pattern.exec(report);
  if (!found) throw new Error(`no result in: ${report}`);
  return Number(found[1]);
}

async function throughput(near: Host, far: Host): Promise<number> {
  await far.start("iperf3 --server --one-off --forceflush").prints("listening");
  return read(
    /([\d.]+) Mbits\/sec +receiver/,
    await near.run(`timeout 10 iperf3 --client ${FAR} --omit 1 --time 2 --format m`),
  );
}

async function roundTrip(near: Host): Promise<number> {
  const times = [...(await near.run(`ping -c 100 -i 0.01 -W 1 ${FAR}`)).matchAll(/time=([\d.]+)/g)].map(([, time]) =>
    Number(time),
  );
  if (times.length === 0) throw new Error("no ping was answered");
  return 1000 * median(times);
}

function memifLoop(side: Side): Launch {
  const socket = join(scratchFolder(), side);
  return { vdevs: ["server", "client"].map((role, id) => `net_memif${id},role=${role},socket=${socket}`) };
}

const without = (...tools: string[]): string | false =>
  NO_NETWORK || (tools.some((tool) => !isInstalled(tool)) && `it needs ${tools.join(" and ")}`);

export const hostPortCases: Case[] = [
  ...DRIVERS.map((driver) => ({
    name: `${driver}, txonly`,
    target: "0.9x",
    skip: NO_NETWORK,
    measure: () => transmit(driver),
  })),
  {
    name: "memif loop, io",
    target: "1.0x",
    skip: process.platform !== "linux" && "it needs Linux",
    measure: () => race({ launch: memifLoop, engine: "io", start: "start tx_first" }),
  },
  ...DRIVERS.map((driver) => ({
    name: `${driver}, iperf3`,
    skip: without("iperf3", "ethtool"),
    measure: () => alternate("Mbit/s", (side) => betweenHosts(driver, side, throughput), ROUNDS),
  })),
  ...DRIVERS.map((driver) => ({
    name: `${driver}, ping (less is better)`,
    skip: without("ping", "ethtool"),
    measure: () => alternate("µs", (side) => betweenHosts(driver, side, roundTrip), ROUNDS),
  })),
  {
    name: "af_packet, ping with --busy-poll",
    skip: without("ping", "ethtool"),
    measure: () => alternate("µs", (side) => betweenHosts("af_packet", side, roundTrip, ["--busy-poll"]), ROUNDS),
  },
];
