export type { NodeCounters } from "./graph/counters.ts";
export type { Graph, GraphNode } from "./graph/graph.ts";
export * from "./library/routing-exports.ts";
export * from "./library/traffic-exports.ts";
export { Runner, type RunOptions } from "./run/runner.ts";
export { importStage, type LoadedStage, loadStage } from "./stage/load.ts";
export { type Counter, defineStage, type PortFacts, type Stage, type StageContext } from "./stage/stage.ts";
export type { DropReason, Output, StageBurst } from "./stage/stage-burst.ts";
