import { type Mbuf, Mempool } from "@burstline/core";

/** Copies a packet within its own pool, or gives 0 if that is empty. `Mempool.of` makes an object, so each is kept. */
export function copier(): (m: Mbuf) => Mbuf {
  const known: { readonly pool: Mempool; readonly start: number; readonly end: number }[] = [];
  return (m) => {
    for (let index = 0; index < known.length; index++)
      if (m >= known[index].start && m < known[index].end) return known[index].pool.copy(m);
    const pool = Mempool.of(m);
    const { address, length } = pool.region;
    known.push({ pool, start: address, end: address + length });
    return pool.copy(m);
  };
}
