import { BurstlineError, type Devargs } from "@burstline/config";
import type { Device, Driver, Ports, Probe } from "@burstline/ethdev";
import type { EmulatedCard } from "../emulation/emulated-card.ts";
import { HostFunctions } from "../vfio/host-functions.ts";
import { setBusMaster } from "./config-space.ts";
import type { Firmware, LazyPciDrivers, PciDriver } from "./driver.ts";
import type { PciFunction, PciIdentity } from "./function.ts";

const SYSTEM_FIRMWARE = "/lib/firmware";

export interface PciBusOptions {
  readonly drivers: readonly (PciDriver | LazyPciDrivers)[];
  /** Modelled cards. One hides a real function at its address. */
  readonly cards?: readonly EmulatedCard[];
  /** Whether the machine's own functions are on the bus. They are not, unless this says so. */
  readonly host?: boolean;
  readonly firmwareDirectory?: string;
}

const hex = (id: number): string => id.toString(16).padStart(4, "0");

/** Finds a PCI address's function and its driver, for `Ports.attach`. */
export class PciBus {
  private readonly options: PciBusOptions;
  private readonly host: HostFunctions | undefined;

  constructor(ports: Ports, options: PciBusOptions) {
    this.options = options;
    this.host = options.host ? new HostFunctions() : undefined;
    ports.drivers.setPciBus((devargs) => this.driverFor(devargs));
  }

  /** The modelled card at an address, plugged in or not. */
  card(address: string): EmulatedCard | undefined {
    return this.options.cards?.find((card) => card.address === address);
  }

  /** Undefined if nothing is there. */
  identify(address: string): PciIdentity | undefined {
    const card = this.card(address);
    if (!card) return this.host?.identify(address);
    return card.plugged ? card.model.identity : undefined;
  }

  /** What a program probes when its user names nothing: modelled cards, and real functions that are bound to vfio-pci. */
  async scan(): Promise<string[]> {
    const addresses = new Set([
      ...(this.options.cards ?? []).map(({ address }) => address),
      ...(this.host?.bound() ?? []),
    ]);
    const found: string[] = [];
    for (const address of [...addresses].sort()) if (await this.match(this.identify(address))) found.push(address);
    return found;
  }

  private async match(identity: PciIdentity | undefined): Promise<PciDriver | undefined> {
    if (!identity) return undefined;
    for (const entry of this.options.drivers) {
      const drivers = "load" in entry ? (entry.vendor === identity.vendor ? await entry.load() : []) : [entry];
      const driver = drivers.find((each) => each.matches(identity));
      if (driver) return driver;
    }
    return undefined;
  }

  private async driverFor({ name: address }: Devargs): Promise<Driver> {
    const identity = this.identify(address);
    if (!identity) throw new BurstlineError("ENODEV", "there is no such PCI device");
    const driver = await this.match(identity);
    if (!driver)
      throw new BurstlineError(
        "ENOTSUP",
        `there is no driver for PCI device ${hex(identity.vendor)}:${hex(identity.device)}`,
      );
    return { name: driver.name, args: driver.args, probe: (probe) => this.probe(driver, probe) };
  }

  private async probe(driver: PciDriver, probe: Probe<unknown>): Promise<Device> {
    const card = this.card(probe.name);
    const pci: PciFunction = card ? card.open() : (this.host as HostFunctions).open(probe.name);
    const { firmwareDirectory } = this.options;
    const firmware: Firmware = {
      root: firmwareDirectory ?? SYSTEM_FIRMWARE,
      bundled: (path) => (firmwareDirectory === undefined ? card?.model.firmware?.[path]?.() : undefined),
    };
    try {
      setBusMaster(pci, true);
      const device = await driver.probe({ ...probe, pci, firmware });
      const close = device.close?.bind(device);
      device.close = () =>
        Promise.resolve()
          .then(close)
          .finally(() => pci.release());
      pci.onRemoved(() => {
        device.onRemoved?.();
        probe.events.removed();
      });
      return device;
    } catch (error) {
      await pci.release();
      throw error;
    }
  }
}
