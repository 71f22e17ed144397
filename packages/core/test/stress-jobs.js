// What the stress tests run on lcores. Every packet has a number, and a word that says whether somebody has it.
import { arena, Burst, Mempool, mbuf, ordering, Ring } from "@burstline/core";

const { i32 } = arena;
const TAKEN = 0x7a6e;

/** The indices of a thread's counts. */
export const Count = { PACKETS: 0, SHARED: 1, REPEATED: 2, REORDERED: 3 };

/** Sends the numbers from `first` to before `end`, in bursts of every size, some of them as a whole or not at all. */
export function produce({ pool, ring, first, end, counts }, lcore) {
  const [source, target, burst] = [Mempool.at(pool), Ring.at(ring), new Burst(37)];
  let [next, turn] = [first, 0];
  lcore.setPoller({
    poll() {
      const old = burst.count;
      source.allocateBulk(burst, Math.min(burst.room, end - next, 1 + (turn++ % 41)), 8, lcore.id);
      for (let index = old; index < burst.count; index++) {
        const word = mbuf.data(burst.at(index)) >> 2;
        if (Atomics.exchange(i32, word, TAKEN) === TAKEN) i32[(counts >> 2) + Count.SHARED]++;
        i32[word + 1] = next++;
      }
      return burst.count > 0 && (turn % 3 === 0 ? target.enqueueBulk(burst) : target.enqueueBurst(burst) > 0);
    },
  });
}

/** Ticks each number off in `seen`, which has a word for each. */
export function consume({ ring, seen, counts }, lcore) {
  const [source, burst, last] = [Ring.at(ring), new Burst(23), []];
  let turn = 0;
  lcore.setPoller({
    poll() {
      if (turn++ % 3 !== 0 || !source.dequeueBulk(burst, 9)) source.dequeueBurst(burst);
      const { count } = burst;
      for (let index = 0; index < count; index++) {
        const [producer, word] = [mbuf.port(burst.at(index)), mbuf.data(burst.at(index)) >> 2];
        const number = i32[word + 1];
        if (number <= (last[producer] ?? -1)) i32[(counts >> 2) + Count.REORDERED]++;
        if (!ordering.claim(seen + 4 * number, 0, 1)) i32[(counts >> 2) + Count.REPEATED]++;
        last[producer] = number;
        i32[word] = 0;
      }
      burst.free();
      i32[(counts >> 2) + Count.PACKETS] += count;
      return count > 0;
    },
  });
}

/** With no cache, nearly all its time is spent inside the pool's ring. */
export function churn({ pool, counts }, lcore) {
  const [source, burst] = [Mempool.at(pool), new Burst(512)];
  lcore.setPoller({
    poll() {
      source.takeRaw(burst.table, 512) && source.returnRaw(burst.table, 512);
      i32[counts >> 2]++;
      return true;
    },
  });
}

/** Spends its time holding the allocator's lock. */
export function allocateForEver({ counts }, lcore) {
  lcore.setPoller({
    poll() {
      arena.free(arena.allocate(1 << 16));
      i32[counts >> 2]++;
      return true;
    },
  });
}

export const rest = (_, lcore) => lcore.setPoller(undefined);
