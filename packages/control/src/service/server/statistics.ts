import { setTimeout as sleep } from "node:timers/promises";
import { BurstlineError, quote, suggest } from "@burstline/config";
import type { Port } from "@burstline/ethdev";
import type { Latency } from "@burstline/graph";
import type { Target } from "../../target.ts";
import { MAX_INTERVAL_MS, MIN_INTERVAL_MS } from "../limits.ts";
import type { Read, Written } from "../protocol.ts";
import { type Handlers, portOf, portsOf } from "./call.ts";

const DEFAULT_INTERVAL_MS = 1000;

function latencyOf({ samples, ...times }: Latency): Written<"Latency"> {
  return { samples, ...Object.fromEntries(Object.entries(times).map(([name, time]) => [`${name}Ns`, time])) };
}

function portStats({ bitRates }: Target, port: Port): Written<"PortStats"> {
  const rates = bitRates?.read(port);
  return {
    ...port.stats(),
    port: port.id,
    rxBitRate: rates && { mean: rates.meanIn, movingAverage: rates.ewmaIn, peak: rates.peakIn },
    txBitRate: rates && { mean: rates.meanOut, movingAverage: rates.ewmaOut, peak: rates.peakOut },
  };
}

function statsOf(target: Target, ports: readonly Port[]): Written<"Stats"> {
  return {
    uptimeSeconds: performance.now() / 1000,
    ports: ports.map((port) => portStats(target, port)),
    lcores: target.plane?.loads(),
    latency: target.latency && latencyOf(target.latency.read()),
  };
}

function xstatsOf(port: Port, { ids, names }: Read<"GetXstatsRequest">): Written<"Xstat">[] {
  const [known, values] = [port.xstatNames(), port.xstatsById()];
  const all = known.map((name, id) => ({ id, name, value: values[id] }));
  if (ids.length + names.length === 0) return all;
  const refuse = (what: string): never => {
    throw new BurstlineError("ENOENT", `port ${port.id} has no extended statistic ${what}`);
  };
  return [
    ...[...new Set(ids)].map((id) => all[id] ?? refuse(`with the id ${id}`)),
    ...[...new Set(names)].map((name) => all[known.indexOf(name)] ?? refuse(quote(name) + suggest(name, known))),
  ];
}

export const statisticsCalls = {
  GetStats: ({ ports }, { target }) => ({ stats: statsOf(target, portsOf(target, ports)) }),
  GetXstats: (request, { target }) => ({ xstats: xstatsOf(portOf(target, request.port), request) }),
  ResetStats: ({ ports }, { target, inTurn }) =>
    inTurn(() => {
      for (const port of portsOf(target, ports)) port.resetStats();
    }),
  async WatchStats({ ports, intervalMs }, { target }, outbox) {
    const interval = intervalMs || DEFAULT_INTERVAL_MS;
    if (interval < MIN_INTERVAL_MS || interval > MAX_INTERVAL_MS) {
      throw new BurstlineError(
        "EINVAL",
        `interval_ms is from ${MIN_INTERVAL_MS} to ${MAX_INTERVAL_MS}, not ${interval}`,
      );
    }
    const chosen = portsOf(target, ports);
    const present = (): Port[] => portsOf(ports.length > 0 ? { ports: chosen } : target);
    for (const start = performance.now(); ; ) {
      if (outbox.unread === 0) outbox.send({ stats: statsOf(target, present()) });
      // A timer can be a little early, which must not make two samples of one.
      const late = ((performance.now() - start + interval / 2) % interval) - interval / 2;
      await sleep(interval - late, undefined, { signal: outbox.ended });
    }
  },
} satisfies Partial<Handlers>;
