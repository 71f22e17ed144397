export { PciBus, type PciBusOptions } from "./bus/bus.ts";
export { serialNumber } from "./bus/config-space.ts";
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
export { Emulator } from "./emulation/emulator.ts";
export {
  type Card,
  type CardHost,
  type CardSetup,
  type Dma,
  defineModel,
  type Model,
  type Wire,
} from "./emulation/model.ts";
export type { ForeignHost } from "./emulation/slot-memory.ts";
export type { Models } from "./emulation/specification.ts";
