export { findCapability, findExtendedCapability } from "./config-space.ts";
export type { PciFunction, PciIdentity } from "./function.ts";
export { mmio } from "./mmio.ts";
