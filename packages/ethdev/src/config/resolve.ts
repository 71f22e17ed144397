import { BurstlineError } from "@burstline/config";
import type { Capabilities } from "./capabilities.ts";
import type { Direction, PortSetup, QueueSetup } from "./configuration.ts";
import type { NextConfig } from "./next-config.ts";
import { offloadNames, RxOffload, TxOffload } from "./offloads.ts";

function checkOffloads(direction: Direction, wanted: number, offered: number): void {
  const missing = offloadNames(direction === "rx" ? RxOffload : TxOffload, wanted & ~offered);
  if (missing.length > 0) throw new BurstlineError("ENOTSUP", `it has no ${direction} offload ${missing.join(", ")}`);
}

function descriptorCount(wanted: number | undefined, { descriptors: limits }: Capabilities): number {
  if (!limits || wanted === undefined) return limits?.default ?? 0;
  if (wanted >= limits.min && wanted <= limits.max && wanted % limits.align === 0) return wanted;
  const rule = `from ${limits.min} to ${limits.max}, in steps of ${limits.align}`;
  throw new BurstlineError("EINVAL", `a queue cannot have ${wanted} descriptors: the range is ${rule}`);
}

/** Checks a configuration against what the device can do, and fills in the defaults. */
export function resolveConfig(
  port: number,
  config: NextConfig,
  capabilities: Capabilities,
  countersOf: (direction: Direction, id: number) => number,
): PortSetup {
  const { pool, rx, tx } = config;
  if (!pool) throw new BurstlineError("EINVAL", "its configuration has no pool");
  checkOffloads("rx", rx.offloads, capabilities.rxOffloads);
  checkOffloads("tx", tx.offloads, capabilities.txOffloads);

  const queues = (direction: Direction, max: number): QueueSetup[] => {
    const { count, offloads, overrides, descriptors: usual } = config[direction];
    if (!Number.isInteger(count) || count < 0 || count > max) {
      throw new BurstlineError("EINVAL", `it cannot have ${count} ${direction} queues: the most is ${max}`);
    }
    return Array.from({ length: count }, (_, id): QueueSetup => {
      const { descriptors = usual, deferredStart = false, actsFor } = overrides[id] ?? {};
      const sizes = { descriptors: descriptorCount(descriptors, capabilities), deferredStart };
      const counters = actsFor?.counters || countersOf(direction, id);
      return { port: actsFor?.port ?? port, id, pool: pool.address, offloads, counters, ...sizes };
    });
  };
  return {
    pool,
    rx: queues("rx", capabilities.maxRxQueues),
    tx: queues("tx", capabilities.maxTxQueues),
    rxOffloads: rx.offloads,
    txOffloads: tx.offloads,
  };
}
