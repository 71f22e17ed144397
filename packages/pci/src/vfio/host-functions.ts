import { BurstlineError } from "@burstline/config";
import { sys } from "@burstline/linux/kit";
import type { PciFunction, PciIdentity, VfAdmin } from "@burstline/pci-function";
import { Sysfs, VFIO_PCI } from "../sysfs/sysfs.ts";
import type { VfioCalls } from "./abi.ts";
import { Groups } from "./groups.ts";
import { kernelVfAdmin } from "./kernel-pf.ts";
import type { VfioOptions } from "./options.ts";

/** The machine's own PCI functions, as sysfs lists them. */
export class HostFunctions {
  private readonly sysfs: Sysfs;
  private readonly groups: Groups;

  constructor(options: VfioOptions = {}, root?: string, calls: VfioCalls = sys) {
    this.sysfs = new Sysfs(root);
    this.groups = new Groups(options, calls);
  }

  /** The addresses of those that are bound to vfio-pci. */
  bound(): string[] {
    return this.sysfs.addresses().filter((address) => this.sysfs.driver(address) === VFIO_PCI);
  }

  identify(address: string): PciIdentity | undefined {
    const files = ["vendor", "device", "subsystem_vendor", "subsystem_device", "class"];
    const values = files.map((name) => this.sysfs.number(address, name));
    if (values.some(Number.isNaN)) return undefined;
    const [vendor, device, subsystemVendor, subsystemDevice, classCode] = values;
    return { vendor, device, subsystemVendor, subsystemDevice, class: classCode };
  }

  /** For a VF whose PF is on this machine. In a guest it is not. */
  vfAdminOf(address: string): VfAdmin | undefined {
    const pf = this.sysfs.pfOf(address);
    if (pf === undefined) return undefined;
    return kernelVfAdmin(() => {
      const name = this.sysfs.uplinkOf(pf);
      if (name !== undefined) return name;
      throw new BurstlineError("ENOTSUP", `its PF, ${pf}, has no interface in this network namespace`);
    });
  }

  /** It never unbinds a function itself: that could be the interface which the user is logged in by. */
  open(address: string, addsDmaOffset = false): PciFunction {
    const [identity, driver, number] = [
      this.identify(address),
      this.sysfs.driver(address),
      this.sysfs.iommuGroup(address),
    ];
    if (!identity) throw new BurstlineError("ENODEV", "there is no such PCI device");
    if (driver !== VFIO_PCI) throw new BurstlineError("EBUSY", `it is not bound to ${VFIO_PCI}`);
    if (number === undefined) throw new BurstlineError("ENOTSUP", "it is in no IOMMU group");
    return this.groups.open({ address, identity, group: number, addsDmaOffset });
  }
}
