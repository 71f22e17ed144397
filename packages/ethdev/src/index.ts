export {
  type Device,
  type DeviceEvents,
  type Driver,
  defineDriver,
  type Link,
  type OpenableDriver,
  type PortMaker,
  type Probe,
} from "./driver/driver.ts";
export { Ports } from "./driver/ports.ts";
export type { DriverRegistry, LazyDriver } from "./driver/registry.ts";
export type { FlowCount, FlowEngine, FlowSupport, InstalledFlow } from "./flow/engine.ts";
export { FlowError, type FlowFault } from "./flow/flow-error.ts";
export type { Flow, Flows } from "./flow/flows.ts";
export type { FlowItem, FlowItemType } from "./flow/items.ts";
export type { CheckedItem, CheckedRule, FlowAction, FlowActionType, FlowRss, FlowRule } from "./flow/rule.ts";
export type { PendingLimits, PendingSupport, QueueUse } from "./pending/limits.ts";
export type { Capabilities } from "./port/capabilities.ts";
export type { Direction, PortConfig, PortSetup, QueueOptions, QueueSetup } from "./port/configuration.ts";
export { offloadNames, RSS_TYPES, type RssType, RxOffload, TxOffload } from "./port/offloads.ts";
export type { Port, PortState } from "./port/port.ts";
export type { PortSettings } from "./port/settings.ts";
export type { DeviceTotals, PortStats } from "./port/statistics.ts";
export { QueueCounters } from "./queues/counters.ts";
export { type RxQueue, type TxQueue, TxStatus } from "./queues/queue.ts";
