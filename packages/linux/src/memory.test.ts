import { closeSync, ftruncateSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { arena } from "@burstline/core";
import { scratchFolder, waitFor } from "@burstline/harness";
import { isLinux, mapIntoArena, unmapFromArena } from "@burstline/linux";
import { Flag, PollSet, pointerTo, storePointer, sys, watchDescriptor } from "@burstline/linux/kit";
import fc from "fast-check";
import { beforeEach, expect, onTestFinished, test } from "vitest";

beforeEach(({ skip }) => skip(!isLinux, "it needs Linux"));

test("a mapped range is the file's memory, and afterwards the arena's again", () => {
  const path = join(scratchFolder(), "shared");
  writeFileSync(path, Buffer.alloc(5000, 1));
  const fd = openSync(path, "r+");
  const range = mapIntoArena(fd, 0, 5000, "a file");
  closeSync(fd);
  arena.u8[range.address + 4999]++;
  unmapFromArena(range);
  arena.u8[range.address + 4999] = 9;
  expect([readFileSync(path)[4999], arena.bytesInUse()]).toEqual([2, 0]);
  expect(() => mapIntoArena(-1, 0, 5000, "nothing")).toThrow("cannot map nothing: bad file descriptor");
  expect(arena.bytesInUse()).toBe(0);
});

test("large mappings lie beyond the arena's cap, and apart, for as long as there are addresses", () => {
  const size = 600 << 20;
  const fd = openSync(join(scratchFolder(), "sparse"), "w+");
  ftruncateSync(fd, size);
  arena.setLimit(32 << 20);
  onTestFinished(() => void arena.setLimit(arena.u8.length));
  const ranges = [1, 2, 3].map(() => mapIntoArena(fd, 0, size, "a file"));
  expect(ranges.map(({ address }) => (arena.u8.length - address) / size)).toEqual([1, 2, 3]);
  expect(() => mapIntoArena(fd, 0, size, "a fourth")).toThrow("no room in the arena for a fourth: it needs 600 MB");
  arena.free(arena.allocate(24 << 20, { uninitialized: true }));
  expect(() => arena.allocate(33 << 20)).toThrow(/33 MB needed, \d\d of 32 MB free/);
  arena.u8[ranges[0].address + size - 1] = 7;
  expect(arena.u8[ranges[2].address + size - 1]).toBe(7);
  unmapFromArena(ranges[1]);
  expect(mapIntoArena(fd, 0, size, "a file")).toEqual(ranges[1]);
  for (const range of ranges) unmapFromArena(range);
  closeSync(fd);
  expect([arena.bytesInUse(), arena.u8.at(-1)]).toEqual([0, 0]);
});

test("a stored pointer is the whole 64-bit address", () => {
  const at = arena.allocate(8);
  fc.assert(
    fc.property(fc.nat(arena.u8.length), (address) => {
      storePointer(at, address);
      expect(arena.view.getBigUint64(at, true)).toBe(pointerTo(address));
    }),
  );
});

test("a descriptor that becomes readable wakes a watcher and a poll set", async () => {
  const fd = sys.eventfd(0, Flag.O_NONBLOCK);
  const count = BigInt64Array.of(1n);
  let calls = 0;
  const unwatch = watchDescriptor(fd, () => {
    calls++;
    sys.read(fd, count, 8);
  });
  for (const round of [1, 2]) {
    expect(new PollSet([fd]).wait(1000)).toBe(false);
    sys.write(fd, count, 8);
    expect(new PollSet([fd]).wait(1_000_000)).toBe(true);
    await waitFor("the listener", () => calls === round);
  }
  unwatch();
  sys.close(fd);
});
