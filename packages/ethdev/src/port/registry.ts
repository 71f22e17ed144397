import { BurstlineError, type Devargs, suggest } from "@burstline/config";
import { loadLazily } from "@burstline/core/kit";
import type { Driver, PortMaker } from "./driver.ts";

/** A driver whose code is loaded when a device first asks for it. */
export interface LazyDriver {
  readonly name: string;
  readonly aliases?: readonly string[];
  load(): Promise<Driver | PortMaker>;
}

export type KnownDriver = Driver | PortMaker | LazyDriver;

export class DriverRegistry {
  private readonly byPrefix = new Map<string, KnownDriver>();

  private pciBus: ((devargs: Devargs) => Promise<Driver>) | undefined;

  constructor(drivers: Iterable<KnownDriver> = []) {
    for (const driver of drivers) this.add(driver);
  }

  get names(): string[] {
    return [...new Set([...this.byPrefix.values()].map(({ name }) => name))];
  }

  add(driver: KnownDriver): void {
    const prefixes = [driver.name, ...(driver.aliases ?? [])];
    const taken = prefixes.find((prefix) => this.byPrefix.has(prefix));
    if (taken) throw new BurstlineError("EEXIST", `there is already a driver named ${taken}`);
    for (const prefix of prefixes) this.byPrefix.set(prefix, driver);
  }

  /** A PCI address names no driver, so the bus has to look at the function. */
  setPciBus(driverFor: (devargs: Devargs) => Promise<Driver>): void {
    this.pciBus = driverFor;
  }

  /** The driver with the longest name that the device's name starts with. */
  async driverFor(devargs: Devargs): Promise<Driver | PortMaker> {
    const { bus, name } = devargs;
    if (bus === "pci" && this.pciBus) return this.pciBus(devargs);
    if (bus === "pci") throw new BurstlineError("ENODEV", "this program has no PCI bus");
    const [prefix] = [...this.byPrefix.keys()]
      .filter((known) => name.startsWith(known))
      .sort()
      .reverse();
    const driver = this.byPrefix.get(prefix);
    if (driver) return "load" in driver ? loadLazily(`the driver ${driver.name}`, () => driver.load()) : driver;
    const hint = suggest(name.replace(/\d+$/, ""), [...this.byPrefix.keys()]) || ".";
    throw new BurstlineError("ENODEV", `no driver has this name${hint} Drivers: ${this.names.join(", ")}`);
  }
}
