export { type Bond, type BondChanges, type BondStatus, bondOf } from "./bond.ts";
export { bondingDriver } from "./driver.ts";
export type { LacpConfig } from "./lacp/config.ts";
export { type LacpEnd, LacpState } from "./lacp/pdu.ts";
export type { LacpMemberStatus, LacpStatus } from "./lacp/status.ts";
export { BONDING_MODES, type BondingMode, type XmitPolicy } from "./mode.ts";
