// The answers of /mempool/... and /ring/...
import type { Mempool, Ring } from "@burstline/core";

const MBUF_HEADER = 128;
const HEADROOM = 128;

export const elementSize = ({ dataRoom }: Mempool): number => MBUF_HEADER + HEADROOM + dataRoom;

/** The arena stands for DPDK's memory zone. What has no counterpart here is 0. */
export function poolInfo(pool: Mempool): object {
  const { name, address, count, cacheSize, cached, inUse, region } = pool;
  const size = elementSize(pool);
  return {
    name,
    pool_id: address,
    flags: 0,
    socket_id: 0,
    size: count,
    cache_size: cacheSize,
    elt_size: size,
    header_size: 0,
    trailer_size: region.stride - size,
    private_data_size: 0,
    ops_index: 0,
    populated_size: count,
    total_cache_count: cached,
    common_pool_count: count - inUse - cached,
    mz_name: `MP_${name}`,
    mz_len: region.length,
    mz_hugepage_sz: 0,
    mz_socket_id: 0,
    mz_flags: 0,
  };
}

export function ringInfo(ring: Ring): object {
  const { size, producer, consumer } = ring.inspect();
  return {
    name: ring.name,
    socket: 0,
    flags: Number(producer.single) + 2 * Number(consumer.single),
    producer_type: producer.single ? "SP" : "MP",
    consumer_type: consumer.single ? "SC" : "MC",
    size,
    mask: `0x${(size - 1).toString(16)}`,
    capacity: ring.capacity,
    used_count: ring.count,
    mz_name: `RG_${ring.name}`,
    mz_len: 0,
    mz_hugepage_sz: 0,
    mz_socket_id: 0,
    mz_flags: "0x0",
  };
}
