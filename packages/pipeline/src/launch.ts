import { BurstlineError } from "@burstline/config";
import type { Arguments, PipelineSource } from "@burstline/graph";
import type { Runtime, RuntimeOptions } from "@burstline/runtime";

export interface LaunchOptions<Values = unknown> extends RuntimeOptions {
  /** As a user would type them, `key=value,...`, or as values. */
  readonly args?: Arguments<Values>;
  /** As after `--vdev`, or PCI addresses. They follow the devices of `eal`, and pair off: the first with the second. */
  readonly ports?: readonly string[];
  /** For each port and direction. Each number gets an lcore, as far as `eal` lists them. The default is 1. */
  readonly queues?: number;
  /** The default is 32,768. One takes memory only once it has been used. */
  readonly mbufs?: number;
  readonly burstSize?: number;
}

/** What `launch` returns. */
export type Launched = Runtime;

/** Runs a pipeline or a stage between some ports, until its runtime is closed. */
export async function launch<Values = unknown>(
  source: PipelineSource<Values>,
  options: NoInfer<LaunchOptions<Values>>,
): Promise<Runtime> {
  const { args, ports, queues, mbufs = 32_768, burstSize: burst, pool, forwarding } = options;
  // Every lcore imports this package for its stages, and has no use for a runtime.
  const { Runtime } = await import("@burstline/runtime");
  const runtime = await Runtime.create({
    ...options,
    pool: { count: mbufs, ...pool },
    forwarding: { flushRx: false, burst, queues, ...forwarding },
  });
  return runtime.closeIfFails(async () => {
    await runtime.forwarding.choose(source, args);
    if (queues !== undefined) runtime.editQueues({ rx: { count: queues }, tx: { count: queues } });
    runtime.forwarding.selection.setLcoreCount(Math.min(queues ?? 1, runtime.lcores.workers.length));
    await runtime.probe(ports);
    if (runtime.ports.length === 0) throw new BurstlineError("EINVAL", "a pipeline needs a port");
    await runtime.startPorts();
    runtime.lcores.pinMain();
    await runtime.startForwarding();
  });
}
