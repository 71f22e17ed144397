import { existsSync } from "node:fs";
import { type ArgsOf, BurstlineError, type GivenArgs, quote, suggest } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import {
  type Arguments,
  importStage,
  LoadedPipeline,
  type Nodes,
  type PipelineSource,
  type Stage,
  type Stream,
  type Taps,
} from "@burstline/graph";
import { gro, gso } from "@burstline/stages";
import type * as stages from "../engines/engines.ts";
import type { ForwardSettings, PortForwardSettings } from "./settings.ts";

/** What a runtime puts on every stream: one of DPDK's engines, or a stage or a pipeline of yours. */
export interface Engine {
  readonly name: string;
  readonly builtIn: boolean;
  /** It answers on the port that asked, whatever the topology. */
  readonly reflects: boolean;
  /** @internal */
  readonly pipeline: LoadedPipeline;
  /** @internal */
  nodesFor(stream: Stream, settings: AllSettings): Nodes;
}

export interface AllSettings {
  readonly settings: ForwardSettings;
  settingsOf(port: Port): PortForwardSettings;
}

type StageName = keyof typeof stages;
type ValuesOf<Name extends StageName> = GivenArgs<ArgsOf<NonNullable<(typeof stages)[Name]["args"]>>>;

interface BuiltIn<Name extends StageName = StageName> {
  readonly stage: Name;
  readonly reflects?: boolean;
  /** How the settings reach the stage. */
  args?(stream: Stream, settings: AllSettings): ValuesOf<Name>;
  /** The stage that prints its part of `set verbose`. It gets the same arguments. */
  readonly dump?: { readonly stage: StageName; readonly goesFirst?: boolean };
  /** Stages that follow it, in a row. */
  followers?(stream: Stream, settings: AllSettings, txsplit: Stage): Taps;
}

/** As in DPDK, only csum does these. Where an MTU would stop a joined packet, it stands for its segments. */
function groAndGso({ rxPort, txPort }: Stream, all: AllSettings): Taps {
  const { gso: cuts, parseTunnel } = all.settingsOf(txPort);
  const joining = { bursts: all.settings.groFlushCycles, ipv6: false, cutAgain: txPort.enforcesMtu && !cuts };
  const cutting = { size: all.settings.gsoSize, tunnels: parseTunnel };
  return {
    ...(all.settingsOf(rxPort).gro && { gro: (to) => gro({ ...joining, to }) }),
    ...(cuts && { gso: (to) => gso({ ...cutting, to }) }),
  };
}

function splitting({ txSplit = "off", txSegments: segments }: ForwardSettings, stage: Stage): Taps {
  return txSplit === "off" ? {} : { txsplit: (to) => ({ stage, args: { segments, random: txSplit === "rand" }, to }) };
}

const BUILT_IN: Record<string, { [Name in StageName]: BuiltIn<Name> }[StageName]> = {
  io: { stage: "io" },
  mac: { stage: "mac" },
  macswap: { stage: "macswap" },
  "5tswap": { stage: "fiveTupleSwap" },
  csum: {
    stage: "csum",
    args: ({ txPort }, all) => ({
      tso: all.settingsOf(txPort).tsoSegmentSize,
      "tunnel-tso": all.settingsOf(txPort).tunnelTsoSegmentSize,
      "parse-tunnel": all.settingsOf(txPort).parseTunnel,
      "mac-swap": all.settingsOf(txPort).macSwap,
      "vxlan-gpe-port": all.settings.vxlanGpePort,
      "geneve-port": all.settings.genevePort,
    }),
    dump: { stage: "csumDump" },
    followers: (stream, all, txsplit) => ({ ...groAndGso(stream, all), ...splitting(all.settings, txsplit) }),
  },
  icmpecho: { stage: "icmpecho", reflects: true, dump: { stage: "icmpechoDump", goesFirst: true } },
  rxonly: { stage: "rxonly" },
  txonly: {
    stage: "txonly",
    args: ({ lcore }, { settings: { txSegments, txAddresses, txUdpPorts, txMultiFlow, txSplit, txTimes } }) => ({
      segments: txSegments,
      random: txSplit === "rand",
      "burst-gap": txTimes?.[0],
      "packet-gap": txTimes?.[1],
      src: txAddresses?.[0],
      dst: txAddresses?.[1],
      sport: txUdpPorts?.[0],
      dport: txUdpPorts?.[1],
      "multi-flow": txMultiFlow ? lcore : undefined,
    }),
  },
  flowgen: {
    stage: "flowgen",
    args: (_, { settings }) => ({
      length: settings.txSegments.reduce((sum, size) => sum + size),
      flows: settings.flowgenFlows,
      clones: settings.flowgenClones,
    }),
  },
};

/** DPDK's forwarding engines. */
export const ENGINE_NAMES: readonly string[] = Object.keys(BUILT_IN);

const LACKING_ENGINES = ["noisy", "ieee1588", "shared_rxq", "recycle_mbufs", "hairpin"];
const CHOICES = `Engines: ${ENGINE_NAMES.join(", ")}, or a stage's or a pipeline's file such as ./stage.ts`;

export function builtInStage(name: StageName): Promise<Stage> {
  return importStage(new URL("./engines.js", import.meta.url), name);
}

async function builtInEngine(name: string, given: Arguments): Promise<Engine> {
  const { stage: exported, reflects = false, args, dump, followers } = BUILT_IN[name];
  const pipeline = await LoadedPipeline.load(await builtInStage(exported), given);
  const txsplit = await builtInStage("txsplit");
  const [node] = Object.values(pipeline.nodes);
  const dumpStage = dump && (await builtInStage(dump.stage));
  const nodesFor = (stream: Stream, settings: AllSettings): Nodes => {
    const own = args ? { ...node, args: [args(stream, settings), given].flat() } : node;
    const dumping: Taps =
      dumpStage && settings.settings.verbose > 0
        ? { [dumpStage.name]: (to) => ({ stage: dumpStage, args: own.args, to }) }
        : {};
    const engine: Taps = { [name]: (to) => ({ ...own, to }) };
    const row = Object.entries({
      ...(dump?.goesFirst && dumping),
      ...engine,
      ...dumping,
      ...followers?.(stream, settings, txsplit),
    });
    if (row.length === 1) return { [name]: own };
    return Object.fromEntries(row.map(([key, make], index) => [key, make(row[index + 1]?.[0] ?? "out")]));
  };
  return { name, pipeline, builtIn: true, reflects, nodesFor };
}

async function usersEngine(source: PipelineSource, given: Arguments, ending?: AbortSignal): Promise<Engine> {
  if (typeof source === "string" && !/[./\\]/.test(source) && !existsSync(source)) {
    throw new BurstlineError(
      "EINVAL",
      `Invalid ${quote(source)} packet forwarding mode${suggest(source, ENGINE_NAMES) || "."} ${CHOICES}`,
    );
  }
  const pipeline = await LoadedPipeline.load(source, given, ending);
  return {
    get name() {
      return pipeline.name;
    },
    pipeline,
    builtIn: false,
    reflects: false,
    nodesFor: () => pipeline.nodes,
  };
}

export async function loadEngine(source: PipelineSource, args: Arguments = "", ending?: AbortSignal): Promise<Engine> {
  const name = typeof source === "string" ? source.toLowerCase() : "";
  if (LACKING_ENGINES.includes(name) && !existsSync(source as string))
    throw new BurstlineError("ENOTSUP", `DPDK has the engine ${name}, and Burstline does not. ${CHOICES}`);
  return ENGINE_NAMES.includes(name) ? builtInEngine(name, args) : usersEngine(source, args, ending);
}
