export type { Capabilities } from "./config/capabilities.ts";
export type { Direction, PortConfig, PortSetup, QueueOptions, QueueSetup } from "./config/configuration.ts";
export { offloadNames, RSS_TYPES, type RssType, RxOffload, TxOffload } from "./config/offloads.ts";
export type { PortSettings } from "./config/settings.ts";
export type { FlowCount, FlowEngine, FlowSupport, InstalledFlow } from "./flow/engine.ts";
export { FlowError, type FlowFault } from "./flow/flow-error.ts";
export type { Flow, Flows } from "./flow/flows.ts";
export type { FlowItem, FlowItemType } from "./flow/items.ts";
export type { CheckedItem, CheckedRule, FlowAction, FlowActionType, FlowRss, FlowRule } from "./flow/rule.ts";
export type { PendingLimits, PendingSupport, QueueUse } from "./pending/limits.ts";
export {
  type Device,
  type DeviceEvents,
  type Driver,
  defineDriver,
  type Link,
  type OpenableDriver,
  type PortMaker,
  type Probe,
} from "./port/driver.ts";
export type { Port, PortState } from "./port/port.ts";
export { Ports } from "./port/ports.ts";
export type { DriverRegistry, LazyDriver } from "./port/registry.ts";
export type { DeviceTotals, PortStats } from "./port/statistics.ts";
export { QueueCounters } from "./queues/counters.ts";
export { type RxQueue, type TxQueue, TxStatus } from "./queues/queue.ts";
