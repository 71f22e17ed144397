import type { Args, SysctlTree } from "@burstline/config";
import type { Device, Probe } from "@burstline/ethdev";
import type { PciFunction, PciIdentity, VfAdmin } from "@burstline/pci-function";

/** Where a driver looks for the files that it loads into a card. */
export interface Firmware {
  /** /lib/firmware, unless the user has named another folder. */
  readonly root: string;
  /** A last resort, by a path such as `intel/ice/ddp/ice.pkg`. It has something only for a model. */
  bundled(path: string): Uint8Array | undefined;
}

export interface PciProbe<Values> extends Probe<Values> {
  /** With bus mastering on. The bus turns its removal into the port's. */
  readonly pci: PciFunction;
  readonly firmware: Firmware;
  readonly sysctls: SysctlTree;
  /** Its number among the functions that this driver could have, from 0 in order of address. */
  readonly unit: number;
  /** For a function of a card whose VFs a kernel's driver has made, or the model that plays one. */
  readonly vfAdmin?: VfAdmin | undefined;
}

export interface PciDevice extends Device {
  /** Called when the card has gone, before its port hears of it. */
  onRemoved?(): void;
}

export interface PciDriver<Values = unknown> {
  readonly name: string;
  readonly args: Args<Values>;
  /**
   * Promises that every address which the card is given has the function's `dmaOffset` added, in all 64 bits. Without
   * it the offset is 0, and the driver is refused where there is no IOMMU.
   */
  readonly addsDmaOffset?: boolean;
  /** `args` is the text of the device's arguments, for drivers that share an identity. The first to match has it. */
  matches(identity: PciIdentity, args: string): boolean;
  /** Tells the tree of the names that its devices can have, once. */
  declareSysctls?(tree: SysctlTree): void;
  probe(probe: PciProbe<Values>): Promise<PciDevice>;
}

/** Drivers whose code is loaded when a function of their vendor is looked at. */
export interface LazyPciDrivers {
  readonly vendor: number;
  /** Only for a function with one of these device ids. The default is any. */
  readonly devices?: readonly number[];
  load(): Promise<readonly PciDriver[]>;
}

export function definePciDriver<Values>(driver: PciDriver<Values>): PciDriver<Values> {
  return driver;
}
