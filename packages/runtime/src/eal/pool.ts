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

export function createPool(eal: EalOptions, options: Partial<MempoolOptions> = {}): Mempool {
  const { bufferSize = DEFAULT_BUFFER_SIZE, cacheSize } = options;
  const fitting = Math.floor(limitMemory(eal) / 2 / (bufferSize + MBUF_OVERHEAD));
  const count = options.count ?? Math.min(DEFAULT_MBUFS, fitting);
  // Blocks cost nothing until a port asks for one, and such a port may be attached at any time.
  const ops = options.ops ?? eal.poolOps ?? "bucket";
  const pool = Mempool.create(freeName(), { count, bufferSize, cacheSize, ops });
  if (isLinux) adviseHugePages(pool.region);
  return pool;
}
