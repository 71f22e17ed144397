import { openSync, readSync } from "node:fs";
import { arena } from "@burstline/core";
import { isLinux } from "@burstline/linux";
import { memoryFile } from "@burstline/linux/kit";
import { expect, test } from "vitest";
import { GuestMemory } from "./guest-memory.ts";

const [MEGABYTE, GIGABYTE] = [2 ** 20, 2 ** 30];

/** As a q35 machine has 6 GB: two below the hole for devices, and the rest from 4 GB on. */
function guestOf6Gigabytes() {
  const file = memoryFile.create("guest", 6 * GIGABYTE);
  const section = (start, size, offset) => ({ fd: openSync(`/proc/self/fd/${file}`, "r+"), start, size, offset });
  const memory = new GuestMemory();
  memory.update([section(0, 2 * GIGABYTE, 0), section(4 * GIGABYTE, 4 * GIGABYTE, 2 * GIGABYTE)]);
  return {
    resolve: (address, length) => memory.resolve(address | 0, Math.floor(address / 2 ** 32), length),
    byteAt(offset) {
      const byte = Buffer.alloc(1);
      readSync(file, byte, 0, 1, offset);
      return byte[0];
    },
  };
}

test.skipIf(!isLinux)("reaches all of a guest that is larger than the arena, and keeps a ring where it was", () => {
  const { resolve, byteAt } = guestOf6Gigabytes();
  const descriptor = resolve(4096, 32);
  for (let step = 1; step < 256; step++) {
    // Each buffer crosses from one window into the next.
    const buffer = resolve(4 * GIGABYTE + step * 16 * MEGABYTE - 1, 2048);
    arena.u8[buffer + 2047] = step;
    expect(byteAt(2 * GIGABYTE + step * 16 * MEGABYTE + 2046)).toBe(step);
  }
  arena.u8[descriptor] = 7;
  expect(byteAt(4096)).toBe(7);
});

test.skipIf(!isLinux)("has nothing in the hole, across its edge, or past the end", () => {
  const { resolve } = guestOf6Gigabytes();
  const outside = [3 * GIGABYTE, 2 * GIGABYTE - 63, 8 * GIGABYTE - 63, 2 ** 52];
  expect(outside.map((address) => resolve(address, 64))).toEqual([0, 0, 0, 0]);
  expect(resolve(8 * GIGABYTE - 64, 64)).not.toBe(0);
});
