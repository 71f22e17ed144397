import type { MacAddress } from "@burstline/config";
import type { Mempool } from "@burstline/core";
import type { Port } from "@burstline/ethdev";
import type { Deployment, LatencyMeter, Stage, Stream, Taps, Tracer } from "@burstline/graph";
import type { Captures } from "./captures.ts";
import type { AllSettings, Engine } from "./engine.ts";

/** As in DPDK, these engines ask for no tag. */
const UNTAGGED = ["io", "csum", "icmpecho"];

/** What stays the same from a start to its stop. */
export interface Run {
  readonly streams: readonly Stream[];
  readonly engine: Engine;
  readonly retries: boolean;
  readonly pool: Mempool;
  readonly dump: Stage;
  readonly tag: Stage;
}

interface Current extends AllSettings {
  readonly tracer: Tracer;
  readonly latency: LatencyMeter | undefined;
  peerOf(port: Port): MacAddress;
}

/** The engine on each stream, with what the settings put between it and the ports. */
export function deploymentOf(run: Run, current: Current, captures: readonly Pick<Captures, "tapsOf">[]): Deployment {
  const { streams, engine, retries, pool, dump, tag } = run;
  const { settings, tracer, latency } = current;
  const capturing = (port: Port, direction: "in" | "out"): Taps =>
    Object.assign({}, ...captures.map((each) => each.tapsOf(port, direction)));
  const dumping = (direction: "rx" | "tx", wanted: boolean): Taps =>
    wanted ? { dump: (to) => ({ stage: dump, args: { direction }, to }) } : {};
  const tagging = ([vlan, outer]: readonly number[]): Taps => {
    if (vlan === undefined || (engine.builtIn && UNTAGGED.includes(engine.name))) return {};
    return { tag: (to) => ({ stage: tag, args: { vlan, outer }, to }) };
  };
  return {
    streams,
    pool,
    burstSize: settings.burst,
    tracer: tracer.active ? tracer : undefined,
    latency,
    nodes: (stream) => engine.nodesFor(stream, current),
    afterReceive: (port) => ({
      ...capturing(port, "in"),
      ...dumping("rx", settings.verbose === 1 || settings.verbose > 2),
    }),
    beforeTransmit: (port) => ({
      ...tagging(current.settingsOf(port).vlanTags),
      ...dumping("tx", settings.verbose >= 2),
      ...capturing(port, "out"),
    }),
    transmitOptions: (port) => ({ peer: current.peerOf(port), retry: retries ? settings.retry : undefined }),
  };
}
