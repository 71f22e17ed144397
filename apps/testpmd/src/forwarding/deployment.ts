import type { Mempool } from "@burstline/core";
import type { Deployment, Stage, Stream, Taps } from "@burstline/pipeline";
import type { Engine } from "./engine.ts";
import type { ForwardSettings } from "./settings.ts";

/** As in DPDK, these engines ask for no tag. */
const UNTAGGED = ["io", "csum", "icmpecho"];

export interface Run {
  readonly streams: readonly Stream[];
  readonly engine: Engine;
  readonly settings: ForwardSettings;
  readonly retry: boolean;
  readonly pool: Mempool;
  readonly dump: Stage;
  readonly tag: Stage;
}

/** The engine on each stream, with what the settings put between it and the ports. */
export function deploymentOf({ streams, engine, settings, retry, pool, dump, tag }: Run): Deployment {
  const dumping = (direction: string, wanted: number): Taps =>
    wanted ? { dump: (to) => ({ stage: dump, args: `direction=${direction}`, to }) } : {};
  const tagging = ([vlan, outer]: readonly number[] = []): Taps => {
    if (vlan === undefined || (engine.builtIn && UNTAGGED.includes(engine.name))) return {};
    return { tag: (to) => ({ stage: tag, args: `vlan=${vlan}${outer === undefined ? "" : `,outer=${outer}`}`, to }) };
  };
  return {
    streams,
    pool,
    burstSize: settings.burst,
    tracer: settings.tracer.active ? settings.tracer : undefined,
    latency: settings.latency,
    nodes: (stream) => engine.nodesFor(stream, settings),
    afterReceive: (port) => ({ ...settings.captures.tapsOf(port, "in"), ...dumping("rx", settings.verbose & 1) }),
    beforeTransmit: (port) => ({
      ...tagging(settings.tags.get(port)),
      ...dumping("tx", settings.verbose & 2),
      ...settings.captures.tapsOf(port, "out"),
    }),
    transmitOptions: (port) => ({ peer: settings.peerOf(port), retry: retry ? settings.retry : undefined }),
  };
}
