import { existsSync } from "node:fs";
import { BurstlineError, formatIpv4, quote, suggest } from "@burstline/config";
import {
  gro,
  gso,
  importStage,
  LoadedPipeline,
  type Nodes,
  type Stage,
  type Stream,
  type Taps,
} from "@burstline/pipeline";
import type { ForwardSettings } from "./settings.ts";

/** What testpmd puts on every stream. */
export interface Engine {
  readonly name: string;
  readonly pipeline: LoadedPipeline;
  readonly builtIn: boolean;
  /** It answers on the port that asked, whatever the topology. */
  readonly reflects: boolean;
  nodesFor(stream: Stream, settings: ForwardSettings): Nodes;
}

type Pairs = Record<string, string | number | boolean | undefined>;

interface BuiltIn {
  readonly export?: string;
  readonly reflects?: boolean;
  /** How testpmd's options and commands reach the stage. */
  args?(stream: Stream, settings: ForwardSettings): Pairs;
  /** Stages that follow it, in a row. */
  followers?(stream: Stream, settings: ForwardSettings): Taps;
}

/** As in DPDK, only csum does these. Where an MTU would stop a joined packet, it stands for its segments. */
function groAndGso({ rxPort, txPort }: Stream, settings: ForwardSettings): Taps {
  const cuts = settings.gsoPorts.has(txPort);
  const joining = { bursts: settings.groFlushCycles, ipv6: false, cutAgain: txPort.enforcesMtu && !cuts };
  const cutting = { size: settings.gsoSize, tunnels: settings.parsesTunnels.has(txPort) };
  return {
    ...(settings.groPorts.has(rxPort) && { gro: (to) => gro({ ...joining, to }) }),
    ...(cuts && { gso: (to) => gso({ ...cutting, to }) }),
  };
}

const BUILT_IN: Record<string, BuiltIn> = {
  io: {},
  mac: {},
  macswap: {},
  "5tswap": { export: "fiveTupleSwap" },
  csum: {
    args: ({ txPort }, { options, parsesTunnels, keepsMacs, tsoSegmentSizes }) => ({
      tso: tsoSegmentSizes.get(txPort),
      "parse-tunnel": parsesTunnels.has(txPort),
      "mac-swap": !keepsMacs.has(txPort),
      "vxlan-gpe-port": options["vxlan-gpe-port"],
      "geneve-port": options["geneve-parsed-port"],
    }),
    followers: groAndGso,
  },
  icmpecho: { reflects: true },
  rxonly: {},
  txonly: {
    args({ lcore }, { options, segments }) {
      const [src, dst] = options["tx-ip"]?.map(formatIpv4) ?? [];
      const [sport, dport] = options["tx-udp"] ?? [];
      const flows = options["txonly-multi-flow"] ? lcore : undefined;
      return { segments: `[${segments}]`, src, dst, sport, dport, "multi-flow": flows };
    },
  },
  flowgen: {
    args: (_, { options, segments }) => ({
      length: segments.reduce((sum, size) => sum + size),
      flows: options["flowgen-flows"],
      clones: options["flowgen-clones"],
    }),
  },
};

export const ENGINE_NAMES: readonly string[] = Object.keys(BUILT_IN);

export function builtInStage(name: string): Promise<Stage> {
  return importStage(new URL("./engines.js", import.meta.url), name);
}

async function builtInEngine(name: string, typed: string): Promise<Engine> {
  const { export: exported = name, reflects = false, args = (): Pairs => ({}), followers } = BUILT_IN[name];
  const pipeline = await LoadedPipeline.load(await builtInStage(exported), typed);
  const [node] = Object.values(pipeline.nodes);
  const nodesFor = (stream: Stream, settings: ForwardSettings): Nodes => {
    const pairs = Object.entries(args(stream, settings)).filter(([, value]) => value !== undefined);
    const own = { ...node, args: [...pairs.map((pair) => pair.join("=")), typed].filter(Boolean).join(",") };
    const after = Object.entries(followers?.(stream, settings) ?? {});
    const rest = after.map(([follower, make], index) => [follower, make(after[index + 1]?.[0] ?? "out")]);
    return { [name]: after.length === 0 ? own : { ...own, to: after[0][0] }, ...Object.fromEntries(rest) };
  };
  return { name, pipeline, builtIn: true, reflects, nodesFor };
}

async function usersEngine(file: string, typed: string): Promise<Engine> {
  if (!/[./\\]/.test(file) && !existsSync(file)) {
    const choices = `Engines: ${ENGINE_NAMES.join(", ")}, or a stage's or a pipeline's file such as ./stage.ts`;
    throw new BurstlineError(
      "EINVAL",
      `Invalid ${quote(file)} packet forwarding mode${suggest(file, ENGINE_NAMES) || "."} ${choices}`,
    );
  }
  const pipeline = await LoadedPipeline.load(file, typed);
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

/** From `macswap`, or from `./stage.ts,key=value`. */
export function findEngine(text: string): Promise<Engine> {
  const [name] = text.split(",", 1);
  const typed = text.slice(name.length + 1);
  const known = ENGINE_NAMES.includes(name.toLowerCase());
  return known ? builtInEngine(name.toLowerCase(), typed) : usersEngine(name, typed);
}
