export { failsafeDriver } from "./driver.ts";
export { vdevNetvscDriver } from "./netvsc/driver.ts";
export { type Failover, type Failsafe, type FailsafeStatus, failsafeOf, type SubDeviceStatus } from "./status.ts";
