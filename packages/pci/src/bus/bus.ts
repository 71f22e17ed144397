import { BurstlineError, type Devargs, SysctlTree } from "@burstline/config";
import { loadLazily } from "@burstline/core/kit";
import type { EmulatedCard, EmulatedFunction } from "@burstline/emulator";
import type { Device, Driver, Ports, Probe } from "@burstline/ethdev";
import { type PciFunction, type PciIdentity, setBusMaster, type VfAdmin } from "@burstline/pci-function";
import { explained } from "../advice/advice.ts";
import { HostFunctions } from "../vfio/host-functions.ts";
import type { VfioOptions } from "../vfio/options.ts";
import { watchArrivals } from "./arrivals.ts";
import type { Firmware, LazyPciDrivers, PciDriver } from "./driver.ts";

const SYSTEM_FIRMWARE = "/lib/firmware";

export interface PciBusOptions {
  readonly drivers: readonly (PciDriver | LazyPciDrivers)[];
  /** Modelled cards. One hides a real function at its address. */
  readonly cards?: readonly EmulatedCard[];
  /** Whether the machine's own functions are on the bus. They are not, unless this says so. */
  readonly host?: boolean;
  readonly firmwareDirectory?: string;
  /** For the machine's own functions. */
  readonly vfio?: VfioOptions;
}

const hex = (id: number): string => id.toString(16).padStart(4, "0");

const load = (drivers: LazyPciDrivers): Promise<readonly PciDriver[]> =>
  loadLazily(`the drivers for vendor ${hex(drivers.vendor)}`, () => drivers.load());

const mayHave = (drivers: LazyPciDrivers, { vendor, device }: PciIdentity): boolean =>
  drivers.vendor === vendor && (drivers.devices?.includes(device) ?? true);

/** Finds a PCI address's function and its driver, for `Ports.attach`. */
export class PciBus {
  /** The devices' settings. The drivers' own are there once one is probed, or after `declareSysctls`. */
  readonly sysctls = new SysctlTree();
  private readonly declared = new Set<PciDriver>();
  private readonly options: PciBusOptions;
  private readonly host: HostFunctions | undefined;

  constructor(ports: Ports, options: PciBusOptions) {
    this.options = options;
    this.host = options.host ? new HostFunctions(options.vfio) : undefined;
    ports.drivers.setPciBus((devargs) => this.driverFor(devargs));
  }

  /** The modelled card at an address, plugged in or not. */
  card(address: string): EmulatedCard | undefined {
    return this.options.cards?.find((card) => card.address === address);
  }

  /** The same for a VF of one too. */
  modelled(address: string): EmulatedFunction | undefined {
    return this.functions.find((each) => each.address === address);
  }

  /** Undefined if nothing is there. */
  identify(address: string): PciIdentity | undefined {
    const modelled = this.modelled(address);
    if (!modelled) return this.host?.identify(address);
    return modelled.plugged ? modelled.identity : undefined;
  }

  /**
   * What a program probes when its user names nothing: real functions that are bound to vfio-pci, and modelled ones
   * that are not kept for passthrough.
   */
  async scan(): Promise<string[]> {
    const addresses = new Set([...this.functions.map(({ address }) => address), ...(this.host?.bound() ?? [])]);
    const found: string[] = [];
    for (const address of [...addresses].sort())
      if (!this.modelled(address)?.passthrough && (await this.match(this.identify(address), ""))) found.push(address);
    return found;
  }

  /**
   * Calls `listener` when a function is plugged into the machine, which may be before it has a driver. That keeps the
   * process alive, until the function that this returns is called.
   */
  onAdded(listener: (address: string) => void): () => void {
    return this.host ? watchArrivals(listener) : () => {};
  }

  /** @internal */
  async hasDriver(address: string, args: string): Promise<boolean> {
    return (await this.match(this.identify(address), args)) !== undefined;
  }

  /** Loads every driver, so that the tree knows all names that there can be. */
  async declareSysctls(): Promise<SysctlTree> {
    for (const entry of this.options.drivers)
      for (const driver of "load" in entry ? await load(entry) : [entry]) this.declare(driver);
    return this.sysctls;
  }

  private declare(driver: PciDriver): void {
    if (!this.declared.has(driver)) driver.declareSysctls?.(this.sysctls);
    this.declared.add(driver);
  }

  /** A modelled card keeps its number while it is unplugged. */
  private unitOf(driver: PciDriver, address: string): number {
    const addresses = new Set([...this.functions.map((each) => each.address), ...(this.host?.bound() ?? [])]);
    const isSibling = (other: string): boolean => {
      const identity = this.modelled(other)?.identity ?? this.host?.identify(other);
      return identity !== undefined && driver.matches(identity, "");
    };
    return [...addresses].filter((other) => other < address && isSibling(other)).length;
  }

  private get functions(): EmulatedFunction[] {
    return this.options.cards?.flatMap((card) => card.functions) ?? [];
  }

  private vfAdminOf(address: string): VfAdmin | undefined {
    const card = this.options.cards?.find(({ functions }) => functions.some((each) => each.address === address));
    return card ? card.sriov?.admin : this.host?.vfAdminOf(address);
  }

  private async match(identity: PciIdentity | undefined, args: string): Promise<PciDriver | undefined> {
    if (!identity) return undefined;
    for (const entry of this.options.drivers) {
      const drivers = "load" in entry ? (mayHave(entry, identity) ? await load(entry) : []) : [entry];
      const driver = drivers.find((each) => each.matches(identity, args));
      if (driver) return driver;
    }
    return undefined;
  }

  private async driverFor({ name: address, args }: Devargs): Promise<Driver> {
    const identity = this.identify(address);
    if (!identity) throw new BurstlineError("ENODEV", "there is no such PCI device");
    const driver = await this.match(identity, args);
    if (!driver)
      throw new BurstlineError(
        "ENOTSUP",
        `there is no driver for PCI device ${hex(identity.vendor)}:${hex(identity.device)}`,
      );
    return { name: driver.name, args: driver.args, probe: (probe) => this.probe(driver, probe) };
  }

  private async probe(driver: PciDriver, probe: Probe<unknown>): Promise<Device> {
    const modelled = this.modelled(probe.name);
    const pci: PciFunction = modelled
      ? modelled.open(driver.addsDmaOffset)
      : explained(probe.name, () => (this.host as HostFunctions).open(probe.name, driver.addsDmaOffset));
    const { firmwareDirectory } = this.options;
    // A VF loads nothing. It may need to read what its PF has loaded, wherever that came from.
    const offersOwn = firmwareDirectory === undefined || !this.card(probe.name);
    const firmware: Firmware = {
      root: firmwareDirectory ?? SYSTEM_FIRMWARE,
      bundled: (path) => (offersOwn ? modelled?.model.firmware?.[path]?.() : undefined),
    };
    try {
      setBusMaster(pci, true);
      this.declare(driver);
      const unit = this.unitOf(driver, probe.name);
      const vfAdmin = this.vfAdminOf(probe.name);
      const device = await driver.probe({ ...probe, pci, firmware, sysctls: this.sysctls, unit, vfAdmin });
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
