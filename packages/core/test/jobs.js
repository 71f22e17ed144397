// What the tests run on lcores.
import { arena, Burst, LogType, Mempool, mbuf, Ring } from "@burstline/core";

const { view } = arena;

export const identify = (args, lcore) => ({ args, id: lcore.id });
export const exit = () => process.exit(3);
export const logs = (name) => new LogType(name).enabled("debug");

export function fail(message) {
  throw new Error(message);
}

export function hang() {
  for (;;);
}

export function count(address, lcore) {
  lcore.setPoller(address === undefined ? undefined : { poll: () => ++arena.f64[address >> 3] });
}

export function cacheSome(pool) {
  mbuf.free(Mempool.at(pool).allocate());
}

/** Sends numbered packets, each marked with this lcore's id. */
export function produce({ pool, ring, total }, lcore) {
  const [source, target, burst] = [Mempool.at(pool), Ring.at(ring), new Burst(19)];
  let made = 0;
  lcore.setPoller({
    poll() {
      const first = burst.count;
      source.allocateBulk(burst, Math.min(burst.room, total - made), 4, lcore.id);
      for (let index = first; index < burst.count; index++) view.setInt32(mbuf.data(burst.at(index)), made++);
      return target.enqueueBurst(burst) > 0;
    },
  });
}

/** Adds up the packets and their numbers, and counts those that overtook another from the same producer. */
export function consume({ ring, totals }, lcore) {
  const [source, burst, last] = [Ring.at(ring), new Burst(23), []];
  const sums = arena.f64.subarray(totals >> 3);
  lcore.setPoller({
    poll() {
      const count = source.dequeueBurst(burst);
      for (let index = 0; index < count; index++) {
        const [producer, number] = [mbuf.port(burst.at(index)), view.getInt32(mbuf.data(burst.at(index)))];
        if (number <= (last[producer] ?? -1)) sums[2]++;
        last[producer] = number;
        sums[1] += number;
      }
      burst.free();
      sums[0] += count;
      return count > 0;
    },
  });
}
