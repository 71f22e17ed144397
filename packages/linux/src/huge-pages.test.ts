import { expect, test } from "vitest";
import { longestRun } from "./huge-pages.ts";

const SIZE = 2 << 20;

test.each([
  ["in any order", [9, 3, 5, 4, 10, 1], [3, 4, 5]],
  ["at the end", [1, 7, 8], [7, 8]],
  ["on one side of 4 GB", [2046, 2047, 2048, 2049, 2050], [2048, 2049, 2050]],
])("the longest run of huge pages is found %s", (_, frames, wanted) => {
  const pages = frames.map((frame, index) => ({ offset: index * SIZE, physical: frame * SIZE }));
  expect(longestRun(pages, SIZE).map(({ offset }) => frames[offset / SIZE])).toEqual(wanted);
});
