import { setTimeout as sleep } from "node:timers/promises";
import { Mempool } from "@burstline/core";
import type { Port } from "@burstline/ethdev";
import type { Latency } from "@burstline/graph";
import { type PortCensus, takeCensus } from "../statistics/census.ts";
import type { Target } from "../target.ts";

const PERIOD_MS = 500;

interface Traffic {
  /** Since the probe. */
  readonly packets: number;
  readonly packetsPerSecond: number;
  readonly bitsPerSecond: number;
}

/** What a data plane is doing, as plain data. Rates and loads are over the last `seconds`. */
export interface Snapshot {
  readonly seconds: number;
  readonly forwarding: boolean;
  readonly ports: readonly {
    readonly id: number;
    readonly name: string;
    readonly link: "up" | "down" | "stopped" | "removed";
    readonly rx: Traffic;
    readonly tx: Traffic;
  }[];
  /** Only the reasons that have occurred, the fastest first. */
  readonly drops: readonly {
    readonly place: string;
    readonly reason: string;
    readonly packets: number;
    readonly packetsPerSecond: number;
  }[];
  /** `load` is from 0 to 1. */
  readonly lcores: readonly { readonly id: number; readonly load: number }[];
  readonly pools: readonly { readonly name: string; readonly inUse: number; readonly count: number }[];
  /** The capture files that ports read. The size of a pipe is 0. */
  readonly files: readonly {
    readonly port: number;
    readonly queue: number;
    readonly position: number;
    readonly size: number;
    readonly ended: boolean;
  }[];
  readonly latency?: Latency;
}

interface Reading {
  readonly time: number;
  readonly ports: Map<Port, PortCensus>;
  readonly drops: Map<string, { place: string; reason: string; packets: number }>;
  readonly busySeconds: Map<number, number>;
}

function read(target: Target): Reading {
  const { ports, stages } = takeCensus(target);
  const drops: Reading["drops"] = new Map();
  const note = (place: string, counts: Map<string, number>): void => {
    for (const [reason, packets] of counts) {
      const key = JSON.stringify([place, reason]);
      if (packets > 0) drops.set(key, { place, reason, packets: packets + (drops.get(key)?.packets ?? 0) });
    }
  };
  for (const { port, drops } of ports) note(`port ${port.id}`, drops);
  for (const { name, drops } of stages) note(name, drops);
  return {
    time: performance.now(),
    ports: new Map(ports.map((census) => [census.port, census])),
    drops,
    busySeconds: new Map(target.plane?.loads().map(({ lcore, busySeconds }) => [lcore, busySeconds])),
  };
}

function linkOf(port: Port): Snapshot["ports"][number]["link"] {
  if (port.removed) return "removed";
  if (port.state !== "started") return "stopped";
  return port.link.up ? "up" : "down";
}

function filesOf({ port, xstats }: PortCensus): Snapshot["files"] {
  return Object.keys(xstats).flatMap((name) => {
    // A fail-safe port puts a prefix before the names of its sub-devices.
    const [, stem, queue] = /^(.*rx_q(\d+)_file_)position$/.exec(name) ?? [];
    if (!stem) return [];
    const [position, size, ended] = ["position", "size", "ended"].map((part) => xstats[stem + part]);
    return { port: port.id, queue: Number(queue), position, size, ended: ended === 1 };
  });
}

function compare(target: Target, before: Reading, now: Reading): Snapshot {
  const seconds = (now.time - before.time) / 1000;
  // A count that has fallen was begun again, as a stage's is at each start.
  const rate = (count: number, earlier = 0): number => (count < earlier ? count : count - earlier) / seconds;
  const traffic = ({ port, xstats }: PortCensus, way: string): Traffic => {
    const earlier = before.ports.get(port)?.xstats;
    const [packets, bytes] = [`${way}_good_packets`, `${way}_good_bytes`];
    return {
      packets: xstats[packets],
      packetsPerSecond: Math.round(rate(xstats[packets], earlier?.[packets])),
      bitsPerSecond: Math.round(8 * rate(xstats[bytes], earlier?.[bytes])),
    };
  };
  const ports = [...now.ports.values()];
  return {
    seconds,
    forwarding: target.plane?.running ?? false,
    ports: ports.map((one) => {
      const { id, name } = one.port;
      return { id, name, link: linkOf(one.port), rx: traffic(one, "rx"), tx: traffic(one, "tx") };
    }),
    drops: [...now.drops]
      .map(([key, drop]) => ({
        ...drop,
        packetsPerSecond: Math.round(rate(drop.packets, before.drops.get(key)?.packets)),
      }))
      .sort((one, other) => other.packetsPerSecond - one.packetsPerSecond || other.packets - one.packets),
    lcores: [...now.busySeconds]
      .map(([id, busy]) => ({ id, load: Math.min(1, Math.max(0, busy - (before.busySeconds.get(id) ?? 0)) / seconds) }))
      .sort((one, other) => one.id - other.id),
    pools: Mempool.list().map(({ name, inUse, count }) => ({ name, inUse, count })),
    files: ports.flatMap(filesOf),
    ...(target.latency && { latency: target.latency.read() }),
  };
}

/** A snapshot every half second, for as long as they are asked for. */
export async function* snapshotsOf(target: Target): AsyncGenerator<Snapshot, never> {
  for (let before = read(target); ; ) {
    await sleep(PERIOD_MS);
    const now = read(target);
    yield compare(target, before, now);
    before = now;
  }
}
