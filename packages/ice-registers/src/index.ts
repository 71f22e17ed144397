export { AdminFlag, Capability, Opcode, ReturnCode } from "./admin-queue.ts";
export { DeviceId, INTEL_VENDOR_ID } from "./device-ids.ts";
export { Field } from "./fields.ts";
export { Register } from "./registers.ts";
