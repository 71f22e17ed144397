import { join } from "node:path";
import { type Launch, mixedFrames, scratchFolder, writeCapture } from "@burstline/harness";
import { type Case, type Race, race } from "./race.ts";

const ALL_ENGINES = ["mac", "macswap", "5tswap", "csum", "icmpecho", "rxonly", "txonly", "flowgen"];

const pair =
  (driver: string, args = "", more: Launch = {}) =>
  (): Launch => ({ vdevs: [0, 1].map((id) => `${driver}${id}${args}`), ...more });
const nulls = pair("net_null");

function forwarding(name: string, floor: number | undefined, setup: Race): Case {
  return { name, target: floor === undefined ? undefined : `${floor.toFixed(1)}x`, measure: () => race(setup) };
}

/** DPDK keeps the whole of a looped capture in mbufs, so it has to be small. */
function loopedCapture(): Launch {
  const path = join(scratchFolder(), "mixed.pcap");
  writeCapture(path, mixedFrames(256));
  return { vdevs: [`net_pcap0,rx_pcap=${path},infinite_rx=1`], app: ["--port-topology=loop"] };
}

export const forwardingCases: Case[] = [
  forwarding("io", 2, { launch: nulls, engine: "io" }),
  forwarding("macswap", 2, { launch: nulls, engine: "macswap" }),
  forwarding("mac", 2, { launch: nulls, engine: "mac" }),
  forwarding("rxonly", 2, { launch: nulls, engine: "rxonly", counter: "RX-packets" }),
  forwarding("5tswap", 2, { launch: nulls, engine: "5tswap" }),
  forwarding("csum", 2, { launch: nulls, engine: "csum" }),
  forwarding("txonly", 2, { launch: nulls, engine: "txonly" }),
  forwarding("flowgen", undefined, { launch: nulls, engine: "flowgen" }),
  forwarding("ring ports, io", 1, { launch: pair("net_ring"), engine: "io", start: "start tx_first" }),
  forwarding("io, bursts of 8", undefined, { launch: pair("net_null", "", { app: ["--burst=8"] }), engine: "io" }),
  forwarding("macswap, bursts of 8", undefined, {
    launch: pair("net_null", "", { app: ["--burst=8"] }),
    engine: "macswap",
  }),
  forwarding("io, 1,500 bytes, copy=1", undefined, { launch: pair("net_null", ",size=1500,copy=1"), engine: "io" }),
  forwarding("io, after every other engine", undefined, { launch: nulls, engine: "io", after: ALL_ENGINES }),
  // A null port's frames are zeros, which these engines pass over. After txonly its buffers hold UDP frames.
  forwarding("5tswap, UDP frames", undefined, { launch: nulls, engine: "5tswap", after: ["txonly"] }),
  forwarding("csum, UDP frames", undefined, { launch: nulls, engine: "csum", after: ["txonly"] }),
  forwarding("io, looped capture of mixed sizes", undefined, { launch: loopedCapture, engine: "io" }),
  forwarding("csum, looped capture of mixed sizes", undefined, { launch: loopedCapture, engine: "csum" }),
  forwarding("io, no SIMD", undefined, {
    launch: pair("net_null", "", { eal: ["--force-max-simd-bitwidth=64"] }),
    engine: "io",
  }),
];

/** The rows of the README's chart. */
export const CHARTED = [
  "io",
  "mac",
  "macswap",
  "5tswap",
  "5tswap, UDP frames",
  "csum",
  "csum, UDP frames",
  "rxonly",
  "txonly",
  "ring ports, io",
];
