import { Program } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { arena, Burst, Mempool, mbuf } from "../index.ts";

test.each([0, 8, 66])("with a cache of %i, every mbuf can be had once, and a bulk is all or nothing", (cacheSize) => {
  const before = arena.bytesInUse();
  const pool = Mempool.create("all", { count: 100, cacheSize });
  const burst = new Burst(128);
  for (let round = 0; round < 2; round++) {
    expect([64, 37, 35].map((count) => pool.allocateBulk(burst, count))).toEqual([true, false, true]);
    expect([pool.allocate(5000), burst.push(pool.allocate()), pool.allocate()]).toEqual([0, true, 0]);
    expect(new Set(Array.from({ length: 100 }, (_, index) => burst.at(index))).size).toBe(100);
    expect(() => pool.destroy()).toThrow("100 mbufs were never freed");
    burst.free();
  }
  burst.destroy();
  pool.destroy();
  expect(arena.bytesInUse()).toBe(before);
});

test("a fresh mbuf has nothing of its last use, nor of the memory's", () => {
  const dirty = arena.allocate(4 << 20);
  arena.u8.fill(0xff, dirty, dirty + (4 << 20));
  arena.free(dirty);
  const pool = Mempool.create("reused", { count: 2 });
  for (let round = 0; round < 2; round++) {
    const m = pool.allocate(10);
    const { rxFlags, txFlags, packetType, next, segments, refCount, headroom, tailroom } = mbuf;
    expect([rxFlags, txFlags, packetType, next, segments, refCount, headroom, tailroom].map((read) => read(m))).toEqual(
      [0, 0, 0, 0, 1, 1, 128, 2038],
    );
    for (const set of [mbuf.setRxFlags, mbuf.setTxFlags, mbuf.setPacketType, mbuf.prepend]) set(m, 9);
    mbuf.chain(m, pool.allocate());
    mbuf.free(m);
  }
});

test("mbufs lie an odd number of cache lines apart", () => {
  for (const bufferSize of [1904, 2176, 3952, 3968]) {
    expect((Mempool.create(`${bufferSize}`, { count: 1, bufferSize }).region.stride / 64) % 2).toBe(1);
  }
});

test("a bulk that would overrun the burst or a buffer is refused", () => {
  const pool = Mempool.create("bounds", { count: 64 });
  expect(() => pool.allocateBulk(new Burst(4), 5)).toThrow("cannot allocate 5 mbufs");
  expect(() => pool.allocateBulk(new Burst(4), 4, 2049)).toThrow("at most 2048");
});

describe("with BURSTLINE_DEBUG=1", () => {
  async function outcome(mistake) {
    const code = `import { arena, Burst, Mempool, mbuf } from "@burstline/core";
      const pool = Mempool.create("debug", { count: 8 });
      const takeOne = () => pool.allocate(60);
      const m = takeOne();
      try { ${mistake}; console.log("fine") } catch (error) { console.log(error.message) }`;
    const program = new Program([process.execPath, "--input-type=module", "-e", code], {
      env: { ...process.env, BURSTLINE_DEBUG: "1" },
    });
    await program.exited;
    return program.output;
  }

  test.each([
    ["mbuf.free(m); mbuf.free(m)", /double free: mbuf 0x\w+ was allocated at takeOne/],
    ["const burst = new Burst(); burst.push(m); burst.push(m); burst.free()", /double free/],
    ["mbuf.free(m); mbuf.length(m)", /use after free in mbuf.length/],
    ["const at = mbuf.data(m); mbuf.free(m); arena.u8[at] = 1; while (takeOne());", /write after free/],
    ["pool.destroy()", /1 mbufs were never freed: 1 allocated at takeOne/],
    ["mbuf.free(pool.clone(m)); mbuf.free(m); mbuf.free(takeOne()); pool.destroy()", /^fine/],
  ])("%s", async (mistake, message) => expect(await outcome(mistake)).toMatch(message));
});
