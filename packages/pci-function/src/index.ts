export { findCapability, findExtendedCapability, setBusMaster } from "./config-space.ts";
export type { InterruptKind, InterruptVector, PciFunction, PciIdentity, PciInterrupts } from "./function.ts";
export { mmio } from "./mmio.ts";
export type { VfAdmin, VfConfig, VfState } from "./vf-admin.ts";
