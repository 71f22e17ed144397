// The arena in the forms of DPDK's dumps of memory. An address is an offset in it, and what it has no counterpart of is 0.
import { Mempool, Ring } from "@burstline/core";
import { arenaUsage, STRUCT_SIZES } from "@burstline/core/internal";
import { hex, lines } from "./format.ts";

type PoolInfo = Pick<Mempool, "name" | "address" | "count" | "cacheSize" | "cached" | "inUse" | "region">;
type RingInfo = Pick<Ring, "name" | "address" | "capacity" | "count"> & ReturnType<Ring["inspect"]>;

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

interface Zone {
  readonly name: string;
  readonly address: number;
  readonly length: number;
}

/** All that may be allocated from. */
export function memorySegment(): Omit<Zone, "name"> {
  const { address, total } = arenaUsage();
  return { address, length: total };
}

export const showSegment = ({ address, length }: Omit<Zone, "name">): string =>
  `Segment 0-0: IOVA:${hex(address)}, len:${length}, virt:${hex(address)}, socket_id:0, hugepage_sz:0, nchannel:0, nrank:0 fd:-1`;

/** The blocks that have names. */
export const memoryZones = (): Zone[] => [
  ...Mempool.list().map(({ name, region: { address, length } }) => ({ name: `MP_${name}`, address, length })),
  ...Ring.list()
    .map(ringInfo)
    .map(({ name, address, size }) => ({ name: `RG_${name}`, address, length: STRUCT_SIZES.rte_ring + 4 * size })),
];

export const showZones = (zones: readonly Zone[]): string =>
  lines(
    zones.flatMap(({ name, address, length }, index) => [
      `Zone ${index}: name:<${name}>, len:${hex(length)}, virt:${hex(address)}, socket_id:0, flags:0`,
      "physical segments used:",
      `  addr: ${hex(address)} iova: ${hex(address)} len: ${hex(length)} pagesz: 0x0`,
    ]),
  );

export function describeMemory(): string[] {
  const lists = { RTE_MEMPOOL: Mempool.list(), RTE_RING: Ring.list() };
  const queues = Object.entries(lists).map(([name, all], index) => {
    const [first, last] = [all[0], all.at(-1)].map((each) => (each ? hex(each.address) : "(nil)"));
    return `Tailq ${index}: qname:<${name}>, tqh_first:${first}, tqh_last:${last}`;
  });
  return [
    "----------- MEMORY_SEGMENTS -----------",
    showSegment(memorySegment()),
    "--------- END_MEMORY_SEGMENTS ---------",
    "------------ MEMORY_ZONES -------------",
    showZones(memoryZones()),
    "---------- END_MEMORY_ZONES -----------",
    "------------- TAIL_QUEUES -------------",
    ...queues,
    "---------- END_TAIL_QUEUES ------------",
  ];
}
