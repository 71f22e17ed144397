import fc from "fast-check";
import { expect, test } from "vitest";
import { arena } from "../index.ts";

test("blocks are aligned, zeroed and apart, in any order of allocating and freeing", () => {
  const step = fc.record({
    size: fc.integer({ min: 1, max: 9000 }),
    align: fc.constantFrom(64, 4096),
    free: fc.option(fc.nat()),
  });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 40 }), (steps) => {
      const live = [];
      for (const { size, align, free } of steps) {
        if (free !== null && live.length > 0) arena.free(live.splice(free % live.length, 1)[0]);
        const address = arena.allocate(size, { align });
        expect(address % align).toBe(0);
        // An overlap with a live block would zero that block, or show its bytes here.
        expect(arena.u8.subarray(address, address + size).some(Boolean)).toBe(false);
        expect(live.every((other) => arena.u8[other] === 0xff)).toBe(true);
        arena.u8.fill(0xff, address, address + size);
        live.push(address);
      }
      for (const address of live) arena.free(address);
      expect(arena.bytesInUse()).toBe(0);
    }),
  );
});

test("freeing what is not a block is refused", () => {
  const address = arena.allocate(128);
  expect(() => arena.free(address + 64)).toThrow("not an allocated block");
  arena.free(address);
  expect(() => arena.free(address)).toThrow("not an allocated block");
});

test("past its limit, the arena says what was wanted and what is left", () => {
  arena.setLimit(32 << 20);
  expect(() => arena.allocate(40 << 20, { purpose: "a table" })).toThrow("for a table: 40 MB needed, 29 of 32 MB free");
  expect(() => arena.allocate(20 << 20, { align: 16 << 20 })).toThrow("20 MB needed, 16 of 32 MB free in one piece");
  arena.setLimit(Number.POSITIVE_INFINITY);
  arena.free(arena.allocate(40 << 20));
});
