// What Linux says of its PCI functions. The files are those of its Documentation/ABI/testing/sysfs-bus-pci.
import { existsSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { asShortage } from "@burstline/core/internal";

export const VFIO_PCI = "vfio-pci";

/** Undefined if it is not there, as anything may not be once a card is pulled. */
function ifPresent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    const shortage = asShortage(error);
    if (shortage) throw shortage;
    return undefined;
  }
}

export const entriesOf = (folder: string): string[] => ifPresent(() => readdirSync(folder).sort()) ?? [];
export const textOf = (file: string): string | undefined => ifPresent(() => readFileSync(file, "utf8").trim());

export class Sysfs {
  private readonly devices: string;

  /** DPDK honours the same variable. Every other path follows from this one, so a made-up tree hides all of the real one. */
  constructor(devices: string = process.env.SYSFS_PCI_DEVICES ?? "/sys/bus/pci/devices") {
    this.devices = devices;
  }

  /** A path below /sys. */
  path(...parts: string[]): string {
    return resolve(this.devices, "../../..", ...parts);
  }

  /** A path in a function's folder. */
  file(address: string, ...parts: string[]): string {
    return join(this.devices, address, ...parts);
  }

  addresses(): string[] {
    return entriesOf(this.devices);
  }

  number(address: string, name: string): number {
    return Number(textOf(this.file(address, name)));
  }

  driver(address: string): string | undefined {
    return this.link(address, "driver");
  }

  iommuGroup(address: string): string | undefined {
    return this.link(address, "iommu_group");
  }

  /** The drivers that are loaded. */
  drivers(): string[] {
    return entriesOf(this.path("bus/pci/drivers"));
  }

  /** The file that turns VFIO's no-IOMMU mode on. It is there once VFIO is loaded, if the kernel has that mode. */
  get noIommuSwitch(): string {
    return this.path("module/vfio/parameters/enable_unsafe_noiommu_mode");
  }

  get hasNoIommuMode(): boolean {
    return existsSync(this.noIommuSwitch);
  }

  get noIommuIsOn(): boolean {
    return /^[Yy1]/.test(textOf(this.noIommuSwitch) ?? "");
  }

  /** Undefined if its driver makes none. Empty if they are all in other network namespaces. */
  interfaces(address: string): string[] | undefined {
    // A virtio card's are one level down, on a bus of its own.
    const parents = ["", ...entriesOf(this.file(address)).filter((name) => /^virtio\d+$/.test(name))];
    const folder = parents.map((parent) => this.file(address, parent, "net")).find(existsSync);
    return folder === undefined ? undefined : entriesOf(folder);
  }

  /** The address of a VF's physical function. */
  pfOf(address: string): string | undefined {
    return this.link(address, "physfn");
  }

  /** A PF's own interface. In switchdev mode it has one for each VF too. */
  uplinkOf(address: string): string | undefined {
    const portName = (name: string): string => textOf(this.file(address, "net", name, "phys_port_name")) ?? "";
    const names = this.interfaces(address) ?? [];
    return names.length > 1 ? names.find((name) => !/vf|sf/.test(portName(name))) : names[0];
  }

  private link(address: string, name: string): string | undefined {
    return ifPresent(() => basename(readlinkSync(this.file(address, name))));
  }
}
