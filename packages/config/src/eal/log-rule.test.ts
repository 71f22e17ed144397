import { expect, test } from "vitest";
import { parseLogRule } from "../index.ts";
import { matchesLogType } from "../internal.ts";

test.each([
  ["8", undefined, "glob", 8],
  ["9", undefined, "glob", 8],
  ["ERR", undefined, "glob", 4],
  ["crit", undefined, "glob", 3],
  ["emerg", undefined, "glob", 1],
  ["pmd.net.*:debug", "pmd.net.*", "glob", 8],
  ["*:notice", "*", "glob", 6],
  ["lib.eal,7", "lib.eal", "regex", 7],
])("reads %s", (text, pattern, kind, level) => {
  expect(parseLogRule(text)).toEqual({ pattern, kind, level });
});

test.each([
  ["0", "is not a log level"],
  ["pmd:", "is not a log level"],
  ["debgu", 'did you mean "debug"?'],
  [":8", "no pattern"],
  ["*,8", "is not a regular expression"],
  ["[z-a]:8", "is not a glob"],
])("refuses %s", (text, message) => {
  expect(() => parseLogRule(text)).toThrow(message);
});

test.each([
  ["8", true],
  ["*:8", true],
  ["pmd.*.i?e*:8", true],
  ["pmd.net.[h-j]ce.driver:8", true],
  ["net\\.(ice|sfc),8", true],
  ["pmd.net:8", false],
  ["pmd.net.[!i]*:8", false],
  ["pmd.net.ic..driver:8", false],
  ["^net,8", false],
  [`${"*?".repeat(15)}x:8`, false],
])("%s against pmd.net.ice.driver", (text, expected) => {
  expect(matchesLogType(parseLogRule(text), "pmd.net.ice.driver")).toBe(expected);
});
