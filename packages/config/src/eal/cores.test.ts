import fc from "fast-check";
import { expect, test } from "vitest";
import { parseCoreList, parseCoreMask, parseLcoreMap } from "../index.ts";

test.each([
  ["4,0-2,1", [4, 0, 1, 2]],
  ["3-1", [3, 2, 1]],
  [" 0 – 1, 1023", [0, 1, 1023]],
])("the list %j", (text, cores) => {
  expect(parseCoreList(text)).toEqual(cores);
});

test.each(["", "1,", "-1", "1-", "1-2-3", "1 2", "0x3", "1024", "0-99999999999"])("%j is not a list", (text) => {
  expect(() => parseCoreList(text)).toThrow(`"${text}"`);
});

test("masks are hexadecimal, with or without 0x", () => {
  expect(["10", "0XA", "0"].map(parseCoreMask)).toEqual([[4], [1, 3], []]);
  expect(() => parseCoreMask("0-3")).toThrow("is not a hexadecimal mask");
  expect(() => parseCoreMask(`1${"0".repeat(256)}`)).toThrow("wider than 1024 bits");
});

test("a mask, a list and a map of the same cores agree", () => {
  fc.assert(
    fc.property(fc.uniqueArray(fc.nat(1023), { minLength: 1 }), (cores) => {
      const sorted = cores.toSorted((a, b) => a - b);
      const mask = cores.reduce((bits, core) => bits | (1n << BigInt(core)), 0n);
      expect(parseCoreList(cores.join())).toEqual(cores);
      expect(parseCoreMask(mask.toString(16))).toEqual(sorted);
      expect(parseLcoreMap(cores.join())).toEqual(sorted.map((id) => ({ id, cpus: [id] })));
    }),
  );
});

test.each([
  ["1,2@(5-7),(3-5)@(0,2),(0,6),7-8", "0:0,6 1:1 2:5,6,7 3:0,2 4:0,2 5:0,2 6:0,6 7:7 8:8"],
  ["0-1@2-3", "0:2,3 1:2,3"],
  ["(0-1)@0, 1@4", "0:0 1:4"],
])("the map %s", (text, expected) => {
  expect(
    parseLcoreMap(text)
      .map(({ id, cpus }) => `${id}:${cpus}`)
      .join(" "),
  ).toBe(expected);
});

test.each(["", "0@", "@1", "0@1@2", "(0,1", "((0))", "()", "(0)(1)", "0@1024"])("%j is not a map", (text) => {
  expect(() => parseLcoreMap(text)).toThrow(`"${text}"`);
});
