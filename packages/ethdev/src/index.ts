export { type RxSegment, type RxSegmentSetup, SPLIT_HEADERS, type SplitHeader } from "./config/buffers.ts";
export type { Capabilities } from "./config/capabilities.ts";
export type { Direction, PortConfig, PortSetup, QueueOptions, QueueSetup } from "./config/configuration.ts";
export { mtuForFrame } from "./config/frame-length.ts";
export type { ConfigChanges, NextConfig, QueuesConfig } from "./config/next-config.ts";
export { offloadNames, RSS_TYPES, type RssType, RxOffload, TUNNEL_TSO_OFFLOADS, TxOffload } from "./config/offloads.ts";
export type { PortSettings } from "./config/settings.ts";
export type { FlowCount, FlowEngine, FlowSupport, InstalledFlow } from "./flow/engine.ts";
export { FlowError, type FlowFault } from "./flow/flow-error.ts";
export type { Flow, Flows } from "./flow/flows.ts";
export type { FlowItem, FlowItemType } from "./flow/items.ts";
export type { CheckedItem, CheckedRule, FlowAction, FlowActionType, FlowRss, FlowRule } from "./flow/rule.ts";
export { type FlowTextOptions, parseFlowRule } from "./flow/text/rule.ts";
export {
  type ColorProtocol,
  type Meter,
  type MeterCapabilities,
  MeterError,
  type MeterOptions,
  type MeterPolicy,
  type MeterStats,
} from "./meter/meter.ts";
export type { Meters } from "./meter/meters.ts";
export type { PendingLimits, PendingSupport, QueueUse } from "./pending/limits.ts";
export type { Dcb, DcbConfig, DcbEngine, DcbInfo, DcbQueues } from "./port/dcb.ts";
export type { Device, DeviceEvents, Link, PortView, SwitchInfo } from "./port/device.ts";
export { type Driver, defineDriver, type OpenableDriver, type PortMaker, type Probe } from "./port/driver.ts";
export type { Fec, FecCapability, FecMode } from "./port/fec.ts";
export type { DescriptorRingState, Inspection } from "./port/inspection.ts";
export type { Port, PortState } from "./port/port.ts";
export { Ports } from "./port/ports.ts";
export type { DriverRegistry, LazyDriver } from "./port/registry.ts";
export type { DeviceTotals, PortStats } from "./port/statistics.ts";
export type { VfDriver, VfSettings, VfStats, Vfs } from "./port/vfs.ts";
export { QueueCounters } from "./queues/counters.ts";
export { type RxQueue, type TxQueue, TxStatus } from "./queues/queue.ts";
export { SendTime } from "./software/timed-tx.ts";
export {
  type TmCapabilities,
  type TmLevelCapabilities,
  type TmLevelSupport,
  type TmNodeCapabilities,
  TmUpdate,
} from "./tm/capabilities.ts";
export type { TmEngine } from "./tm/engine.ts";
export {
  type RedParams,
  type ShaperProfile,
  type ShaperProfileOptions,
  type TmCman,
  type TmColor,
  type TmHierarchy,
  type TmLeafOptions,
  type TmMark,
  type TmNode,
  type TmNodeOptions,
  type TmNodeStats,
  TmStats,
  type WredProfile,
} from "./tm/hierarchy.ts";
export { TM_ERROR_TYPES, TmError, type TmErrorType } from "./tm/tm-error.ts";
export type { TrafficManager } from "./tm/traffic-manager.ts";
