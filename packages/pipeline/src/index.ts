export type { NodeCounters } from "./graph/counters.ts";
export type { Graph, GraphNode, StageNode } from "./graph/graph.ts";
export { LcoreLink, type LinkOptions } from "./graph/link.ts";
export { capture } from "./library/capture/capture.ts";
export { CaptureFile } from "./library/capture/capture-file.ts";
export { branch, filter } from "./library/filter/filter.ts";
export { distribute, handOff } from "./library/flow/distribute.ts";
export { merge } from "./library/flow/merge.ts";
export { mirror } from "./library/flow/mirror.ts";
export type { PortAddress } from "./library/routing/addresses.ts";
export { answerArp } from "./library/routing/arp/answer.ts";
export { NeighbourTable } from "./library/routing/arp/neighbour-table.ts";
export { resolveArp } from "./library/routing/arp/resolve.ts";
export type { StaticNeighbour } from "./library/routing/arp/resolver.ts";
export { checkIpv4 } from "./library/routing/check-ipv4.ts";
export { answerEcho } from "./library/routing/echo.ts";
export { icmpError } from "./library/routing/icmp-error.ts";
export { NextHop } from "./library/routing/next-hop.ts";
export { decrementTtl } from "./library/routing/ttl.ts";
export { gro } from "./library/segments/gro.ts";
export { gso } from "./library/segments/gso.ts";
export { drop } from "./library/traffic/drop.ts";
export { faults } from "./library/traffic/faults.ts";
export { police } from "./library/traffic/police.ts";
export { vlanPop, vlanPush } from "./library/traffic/vlan.ts";
export { vxlanDecap } from "./library/traffic/vxlan-decap.ts";
export { vxlanEncap } from "./library/traffic/vxlan-encap.ts";
export { type Latency, LatencyMeter } from "./observe/latency-meter.ts";
export { type TracedPacket, Tracer, type TraceStep } from "./observe/tracer.ts";
export { DataPlane, type Deployment, type PlacedNode } from "./pipeline/data-plane.ts";
export { type Launched, type LaunchOptions, launch } from "./pipeline/launch.ts";
export { LoadedPipeline, type PipelineSource } from "./pipeline/loaded-pipeline.ts";
export type { Nodes } from "./pipeline/nodes.ts";
export { type BuildContext, definePipeline, type Pipeline } from "./pipeline/pipeline.ts";
export type { Stream, Taps } from "./pipeline/placement.ts";
export { Runner, type RunOptions } from "./run/runner.ts";
export { importStage, loadStage } from "./stage/load.ts";
export {
  type Clock,
  type Counter,
  defineStage,
  objectArgs,
  type PortFacts,
  type Stage,
  type StageContext,
} from "./stage/stage.ts";
export type { DropReason, Output, StageBurst } from "./stage/stage-burst.ts";
export { ConsistentHash } from "./tables/consistent-hash.ts";
export { flowHash } from "./tables/flow-hash.ts";
export { flowKey } from "./tables/flow-key.ts";
export { FlowTable, type FlowTableOptions } from "./tables/flow-table.ts";
export { Lpm, Lpm6 } from "./tables/lpm/lpm.ts";
