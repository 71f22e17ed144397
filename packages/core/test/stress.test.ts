// More threads than CPUs, so that they are also preempted at every point.
import { arena, Burst, Lcore, Mempool, Ring, setMaxSimdBitwidth } from "@burstline/core";
import { EFFORT, waitFor } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { Count } from "./stress-jobs.js";

const job = (name, args) => ({ module: new URL("./stress-jobs.js", import.meta.url).href, export: name, args });

/** Every mbuf that the pool still gives. */
function drain(pool) {
  const [all, one] = [[], new Burst(1)];
  while (pool.takeRaw(one.table, 1)) all.push(one.at(0));
  return all;
}

describe.each([128, 64])("with %i-bit kernels", (bits) => {
  test.each([
    { producers: 1, consumers: 1, capacity: 1000, cacheSize: 32 },
    { producers: 3, consumers: 1, capacity: 64, cacheSize: 0 },
    { producers: 1, consumers: 3, capacity: 777, cacheSize: 8, ops: "bucket" },
    { producers: 2, consumers: 2, capacity: 1024, cacheSize: 256 },
  ])(
    "nothing is lost, repeated, reordered or given out twice: %j",
    async ({ producers, consumers, capacity, ...options }) => {
      setMaxSimdBitwidth(bits);
      const total = 60_000 * EFFORT;
      const pool = Mempool.create("stress", { count: 4096, bufferSize: 192, ...options });
      const ring = Ring.create("stress", {
        capacity,
        singleProducer: producers === 1,
        singleConsumer: consumers === 1,
      });
      const lcores = Array.from({ length: producers + consumers }, (_, id) => new Lcore(id));
      const counts = lcores.map(() => arena.allocate(16));
      const seen = arena.allocate(4 * total);
      const sum = (index) => counts.reduce((all, address) => all + arena.i32[(address >> 2) + index], 0);
      for (const [id, lcore] of lcores.entries()) {
        const share = { first: (id * total) / producers, end: ((id + 1) * total) / producers };
        const args = { pool: pool.address, ring: ring.address, seen, counts: counts[id], ...share };
        await lcore.call(job(id < producers ? "produce" : "consume", args));
      }
      await waitFor("every packet", () => sum(Count.PACKETS) >= total, 25 * EFFORT);
      for (const lcore of lcores) await lcore.call(job("rest")).then(() => lcore.stop());
      expect(Object.values(Count).map(sum)).toEqual([total, 0, 0, 0]);
      expect(arena.i32.subarray(seen >> 2, (seen >> 2) + total).includes(0)).toBe(false);
      arena.free(seen);
      ring.destroy();
      pool.destroy();
    },
  );

  test("a thread that is ended at any moment holds nobody up, and leaves no mbuf in two places", async () => {
    setMaxSimdBitwidth(bits);
    const rounds = 12 * Math.min(EFFORT, 10);
    const pool = Mempool.create(`ended${bits}`, { count: 1024 * rounds, bufferSize: 192, cacheSize: 0 });
    const ring = Ring.lookup(`MP_${pool.name}`);
    for (let round = 0; round < rounds; round++) {
      const [lcore, counts] = [new Lcore(1), arena.allocate(4)];
      await lcore.call(job(round % 3 === 2 ? "allocateForEver" : "churn", { pool: pool.address, counts }));
      await waitFor("it to be at work", () => arena.i32[counts >> 2] > 100);
      await lcore.stop();
      const { producer, consumer } = ring.inspect();
      expect([producer.head, consumer.head]).toEqual([producer.tail, consumer.tail]);
    }
    const left = drain(pool);
    expect(new Set(left).size).toBe(left.length);
    expect(left.length).toBeGreaterThanOrEqual(pool.count - 512 * rounds);
  });
});
