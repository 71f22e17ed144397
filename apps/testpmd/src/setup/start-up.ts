// From a parsed command line to ports that are ready to forward.
import { BurstlineError, type Devargs, type EalOptions, parseDevargs, parseMac, within } from "@burstline/config";
import { BitRateMeter } from "@burstline/control";
import { arena, Mempool, readLines, setLogLevel, setMaxSimdBitwidth } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { adviseHugePages, isLinux } from "@burstline/linux";
import type { PciBus } from "@burstline/pci";
import { findEngine } from "../forwarding/engine.ts";
import { Forwarding } from "../forwarding/forwarding.ts";
import { Selection } from "../forwarding/selection.ts";
import { terminal } from "../output.ts";
import { PortManager } from "../ports/port-manager.ts";
import { loadSysctlFiles, warnOfAbsentDevices } from "../sysctl/files.ts";
import type { Testpmd } from "../testpmd.ts";
import type { AppOptions } from "./app-options.ts";
import { BUILT_IN_DRIVERS, importDrivers } from "./drivers.ts";
import { Lcores } from "./lcores.ts";
import { startMetrics } from "./observers.ts";
import { startPci } from "./pci.ts";

const MEGABYTE = 1 << 20;
/** An mbuf costs memory only once it has been used, so the default can be generous. */
const DEFAULT_MBUFS = 131_072;
const MBUF_OVERHEAD = 256;

function createPool(eal: EalOptions, options: AppOptions): Mempool {
  const limit = arena.setLimit((eal.memoryMb ?? Number.POSITIVE_INFINITY) * MEGABYTE);
  const bufferSize = options["mbuf-size"];
  const count =
    options["total-num-mbufs"] ?? Math.min(DEFAULT_MBUFS, Math.floor(limit / 2 / (bufferSize + MBUF_OVERHEAD)));
  terminal.warn(`testpmd: create a new mbuf pool <mb_pool_0>: n=${count}, size=${bufferSize}, socket=0`);
  // Blocks cost nothing until a port asks for one, and such a port may be attached at any time.
  const ops = eal.poolOps ?? "bucket";
  const pool = within("-m, --total-num-mbufs, --mbuf-size and --mbcache", () =>
    Mempool.create("mb_pool_0", { count, bufferSize, cacheSize: options.mbcache, ops }),
  );
  if (isLinux) adviseHugePages(pool.region);
  return pool;
}

/** Those of the allow list, or, with none, all that are not blocked. */
async function pciDevices({ devices, noPci }: EalOptions, bus: PciBus): Promise<Devargs[]> {
  const listed = [...devices.entries("pci")];
  if (devices.count("allowed") === 0) {
    return (await bus.scan())
      .filter((address) => !listed.some(({ name }) => name === address))
      .map((address) => parseDevargs(address));
  }
  const absent = listed.filter(({ name }) => !bus.identify(name));
  for (const { name } of absent) {
    terminal.warn(`EAL: Warning: ${name} is left out: ${noPci ? "--no-pci is given" : "there is no such PCI device"}`);
  }
  return listed.filter((device) => !absent.includes(device));
}

async function attachDevices(eal: EalOptions, { ports, pci }: Testpmd): Promise<void> {
  // PCI devices first, as in DPDK, so that a virtual device can take one over.
  for (const device of [...(await pciDevices(eal, pci.bus)), ...eal.devices.entries("vdev")])
    await ports.attach(device);
  if (ports.all.length === 0) terminal.warn("testpmd: No probed ethernet devices. Add one, such as --vdev=net_null0");
}

function selectWhatForwards({ forwarding }: Testpmd, options: AppOptions): void {
  const { selection } = forwarding;
  const option = <Name extends keyof AppOptions>(
    name: Name,
    apply: (value: NonNullable<AppOptions[Name]>) => void,
  ): void => {
    const value = options[name];
    if (value !== undefined) within(`--${name}`, () => apply(value));
  };
  option("coremask", (ids) => selection.setLcores(ids));
  option("nb-cores", (count) => selection.setLcoreCount(count));
  option("portmask", (ids) => selection.setPorts(selection.existingPorts(ids)));
  option("portlist", (ids) => selection.setPorts(selection.existingPorts(ids)));
  option("nb-ports", (count) => selection.setPortCount(count));
  option("eth-peers-configfile", (path) => {
    const lines = readLines(path).map((line, index) => ({
      text: line.replace(/#.*/, "").trim(),
      place: `${path}:${index + 1}`,
    }));
    const macs = lines.filter(({ text }) => text !== "").map(({ text, place }) => within(place, () => parseMac(text)));
    for (const [port, mac] of macs.entries()) forwarding.settings.peers.set(port, mac);
  });
  for (const [port, mac] of options["eth-peer"]) forwarding.settings.peers.set(port, mac);
}

/** Makes everything but the ports, so that the caller can close whatever `bringUp` gets as far as opening. */
export async function createTestpmd(eal: EalOptions, options: AppOptions, quit: () => void): Promise<Testpmd> {
  for (const rule of eal.logLevels) setLogLevel(rule);
  if (eal.maxSimdBitwidth !== undefined) setMaxSimdBitwidth(eal.maxSimdBitwidth);
  if (options.rxq + options.txq === 0) throw new BurstlineError("EINVAL", "--rxq and --txq cannot both be 0");
  const trouble = { lostPackets: false, stageThrew: false };

  const lcores = new Lcores(eal, options["busy-poll"], (cause) => {
    trouble.lostPackets = true;
    terminal.warn(`\ntestpmd: ${cause.message}`);
  });
  // Its thread starts while the ports do. A failure shows again at the first `start`.
  lcores.get(lcores.workers[0]).catch(() => {});

  const engine = await within("--forward-mode", () => findEngine(options["forward-mode"]));
  const drivers = [...BUILT_IN_DRIVERS, ...(await Promise.all(eal.drivers.map(importDrivers))).flat()];
  const registry = new Ports(drivers);
  const ports = new PortManager(registry, createPool(eal, options), options, trouble);
  const forwarding = new Forwarding(new Selection(ports, lcores, options["port-topology"]), engine, options, trouble);
  const bitRates = options["bitrate-stats"] === undefined ? undefined : new BitRateMeter(registry);
  const target = { ports: registry, plane: forwarding.history, latency: forwarding.settings.latency, bitRates };
  const metrics = await startMetrics(target, options.metrics);
  const pci = await startPci(eal, registry);
  return { options, ports, pci, forwarding, lcores, trouble, target, metrics, quit };
}

export async function bringUp(testpmd: Testpmd, eal: EalOptions): Promise<void> {
  const { options, ports, forwarding, lcores } = testpmd;
  await loadSysctlFiles(testpmd.pci.bus, options["sysctl-file"], terminal);
  await attachDevices(eal, testpmd);
  warnOfAbsentDevices(testpmd.pci.bus, terminal);
  selectWhatForwards(testpmd, options);
  if (options["forward-mode"] !== "io") terminal.print(`Set ${forwarding.engine.name} packet forwarding mode`);
  if (!options["disable-device-start"]) await ports.start(ports.all, terminal);
  lcores.pinMain();
}
