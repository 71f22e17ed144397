// Programs may import the emulated bus from here too.
export {
  type Card,
  type CardHost,
  type CardSetup,
  type CardVf,
  type Dma,
  defineModel,
  type EmulatedCard,
  type EmulatedFunction,
  Emulator,
  type FaultKind,
  type FunctionHost,
  type Model,
  type Models,
  type Sriov,
  type SriovModel,
  type VfSetup,
  type Wire,
} from "@burstline/emulator";
export type {
  InterruptKind,
  InterruptVector,
  PciFunction,
  PciIdentity,
  PciInterrupts,
  VfAdmin,
  VfConfig,
  VfState,
} from "@burstline/pci-function";
export { mmio } from "@burstline/pci-function";
export { PciBus, type PciBusOptions } from "./bus/bus.ts";
export {
  definePciDriver,
  type Firmware,
  type LazyPciDrivers,
  type PciDevice,
  type PciDriver,
  type PciProbe,
} from "./bus/driver.ts";
export { type BindOptions, Devbind, type HostDevice } from "./devbind/devbind.ts";
export type { DeviceKind } from "./devbind/kinds.ts";
export type { HostUse } from "./devbind/routes.ts";
export type { VfioOptions } from "./vfio/options.ts";
