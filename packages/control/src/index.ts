export { BitRateMeter, type BitRates } from "@burstline/runtime";
export { type GraphEntry, graphAsMermaid, graphAsText, graphOf } from "./graph/graph.ts";
export { type MetricsServer, serveMetrics } from "./metrics/server.ts";
export { snapshotAsText } from "./monitor/frame.ts";
export { type Snapshot, snapshotsOf } from "./monitor/snapshot.ts";
export { type MonitorOptions, showMonitor } from "./monitor/view.ts";
export { type ControlService, serveControl } from "./service/serve.ts";
export type { PlaneView, Shell, ShellOutput, Target } from "./target.ts";
export { serveTelemetry, type TelemetryOptions, type TelemetryServer } from "./telemetry/server.ts";
