import type { Mempool, Ring } from "@burstline/core";
import { hex, lines } from "./format.ts";

export type PoolInfo = Pick<Mempool, "name" | "address" | "count" | "cacheSize" | "cached" | "inUse" | "region">;
export type RingInfo = Pick<Ring, "name" | "address" | "capacity" | "count"> & ReturnType<Ring["inspect"]>;

export function poolInfo({ name, address, count, cacheSize, cached, inUse, region }: Mempool): PoolInfo {
  return { name, address, count, cacheSize, cached, inUse, region };
}

export function ringInfo(ring: Ring): RingInfo {
  const { name, address, capacity, count } = ring;
  return { name, address, capacity, count, ...ring.inspect() };
}

export function showPool({ name, address, count, cacheSize, cached, inUse, region }: PoolInfo): string {
  return lines(
    `mempool <${name}>@${hex(address)}`,
    "  socket_id=0",
    `  size=${count}`,
    `  populated_size=${count}`,
    `  total_obj_size=${region.stride}`,
    "  internal cache infos:",
    `    cache_size=${cacheSize}`,
    `    total_cache_count=${cached}`,
    `  common_pool_count=${count - inUse - cached}`,
    `  in_use_count=${inUse}`,
  );
}

export function showRing({ name, address, size, capacity, count, producer, consumer }: RingInfo): string {
  const fields = {
    flags: Number(producer.single) + 2 * Number(consumer.single),
    size,
    capacity,
    ct: consumer.tail,
    ch: consumer.head,
    pt: producer.tail,
    ph: producer.head,
    used: count,
    avail: capacity - count,
  };
  return lines(
    `ring <${name}>@${hex(address)}`,
    Object.entries(fields).map(([field, value]) => `  ${field}=${value}`),
  );
}
