import { BurstlineError } from "@burstline/config";
import type { Mempool } from "@burstline/core";
import { resolvePools, resolveSegments } from "./buffers.ts";
import type { Capabilities } from "./capabilities.ts";
import type { Direction, PortSetup, QueueSetup } from "./configuration.ts";
import type { NextConfig } from "./next-config.ts";
import { offloadNames, RxOffload, TxOffload } from "./offloads.ts";

function checkOffloads(direction: Direction, wanted: number, offered: number): void {
  const missing = offloadNames(direction === "rx" ? RxOffload : TxOffload, wanted & ~offered);
  if (missing.length > 0) throw new BurstlineError("ENOTSUP", `it has no ${direction} offload ${missing.join(", ")}`);
}

/** The words in front are DPDK's, which scripts look for. */
function checkOwnOffloads(port: number, direction: Direction, id: number, own: number, offered = 0): void {
  const missing = offloadNames(direction === "rx" ? RxOffload : TxOffload, own & ~offered).join(", ");
  if (missing === "") return;
  const why = `queue ${id} cannot have ${missing} unless the whole port has it`;
  throw new BurstlineError("ENOTSUP", `Fail to configure port ${port} ${direction} queues: ${why}`);
}

type Buffers = Pick<QueueSetup, "segments" | "pools">;

function rxBuffers({ rx }: NextConfig, pool: Mempool, offloads: number, { maxRxPools }: Capabilities): Buffers {
  const segments = offloads & RxOffload.BUFFER_SPLIT ? resolveSegments(rx.segments, pool) : undefined;
  const pools = segments ? undefined : resolvePools(rx.pools, maxRxPools);
  return { ...(segments && { segments }), ...(pools && { pools }) };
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
      const { descriptors = usual, deferredStart = false, actsFor, offloads: given = 0 } = overrides[id] ?? {};
      const own = given & ~offloads;
      checkOffloads(direction, own, capabilities[`${direction}Offloads`]);
      checkOwnOffloads(port, direction, id, own, capabilities[`${direction}QueueOffloads`]);
      const buffers = direction === "rx" && rxBuffers(config, pool, offloads | own, capabilities);
      const sizes = { descriptors: descriptorCount(descriptors, capabilities), deferredStart };
      const counters = actsFor?.counters || countersOf(direction, id);
      return {
        port: actsFor?.port ?? port,
        id,
        pool: pool.address,
        offloads: offloads | own,
        counters,
        ...sizes,
        ...buffers,
      };
    });
  };
  return {
    pool,
    ...(rx.segments && { rxSegments: rx.segments }),
    ...(rx.pools && { rxPools: rx.pools }),
    rx: queues("rx", capabilities.maxRxQueues),
    tx: queues("tx", capabilities.maxTxQueues),
    rxOffloads: rx.offloads,
    txOffloads: tx.offloads,
  };
}

/** The `vlanStripByQueue` setting that a configuration asks for. */
export function strippingQueues({ rx, rxOffloads }: PortSetup): Record<number, boolean> {
  const stripping = rx.filter(({ offloads }) => offloads & ~rxOffloads & RxOffload.VLAN_STRIP);
  return Object.fromEntries(stripping.map(({ id }) => [id, true]));
}
