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
export function loopedCapture(): Launch {
  const path = join(scratchFolder(), "mixed.pcap");
  writeCapture(path, mixedFrames(2000));
  return { vdevs: [`net_pcap0,rx_pcap=${path},infinite_rx=1`, "net_null1,no-rx=1"] };
}

export const nullPortCases: Case[] = [
  forwarding("null ports, io", 2, { launch: nulls, engine: "io" }),
  forwarding("null ports, macswap", 2, { launch: nulls, engine: "macswap" }),
  forwarding("null ports, mac", 2, { launch: nulls, engine: "mac" }),
  forwarding("null ports, rxonly", 2, { launch: nulls, engine: "rxonly", counter: "RX-packets" }),
  forwarding("null ports, 5tswap", 2, { launch: nulls, engine: "5tswap" }),
  forwarding("null ports, csum", 2, { launch: nulls, engine: "csum" }),
  forwarding("null ports, txonly", 2, { launch: nulls, engine: "txonly" }),
  forwarding("null ports, flowgen", undefined, { launch: nulls, engine: "flowgen" }),
  forwarding("ring ports, io", 1, { launch: pair("net_ring"), engine: "io", start: "start tx_first" }),
  forwarding("null ports, io, bursts of 8", undefined, {
    launch: pair("net_null", "", { app: ["--burst=8"] }),
    engine: "io",
  }),
  forwarding("null ports, macswap, bursts of 8", undefined, {
    launch: pair("net_null", "", { app: ["--burst=8"] }),
    engine: "macswap",
  }),
  forwarding("null ports, io, 1,500 bytes, copy=1", undefined, {
    launch: pair("net_null", ",size=1500,copy=1"),
    engine: "io",
  }),
  forwarding("null ports, io, after every other engine", undefined, {
    launch: nulls,
    engine: "io",
    after: ALL_ENGINES,
  }),
  // A null port's frames are zeros, which these engines pass over. After txonly its buffers hold UDP frames.
  forwarding("null ports, 5tswap, UDP frames", undefined, { launch: nulls, engine: "5tswap", after: ["txonly"] }),
  forwarding("null ports, csum, UDP frames", undefined, { launch: nulls, engine: "csum", after: ["txonly"] }),
  forwarding("null ports, io, no SIMD", undefined, {
    launch: pair("net_null", "", { eal: ["--force-max-simd-bitwidth=64"] }),
    engine: "io",
  }),
];

export const loopedCaptureCases: Case[] = Object.entries({ io: 1.3, macswap: 1.3, csum: 1.5 }).map(([engine, floor]) =>
  forwarding(`${engine}, looped capture`, floor, { launch: loopedCapture, engine }),
);
