import fc from "fast-check";
import { expect, test } from "vitest";
import { formatKvargs, parseKvargs } from "../index.ts";

const entries = (text, options) => parseKvargs(text, options).pairs.map(({ key, value }) => [key, value]);

test.each([
  ["", []],
  [
    ",a=1,, b ,c=,",
    [
      ["a", "1"],
      ["b", undefined],
      ["c", ""],
    ],
  ],
  [
    "k=x[0-1]y[1,3-5,9]z,n=[[1,2],[3]]",
    [
      ["k", "x[0-1]y[1,3-5,9]z"],
      ["n", "[[1,2],[3]]"],
    ],
  ],
  [
    "dev(net_failsafe1,dev(net_null0,size=64)),x=1",
    [
      ["dev", "net_failsafe1,dev(net_null0,size=64)"],
      ["x", "1"],
    ],
  ],
  ["allow=tcp[tcpflags] & tcp-syn != 0", [["allow", "tcp[tcpflags] & tcp-syn != 0"]]],
  [
    "exec(grep -F [ a,b),file=a (1).pcap",
    [
      ["exec", "grep -F [ a,b"],
      ["file", "a (1).pcap"],
    ],
  ],
])("reads %j", (text, expected) => {
  expect(entries(text)).toEqual(expected);
});

test("counts, gets and processes repeated keys", () => {
  const kvargs = parseKvargs("rx=a,tx=b,rx=c");
  expect([kvargs.count(), kvargs.count("rx"), kvargs.count("none")]).toEqual([3, 2, 0]);
  expect([kvargs.get("rx"), kvargs.get("none")]).toEqual(["a", undefined]);
  const seen = [];
  kvargs.process("rx", (_, value) => seen.push(value));
  kvargs.process(undefined, (key) => seen.push(key));
  expect(seen).toEqual(["a", "c", "rx", "tx", "rx"]);
});

test("stops at the first end character", () => {
  expect(entries("a=1,b=2;c=(/d", { validKeys: ["a", "b"], ends: "/;" })).toEqual([
    ["a", "1"],
    ["b", "2"],
  ]);
});

test.each([
  ["a=[1,2", 'the "[" at character 3 of "a=[1,2" is never closed'],
  ["a(b)c", 'a comma is missing before "c"'],
  ["=1", '"=1" has no key'],
  ["zzz=1", 'unknown argument "zzz". Valid: a'],
  [`a${"(".repeat(33)}`, "more than 32 deep"],
  [`a=${"x".repeat(65536)}`, "longer than 65536 characters"],
])("refuses bad text (%#)", (text, message) => {
  expect(() => parseKvargs(text, { validKeys: ["a"] })).toThrow(message);
});

test("any nested values come back as they were written", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.stringMatching(/^[a-z0-9=:/ ]*$/),
      fc.array(tie("value"), { maxLength: 3 }).map((items) => `[${items}]`),
      fc.array(tie("value"), { maxLength: 3 }).map((items) => `f(${items})`),
    ),
  }));
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.stringMatching(/^[a-z_-]+$/), value, fc.boolean())), (pairs) => {
      const text = pairs.map(([key, value, call]) => (call ? `${key}(${value})` : `${key}=${value}`)).join(",");
      expect(entries(text)).toEqual(pairs.map(([key, value]) => [key, value]));
    }),
  );
});

test("any value is read back as it was written, also inside another's brackets", () => {
  const value = fc.string({ unit: fc.constantFrom(..."a2,=()[]% \n\u00a0é") });
  fc.assert(
    fc.property(value, value, (one, other) => {
      const inner = parseKvargs(`dev(${formatKvargs({ one, other })})`).get("dev");
      expect(Object.fromEntries(entries(inner.trim()))).toEqual({ one, other });
    }),
  );
  expect(formatKvargs({ iface: "dtap%d", qpairs: 2 })).toBe("iface=dtap%d,qpairs=2");
  expect(() => parseKvargs("iface%=a%2")).toThrow('"a%2" is not percent-encoded text');
});
