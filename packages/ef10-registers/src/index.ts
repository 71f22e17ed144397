export * from "./commands/controller.ts";
export * from "./commands/port.ts";
export * from "./commands/queues.ts";
export * from "./commands/steering.ts";
export { DeviceId, SOLARFLARE_VENDOR_ID } from "./device-ids.ts";
export { Entry, EntryValue } from "./entries.ts";
export type { Field } from "./field.ts";
export { McdiError, McdiEvent, McdiEventValue, McdiHeader, TunnelPortEntry } from "./mcdi.ts";
export { HW_REV_ID, Register, ViRegister } from "./registers.ts";
