export { type Bond, type BondChanges, type BondStatus, bondOf } from "./bond.ts";
export { bondingDriver } from "./driver.ts";
export { BONDING_MODES, type BondingMode, type XmitPolicy } from "./mode.ts";
