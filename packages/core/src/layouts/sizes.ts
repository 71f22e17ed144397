import { MbufField } from "./mbuf.ts";
import { PoolField } from "./mempool.ts";
import { RingField } from "./ring.ts";

/** In bytes, of the headers that stand for DPDK's structures of these names. */
export const STRUCT_SIZES: Readonly<Record<"rte_mbuf" | "rte_mempool" | "rte_ring", number>> = {
  rte_mbuf: MbufField.Buffer,
  rte_mempool: PoolField.Caches,
  rte_ring: RingField.Slots,
};
