import type { EalOptions } from "@burstline/config";
import { Mempool, type MempoolOptions } from "@burstline/core";
import { adviseHugePages, isLinux } from "@burstline/linux";
import { limitMemory } from "./eal.ts";

/** An mbuf costs memory only once it has been used, so the default can be generous. */
const DEFAULT_MBUFS = 131_072;
const DEFAULT_BUFFER_SIZE = 2176;
const MBUF_OVERHEAD = 256;

/** testpmd's name for it, unless another runtime has that. */
function freeName(): string {
  const taken = new Set(Mempool.list().map(({ name }) => name));
  for (let index = 0; ; index++) if (!taken.has(`mb_pool_${index}`)) return `mb_pool_${index}`;
}

/** The first has `options`, and each of the others differs from it only in the size of its buffers. */
export function createPools(
  eal: EalOptions,
  options: Partial<MempoolOptions> = {},
  otherSizes: readonly number[] = [],
): Mempool[] {
  const { bufferSize: firstSize = DEFAULT_BUFFER_SIZE, cacheSize } = options;
  const sizes = [firstSize, ...otherSizes];
  const fitting = Math.floor(limitMemory(eal) / 2 / sizes.reduce((all, size) => all + size + MBUF_OVERHEAD, 0));
  const count = options.count ?? Math.min(DEFAULT_MBUFS, fitting);
  // Blocks cost nothing until a port asks for one, and such a port may be attached at any time.
  const ops = options.ops ?? eal.poolOps ?? "bucket";
  const name = freeName();
  const pools: Mempool[] = [];
  try {
    for (const [index, bufferSize] of sizes.entries())
      pools.push(Mempool.create(index === 0 ? name : `${name}_${index}`, { count, bufferSize, cacheSize, ops }));
  } catch (error) {
    for (const pool of pools) pool.destroy();
    throw error;
  }
  if (isLinux) for (const pool of pools) adviseHugePages(pool.region);
  return pools;
}
