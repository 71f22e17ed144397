import { expect, test } from "vitest";
import { findStructures } from "./capabilities.ts";

const [MEMORY_BAR, IO_BAR] = [4, 2];
const BAR = { address: 0x10_0000, length: 0x4000 };
const USUAL = [1, 3, 4, 2].map((type, index) => ({ type, offset: index * 0x1000 }));

function functionWith(capabilities, last = 0) {
  const config = new Int32Array(64);
  config[0x34 >> 2] = 0x40;
  config[(0x10 >> 2) + IO_BAR] = 0xc001;
  for (const [index, { type, bar = MEMORY_BAR, offset = 0, length = 0x1000 }] of capabilities.entries()) {
    const at = 0x40 + 20 * index;
    const next = index === capabilities.length - 1 ? last : at + 20;
    config.set([0x09 | (next << 8) | (20 << 16) | (type << 24), bar, offset, length, 4], at >> 2);
  }
  return { readConfig: (offset) => config[offset >> 2] ?? -1, bar: () => BAR };
}

test("takes the first structure of each kind that is in memory, also from a list that loops", () => {
  const unusable = [{ type: 2, bar: IO_BAR }, { type: 1, bar: 6, offset: 8 }, { type: 200 }];
  expect(findStructures(functionWith([...unusable, ...USUAL, { type: 1, offset: 64 }], 0x40))).toEqual({
    common: { address: 0x10_0000, length: 0x1000 },
    isr: { address: 0x10_1000, length: 0x1000 },
    device: { address: 0x10_2000, length: 0x1000 },
    notify: { address: 0x10_3000, length: 0x1000 },
    notifyMultiplier: 4,
  });
});

test.each([
  [[], "only the legacy interface"],
  [USUAL.slice(0, 3), "no notify structure"],
  [[{ type: 1, length: 55 }, ...USUAL], "common structure cannot be 55 bytes"],
  [[{ type: 1, offset: 2 }, ...USUAL], "at offset 2 of BAR 4"],
  [[{ type: 2, offset: 0x3800 }, ...USUAL], "which has 16384"],
  [[{ type: 4, offset: -0x1000 }, ...USUAL], "at offset 4294963200"],
])("refuses a device whose structures cannot be used: %#", (capabilities, reason) => {
  expect(() => findStructures(functionWith(capabilities))).toThrow(reason);
});
