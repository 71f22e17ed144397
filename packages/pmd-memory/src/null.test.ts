import { Burst, Mempool, mbuf } from "@burstline/core";
import { Ports } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import { nullDriver } from "@burstline/pmd-memory";
import { describe, expect, test } from "vitest";

const attach = (devargs) => new Ports([nullDriver]).attach(devargs);

describe.each(["net_null0", "net_null0,copy=1"])("the port contract of %s", (devargs) => {
  const open = async () => ({ port: await attach(devargs), maxFrame: 9000 });
  for (const { name, run } of portContract({ abilities: [], open })) test(name, run);
});

async function receiveOnce(devargs, count = 64) {
  const pool = Mempool.create(devargs, { count });
  const burst = new Burst(8);
  // Leave rubbish in the buffers, which only a copy replaces.
  while (burst.push(pool.fromBytes(new Uint8Array(2048).fill(0xee))) && burst.room > 0 && pool.inUse < count);
  burst.free();
  const port = await attach(devargs);
  await port.configure({ pool });
  await port.start();
  (await port.openRx()).receive(burst);
  return { pool, burst, stats: port.stats() };
}

test("each frame is an mbuf taken from the pool", async () => {
  const { pool, burst, stats } = await receiveOnce("net_null0,size=100");
  expect([burst.count, pool.inUse, stats.rxPackets, stats.rxBytes]).toEqual([8, 8, 8, 800]);
  expect(mbuf.toBytes(burst.at(7))).toEqual(new Uint8Array(100).fill(0xee));
});

test.each([1500, 5000])("copy=1 writes every byte of a frame of %i", async (size) => {
  const { burst } = await receiveOnce(`net_null0,copy=1,size=${size}`);
  expect(mbuf.toBytes(burst.at(0))).toEqual(new Uint8Array(size));
  expect(mbuf.segments(burst.at(0))).toBe(Math.ceil(size / 2048));
});

test("no-rx receives nothing", async () => {
  expect((await receiveOnce("net_null0,no-rx=1")).burst.count).toBe(0);
});

test("an empty pool is counted", async () => {
  expect((await receiveOnce("net_null0", 4)).stats).toMatchObject({ rxPackets: 0, rxNoMbuf: 8 });
});
