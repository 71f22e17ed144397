export { PciBus, type PciBusOptions } from "./bus/bus.ts";
export {
  definePciDriver,
  type Firmware,
  type LazyPciDrivers,
  type PciDevice,
  type PciDriver,
  type PciProbe,
} from "./bus/driver.ts";
export type { PciFunction, PciIdentity } from "./bus/function.ts";
export { mmio } from "./bus/mmio.ts";
export type { EmulatedCard } from "./emulation/emulated-card.ts";
export type { EmulatedFunction } from "./emulation/emulated-function.ts";
export { Emulator } from "./emulation/emulator.ts";
export {
  type Card,
  type CardHost,
  type CardSetup,
  type CardVf,
  type Dma,
  defineModel,
  type FaultKind,
  type FunctionHost,
  type Model,
  type SriovModel,
  type VfSetup,
  type Wire,
} from "./emulation/model.ts";
export type { Models } from "./emulation/specification.ts";
export type { Sriov } from "./emulation/sriov.ts";
