import { BurstlineError, within } from "@burstline/config";
import { importFromUser } from "@burstline/core/internal";
import type { Driver } from "@burstline/ethdev";
import type { PciDriver } from "@burstline/pci";

const isDriver = (value: Partial<Driver> | undefined): value is Driver =>
  typeof value?.name === "string" && typeof value.probe === "function" && typeof value.args?.parse === "function";

/** The drivers that a file exports, or a package that is installed where the user stands. */
export async function importDrivers(specifier: string): Promise<(Driver | PciDriver)[]> {
  const exported = await within("-d", () => importFromUser(specifier));
  const drivers = [...new Set(Object.values(exported) as (Partial<Driver> | undefined)[])].filter(isDriver);
  if (drivers.length === 0) throw new BurstlineError("EINVAL", `-d ${specifier}: it exports no driver`);
  return drivers;
}
