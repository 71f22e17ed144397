import { Program } from "@burstline/harness";
import fc from "fast-check";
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

test("a bucket pool gives each mbuf once, singly or in whole blocks, in whatever order they come back", () => {
  const step = fc.tuple(fc.constantFrom("blocks", "bulk", "free"), fc.integer({ min: 1, max: 90 }), fc.nat());
  fc.assert(
    fc.property(fc.constantFrom(0, 40), fc.array(step, { size: "medium" }), (cacheSize, steps) => {
      const pool = Mempool.create("bucket", { count: 300, cacheSize, ops: "bucket" });
      const { address, stride } = pool.region;
      const burst = new Burst(512);
      const held = [];
      const taken = (count) => Array.from({ length: count }, (_, index) => burst.at(index));
      const giveBack = (m) => {
        burst.replace(0, m);
        pool.returnRaw(burst.table, 1);
      };
      for (const [what, count, seed] of steps) {
        if (what === "free") {
          for (let left = Math.min(count, held.length); left > 0; left--)
            giveBack(...held.splice(seed % held.length, 1));
        } else if (what === "bulk") {
          expect(pool.takeRaw(burst.table, count)).toBe(held.length + count <= 300);
          if (held.length + count <= 300) held.push(...taken(count));
        } else {
          const wanted = 1 + (count % 3);
          const broken = new Set(held.map((m) => ((m - address) / stride) >> 5).filter((block) => block < 9));
          expect(pool.takeRawBlocks(burst.table, wanted)).toBe(wanted <= 9 - broken.size);
          const mbufs = wanted <= 9 - broken.size ? taken(32 * wanted) : [];
          expect(mbufs.every((m, index) => m === mbufs[index & -32] + (index % 32) * stride)).toBe(true);
          held.push(...mbufs);
        }
        expect([new Set(held).size, pool.inUse]).toEqual([held.length, held.length]);
      }
      held.forEach(giveBack);
      burst.destroy();
      pool.destroy();
    }),
  );
});

test("only a bucket pool has blocks", () => {
  const pool = Mempool.create("ring", { count: 64 });
  expect(() => pool.takeRawBlocks(new Burst().table, 1)).toThrow('create it with the ops "bucket"');
  expect(() => Mempool.create("stack", { count: 64, ops: "stack" })).toThrow("must be ring_mp_mc or bucket, not stack");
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
