import { constants, writeFile } from "node:fs/promises";
import { BurstlineError, quote } from "@burstline/config";
import { systemError } from "@burstline/linux/kit";
import { LACKS_NO_IOMMU_MODE } from "../advice/advice.ts";
import { Sysfs, textOf, VFIO_PCI } from "../sysfs/sysfs.ts";
import { Catalogues, fitsPattern } from "./catalogues.ts";
import { type DeviceKind, hex, kindsOf } from "./kinds.ts";
import { type HostUse, Routes } from "./routes.ts";

/** They claim no device by themselves, and take the one whose `driver_override` names them. */
const USER_SPACE_DRIVERS = ["igb_uio", VFIO_PCI, "uio_pci_generic"];

/** One of the machine's PCI functions, as it was when it was listed. */
export interface HostDevice {
  readonly address: string;
  readonly vendor: number;
  readonly device: number;
  /** From the system's pci.ids, if that has it. */
  readonly name: string | undefined;
  /** None, for such as a bridge or a disk controller. */
  readonly kinds: readonly DeviceKind[];
  readonly driver: string | undefined;
  /** The kernel's modules that could drive it, loaded or not. */
  readonly modules: readonly string[];
  readonly interfaces: readonly string[];
  readonly use: HostUse | undefined;
}

export interface BindOptions {
  /** Takes even a function that the host uses, or one of no kind. */
  readonly force?: boolean;
  /** If the function has no IOMMU, turns on VFIO's no-IOMMU mode, for the whole machine. */
  readonly noIommu?: boolean;
}

const REFUSALS: Record<HostUse, (address: string) => string> = {
  "default-route": (address) => `routing table indicates that interface ${address} is active, with a default route`,
  route: (address) => `routing table indicates that interface ${address} is active`,
  "other-namespace": (address) => `interface ${address} is in another network namespace, where it may be active`,
};

/** Off the main thread, since an unbind from vfio-pci waits until the card's user lets go, and that may be this process. */
async function store(file: string, text: string, attempt: string): Promise<void> {
  const root = "it needs root";
  const refused = "the driver does not take this device; dmesg may say why";
  await writeFile(file, text, { flag: constants.O_WRONLY | constants.O_TRUNC }).catch(({ errno }) => {
    throw systemError(-errno, attempt, { EACCES: root, EPERM: root, ENODEV: refused, EINVAL: refused });
  });
}

/** Lists the machine's PCI functions, and moves them between Linux's drivers and vfio-pci, as dpdk-devbind.py does. */
export class Devbind {
  private readonly sysfs: Sysfs;
  private readonly catalogues = new Catalogues();

  /** The default is `$SYSFS_PCI_DEVICES`, or else /sys/bus/pci/devices. */
  constructor(devicesFolder?: string) {
    this.sysfs = new Sysfs(devicesFolder);
  }

  /** Whether VFIO takes functions that have no IOMMU. */
  get noIommuIsOn(): boolean {
    return this.sysfs.noIommuIsOn;
  }

  /** Those of some kind, in order of address. */
  list(): HostDevice[] {
    return this.describe(this.sysfs.addresses().filter((address) => this.kindsOf(address).length > 0));
  }

  /** Those of igb_uio, vfio-pci and uio_pci_generic that are loaded. Burstline itself needs vfio-pci. */
  userSpaceDrivers(): string[] {
    const loaded = this.sysfs.drivers();
    return USER_SPACE_DRIVERS.filter((driver) => loaded.includes(driver));
  }

  /** What a name stands for: an address with or without its domain, a pattern such as `18:00.*`, or an interface. */
  find(name: string): HostDevice[] {
    const all = this.sysfs.addresses();
    const forms = [name.toLowerCase(), `0000:${name.toLowerCase()}`];
    const isNamed = (address: string): boolean =>
      forms.includes(address) || (this.sysfs.interfaces(address) ?? []).includes(name);
    const fits = (address: string): boolean =>
      this.kindsOf(address).length > 0 && forms.some((form) => fitsPattern(form, address));
    return this.describe(all.filter(/[*?[]/.test(name) ? fits : isNamed));
  }

  /** Resolves to false if it had that driver already. If the driver refuses it, it gets its old one back. */
  async bind(name: string, driverName: string, { force = false, noIommu = false }: BindOptions = {}): Promise<boolean> {
    const [device, driver] = [this.get(name), this.loaded(driverName)];
    const { address, driver: old } = device;
    if (old === driver) return false;
    if (!force) this.requireUnused(device);
    if (driver === VFIO_PCI && this.sysfs.iommuGroup(address) === undefined) await this.doWithoutIommu(noIommu);
    const override = textOf(this.sysfs.file(address, "driver_override"))?.replace("(null)", "") ?? "";
    if (old) await this.detach(address);
    try {
      await this.attach(address, driver);
    } catch (error) {
      const outcome = await this.restore(address, old, override);
      throw new BurstlineError((error as BurstlineError).code, `${(error as Error).message}. ${outcome}`);
    }
    return true;
  }

  /** Resolves to false if it had no driver. */
  async unbind(name: string, { force = false }: Pick<BindOptions, "force"> = {}): Promise<boolean> {
    const device = this.get(name);
    if (device.driver === undefined) return false;
    if (!force) this.requireUnused(device);
    await this.detach(device.address);
    return true;
  }

  private kindsOf(address: string): DeviceKind[] {
    const [classCode, vendor, device] = ["class", "vendor", "device"].map((name) => this.sysfs.number(address, name));
    return kindsOf(classCode, vendor, device);
  }

  private describe(addresses: readonly string[]): HostDevice[] {
    const { sysfs, catalogues } = this;
    let routes: Routes | undefined;
    return addresses.map((address) => {
      const [vendor, device] = [sysfs.number(address, "vendor"), sysfs.number(address, "device")];
      const interfaces = sysfs.interfaces(address);
      if (interfaces) routes ??= new Routes(sysfs);
      return {
        address,
        vendor,
        device,
        name: catalogues.nameOf(vendor, device),
        kinds: this.kindsOf(address),
        driver: sysfs.driver(address),
        modules: catalogues.modulesFor(textOf(sysfs.file(address, "modalias")) ?? ""),
        interfaces: interfaces ?? [],
        use: interfaces && routes?.useOf(interfaces),
      };
    });
  }

  private get(name: string): HostDevice {
    const found = this.find(name);
    if (found.length === 0) throw new BurstlineError("ENODEV", `there is no PCI device ${quote(name)}`);
    if (found.length > 1) throw new BurstlineError("EINVAL", `${quote(name)} stands for ${found.length} devices`);
    return found[0];
  }

  /** A module's name has underscores where its driver's may have hyphens, and either will do. */
  private loaded(name: string): string {
    const plain = (text: string): string => text.replaceAll("-", "_").toLowerCase();
    const driver = this.sysfs.drivers().find((each) => plain(each) === plain(name));
    if (driver) return driver;
    if (!/^\w[\w-]*$/.test(name)) throw new BurstlineError("ENOENT", `${quote(name)} is not a driver's name`);
    throw new BurstlineError("ENOENT", `Driver '${name}' is not loaded. Run as root:\n  modprobe ${name}`);
  }

  private requireUnused({ address, use, kinds, vendor, device }: HostDevice): void {
    if (use) throw new BurstlineError("EBUSY", REFUSALS[use](address));
    if (kinds.length > 0) return;
    const what = `${address} (${hex(vendor)}:${hex(device)})`;
    throw new BurstlineError("EBUSY", `${what} is no network card or accelerator, and the host may need it`);
  }

  private async doWithoutIommu(allowed: boolean): Promise<void> {
    if (this.sysfs.noIommuIsOn) return;
    if (!this.sysfs.hasNoIommuMode)
      throw new BurstlineError("ENOTSUP", `there is no IOMMU, and ${LACKS_NO_IOMMU_MODE}`);
    if (!allowed)
      throw new BurstlineError("ENOTSUP", "IOMMU support is disabled, use --noiommu-mode for binding in noiommu mode");
    await store(this.sysfs.noIommuSwitch, "1", "turn on VFIO's no-IOMMU mode");
  }

  private detach(address: string): Promise<void> {
    return store(this.sysfs.file(address, "driver/unbind"), address, `unbind ${address}`);
  }

  /** The empty name clears it. */
  private override(address: string, driver: string): Promise<void> {
    return store(this.sysfs.file(address, "driver_override"), `${driver}\n`, `choose a driver for ${address}`);
  }

  /** Any other driver must know the device by its ids: an override would force it on a card that it was not written for. */
  private async attach(address: string, driver: string): Promise<void> {
    await this.override(address, USER_SPACE_DRIVERS.includes(driver) ? driver : "");
    await store(this.sysfs.path("bus/pci/drivers", driver, "bind"), address, `bind ${address} to ${driver}`);
    await this.override(address, "");
  }

  /** Returns a sentence on how that went. */
  private async restore(address: string, driver: string | undefined, override: string): Promise<string> {
    try {
      if (driver) await this.attach(address, driver);
      await this.override(address, override);
    } catch (error) {
      if (driver && this.sysfs.driver(address) !== driver) return `It now has no driver: ${(error as Error).message}`;
    }
    return driver ? `It is back with ${driver}` : "It still has no driver";
  }
}
