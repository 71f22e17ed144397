// Two Linux hosts in private networks, and what stands between them.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  enterPrivateNetwork,
  Host,
  isInstalled,
  type Launch,
  NO_NETWORK,
  ROOT,
  scratchFolder,
  sh,
  Testpmd,
  veth,
} from "@burstline/harness";

export const DRIVERS = ["af_packet", "af_xdp", "tap"] as const;
export type Driver = (typeof DRIVERS)[number];

const NAMES = ["near", "far"];
const SETTLING_MS = 300;

export interface Lab {
  readonly near: Host;
  readonly far: Host;
  /** The far host's. */
  readonly address: string;
}

export type Sample<T> = (lab: Lab, testpmd?: Testpmd) => Promise<T>;

export interface Middle extends Launch {
  readonly driver?: Driver;
  /** The hosts are on two subnets. */
  readonly routes?: boolean;
  /** The hosts checksum and cut their own frames, without which DPDK's ports and af_xdp pass no TCP. */
  readonly withoutOffloads?: boolean;
}

export const without = (...tools: string[]): string | false =>
  NO_NETWORK || (tools.some((tool) => !isInstalled(tool)) && `it needs ${tools.join(" and ")}`);

async function adoptHosts(routes: boolean): Promise<Lab> {
  const subnets = routes ? ["198.18.0", "198.18.1"] : ["198.18.0", "198.18.0"];
  const hosts: Host[] = [];
  for (const [index, name] of NAMES.entries()) {
    hosts.push(await (await Host.create()).adopt(`${name}1`, `${subnets[index]}.${index + 1}/24`));
    if (routes) await hosts[index].run(`ip route add default via ${subnets[index]}.254`);
  }
  return { near: hosts[0], far: hosts[1], address: `${subnets[1]}.2` };
}

function routerOption(): string {
  const config = join(scratchFolder(), "router.conf");
  writeFileSync(config, "addr add 198.18.0.254/24 dev 0\naddr add 198.18.1.254/24 dev 1\n");
  return `--forward-mode=${ROOT}examples/router.ts,config=${config}`;
}

/** A new process for each sample, so that the figure includes its warming up. */
export async function throughTestpmd<T>(middle: Middle, sample: Sample<T>): Promise<T> {
  const { driver = "af_packet", routes = false, withoutOffloads, app = [] } = middle;
  enterPrivateNetwork();
  if (driver !== "tap") for (const name of NAMES) veth(name);
  const vdevs = NAMES.map((name, id) => `net_${driver}${id},iface=${name}${driver === "tap" ? 1 : 0}`);
  const testpmd = await Testpmd.start({ ...middle, vdevs, app: routes ? [...app, routerOption()] : app });
  if (withoutOffloads) for (const name of NAMES) sh(`ethtool -K ${name}1 tx off tso off gso off`);
  const lab = await adoptHosts(routes);
  await testpmd.run("start");
  await sleep(SETTLING_MS);
  const value = await sample(lab, testpmd);
  testpmd.child.kill("SIGKILL");
  await testpmd.exited;
  return value;
}

/** Through Linux's bridge, or its forwarding. */
export async function throughKernel<T>(routes: boolean, sample: Sample<T>): Promise<T> {
  enterPrivateNetwork();
  for (const name of NAMES) veth(name);
  sh(routes ? "echo 1 >/proc/sys/net/ipv4/ip_forward" : "ip link add name bridge0 up type bridge");
  for (const [index, name] of NAMES.entries())
    sh(routes ? `ip addr add 198.18.${index}.254/24 dev ${name}0` : `ip link set dev ${name}0 master bridge0`);
  return sample(await adoptHosts(routes));
}
