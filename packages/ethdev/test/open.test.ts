import { Burst, Mempool, mbuf } from "@burstline/core";
import { nullDriver, ringDriver } from "@burstline/pmd-memory";
import { expect, test } from "vitest";

test("ports that are opened alone are started, and have names and ids of their own until they close", async () => {
  const ports = await Promise.all([nullDriver.open("size=100"), nullDriver.open(), ringDriver.open()]);
  expect(ports.map(({ id, name, state }) => `${id} ${name} ${state}`)).toEqual([
    "0 net_null0 started",
    "1 net_null1 started",
    "2 net_ring0 started",
  ]);
  const burst = new Burst(4);
  (await ports[0].openRx()).receive(burst);
  expect(burst.free()).toBe(400);
  for (const port of ports) await port.close();
});

test("it takes a pool and queues", async () => {
  const pool = Mempool.create("own", { count: 64 });
  const port = await nullDriver.open("", { pool, rxQueues: 2 });
  const burst = new Burst(4);
  (await port.openRx(1)).receive(burst);
  expect([mbuf.length(burst.at(0)), pool.inUse]).toEqual([64, 4]);
  burst.destroy();
  await port.close();
});

test("a port that cannot be opened leaves nothing behind", async () => {
  await expect(nullDriver.open("sise=1")).rejects.toThrow('net_null0: unknown argument "sise"');
  await expect(nullDriver.open("", { rxQueues: 100000 })).rejects.toThrow("net_null0: ");
  const port = await nullDriver.open();
  expect([port.id, port.name]).toEqual([0, "net_null0"]);
  await port.close();
});
