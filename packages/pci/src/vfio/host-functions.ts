import { existsSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { BurstlineError } from "@burstline/config";
import { asShortage } from "@burstline/core/internal";
import { sys } from "@burstline/linux/kit";
import type { PciFunction, PciIdentity } from "@burstline/pci-function";
import type { VfioCalls } from "./abi.ts";
import { Groups } from "./groups.ts";
import type { VfioOptions } from "./options.ts";

const DRIVER = "vfio-pci";

/** The machine's own PCI functions, as sysfs lists them. */
export class HostFunctions {
  private readonly root: string;
  private readonly groups: Groups;

  /** DPDK honours the same variable. */
  constructor(
    options: VfioOptions = {},
    root = process.env.SYSFS_PCI_DEVICES ?? "/sys/bus/pci/devices",
    calls: VfioCalls = sys,
  ) {
    this.root = root;
    this.groups = new Groups(options, calls);
  }

  /** The addresses of those that are bound to vfio-pci. */
  bound(): string[] {
    return existsSync(this.root)
      ? readdirSync(this.root).filter((address) => this.link(address, "driver") === DRIVER)
      : [];
  }

  identify(address: string): PciIdentity | undefined {
    const read = (name: string): number => Number(readFileSync(join(this.root, address, name), "utf8"));
    try {
      const [vendor, device, subsystemVendor, subsystemDevice] = [
        "vendor",
        "device",
        "subsystem_vendor",
        "subsystem_device",
      ].map(read);
      return { vendor, device, subsystemVendor, subsystemDevice, class: read("class") };
    } catch (error) {
      const shortage = asShortage(error);
      if (shortage) throw shortage;
      return undefined;
    }
  }

  /** It never unbinds a function itself: that could be the interface which the user is logged in by. */
  open(address: string, addsDmaOffset = false): PciFunction {
    const [identity, driver, number] = [
      this.identify(address),
      this.link(address, "driver"),
      this.link(address, "iommu_group"),
    ];
    if (!identity) throw new BurstlineError("ENODEV", "there is no such PCI device");
    if (driver !== DRIVER) throw new BurstlineError("EBUSY", `it is not bound to ${DRIVER}`);
    if (number === undefined) throw new BurstlineError("ENOTSUP", "it is in no IOMMU group");
    return this.groups.open({ address, identity, group: number, addsDmaOffset });
  }

  private link(address: string, name: string): string | undefined {
    try {
      return basename(readlinkSync(join(this.root, address, name)));
    } catch {
      return undefined;
    }
  }
}
