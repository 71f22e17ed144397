import { BurstlineError, within } from "@burstline/config";
import { importFromUser } from "@burstline/core/internal";
import type { Driver, LazyDriver } from "@burstline/ethdev";

function builtIn(name: string, load: LazyDriver["load"]): LazyDriver {
  return { name: `net_${name}`, aliases: [`eth_${name}`], load };
}

export const BUILT_IN_DRIVERS: readonly LazyDriver[] = [
  builtIn("null", async () => (await import("@burstline/pmd-memory")).nullDriver),
  builtIn("ring", async () => (await import("@burstline/pmd-memory")).ringDriver),
  builtIn("af_packet", async () => (await import("@burstline/pmd-kernel")).afPacketDriver),
  builtIn("af_xdp", async () => (await import("@burstline/pmd-kernel")).afXdpDriver),
  builtIn("tap", async () => (await import("@burstline/pmd-kernel")).tapDriver),
  builtIn("tun", async () => (await import("@burstline/pmd-kernel")).tunDriver),
  builtIn("memif", async () => (await import("@burstline/pmd-memif")).memifDriver),
  builtIn("failsafe", async () => (await import("@burstline/failsafe")).failsafeDriver),
  builtIn("vdev_netvsc", async () => (await import("@burstline/failsafe")).vdevNetvscDriver),
  builtIn("pcap", async () => (await import("@burstline/pmd-pcap")).pcapDriver),
];

const isDriver = (value: Partial<Driver> | undefined): value is Driver =>
  typeof value?.name === "string" && typeof value.probe === "function" && typeof value.args?.parse === "function";

/** The drivers that a file exports, or a package that is installed where the user stands. */
export async function importDrivers(specifier: string): Promise<Driver[]> {
  const exported = await within("-d", () => importFromUser(specifier));
  const drivers = [...new Set(Object.values(exported) as (Partial<Driver> | undefined)[])].filter(isDriver);
  if (drivers.length === 0) throw new BurstlineError("EINVAL", `-d ${specifier}: it exports no driver`);
  return drivers;
}
