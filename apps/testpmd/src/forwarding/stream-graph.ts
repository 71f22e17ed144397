import type { Graph, GraphNode, LoadedStage } from "@burstline/pipeline";
import type { Engine } from "./engine.ts";
import type { ForwardSettings } from "./settings.ts";
import type { Stream } from "./streams.ts";

/** As in DPDK, these engines ask for no tag. */
const UNTAGGED = ["io", "csum", "icmpecho"];

export interface Layout {
  readonly engine: Engine;
  readonly settings: ForwardSettings;
  readonly retry: boolean;
  readonly dump: LoadedStage;
  readonly tag: LoadedStage;
}

export function nodeName({ rxPort, queue }: Stream, role: string): string {
  return `p${rxPort.id}q${queue}.${role}`;
}

export function engineNode(stream: Stream, engine: Engine): string {
  return nodeName(stream, `fwd.${engine.name}`);
}

/** receive -> engine -> transmit, with a dump on either side if that is asked for. */
function streamNodes(stream: Stream, { engine, settings, retry, dump, tag }: Layout): [string, GraphNode][] {
  const { rxPort, txPort, queue } = stream;
  const { input, outputs = ["out"] } = engine.stage.definition;
  const name = (role: string): string => nodeName(stream, role);
  const nodes: [string, GraphNode][] = [];
  const viaDump = (direction: string, wanted: number, to: string): string => {
    if (wanted) nodes.push([name(`${direction}-dump`), { stage: dump, args: `direction=${direction}`, to }]);
    return wanted ? name(`${direction}-dump`) : to;
  };
  const viaTag = (to: string): string => {
    const [vlan, outer] = settings.tags.get(txPort) ?? [];
    if (vlan === undefined || (engine.builtIn && UNTAGGED.includes(engine.name))) return to;
    nodes.push([name("tag"), { stage: tag, args: `vlan=${vlan}${outer === undefined ? "" : `,outer=${outer}`}`, to }]);
    return name("tag");
  };

  if (input !== "none") {
    const to = viaDump("rx", settings.verbose & 1, engineNode(stream, engine));
    nodes.push([name("rx"), { receive: rxPort, queue, to }]);
  }
  const exit = outputs.length > 0 ? viaTag(viaDump("tx", settings.verbose & 2, name("tx"))) : "";
  const to = Object.fromEntries(outputs.map((output) => [output, exit]));
  nodes.push([engineNode(stream, engine), { stage: engine.stage, args: engine.argsFor(stream, settings), to }]);
  if (outputs.length > 0) {
    const peer = settings.peerOf(txPort);
    nodes.push([name("tx"), { transmit: txPort, queue, peer, retry: retry ? settings.retry : undefined }]);
  }
  return nodes;
}

export function graphOf(streams: readonly Stream[], layout: Layout): Graph {
  return Object.fromEntries(streams.flatMap((stream) => streamNodes(stream, layout)));
}
