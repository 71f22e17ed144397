export type { VfAdmin, VfConfig, VfState } from "@burstline/pci-function";
export type { EmulatedCard } from "./emulated-card.ts";
export type { EmulatedFunction } from "./emulated-function.ts";
export { Emulator } from "./emulator.ts";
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
  type RegisterTraps,
  type SriovModel,
  type VfSetup,
  type Wire,
} from "./model.ts";
export type { ForeignHost } from "./slot-memory.ts";
export type { Models } from "./specification.ts";
export type { Sriov } from "./sriov.ts";
