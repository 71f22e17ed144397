export type { NodeCounters } from "./graph/counters.ts";
export type { Graph, GraphNode, StageNode } from "./graph/graph.ts";
export { LcoreLink, type LinkOptions } from "./graph/link.ts";
export { type DecodeOptions, decodeFrame } from "./observe/decode.ts";
export { type Latency, LatencyMeter } from "./observe/latency-meter.ts";
export { type TracedPacket, Tracer, type TraceStep } from "./observe/tracer.ts";
export type { Command, CommandInfo } from "./pipeline/commands.ts";
export { DataPlane, type Deployment, type PlacedNode } from "./pipeline/data-plane.ts";
export { LoadedPipeline, type PipelineSource } from "./pipeline/loaded-pipeline.ts";
export type { Answer, StageCopy } from "./pipeline/messaging.ts";
export type { Nodes } from "./pipeline/nodes.ts";
export { type BuildContext, definePipeline, type Pipeline } from "./pipeline/pipeline.ts";
export type { Stream, Taps } from "./pipeline/placement.ts";
export { Runner, type RunOptions } from "./run/runner.ts";
export { type Arguments, objectArgs } from "./stage/arguments.ts";
export { importStage, loadStage } from "./stage/load.ts";
export { defineMessage, type Message } from "./stage/messages.ts";
export {
  type Clock,
  type Counter,
  defineStage,
  type PortFacts,
  type Stage,
  type StageContext,
} from "./stage/stage.ts";
export type { DropReason, Output, StageBurst } from "./stage/stage-burst.ts";
export type { Duration, Timer } from "./stage/timers.ts";
