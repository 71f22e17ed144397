import fc from "fast-check";
import { expect, test } from "vitest";
import { bool, custom, defineArgs, list, mac, oneOf, text, uint } from "../index.ts";

const args = defineArgs({
  size: uint({ min: 14, max: 65535, default: 64, help: "Frame length" }),
  copy: bool({ default: false }),
  mode: oneOf({ values: ["fast", "Safe"] }),
  mac: mac(),
  queues: list({ of: uint({ max: 7 }), default: [0] }),
  dev: text({ repeat: true }),
});

test("fills in what was left out", () => {
  expect(args.parse("")).toStrictEqual({
    size: 64,
    copy: false,
    mode: undefined,
    mac: undefined,
    queues: [0],
    dev: [],
  });
});

test("gives typed values, the last of a key that does not repeat", () => {
  expect(args.parse("size=60,size=0x80,copy,mode=SAFE,mac=02-00-00-00-00-0a,queues=[1, 2],dev(a,b=1),dev=c")).toEqual({
    size: 128,
    copy: true,
    mode: "Safe",
    mac: "02:00:00:00:00:0A",
    queues: [1, 2],
    dev: ["a,b=1", "c"],
  });
});

test.each([
  ["sise=64", 'unknown argument "sise"; did you mean "size"? Valid: size, copy, mode, mac, queues, dev'],
  ["constructor=1", 'unknown argument "constructor"'],
  ["size=abc", 'size: "abc" is not an integer from 14 to 65535'],
  ["size=13,size=64", 'size: "13" is not'],
  ["size", "size needs a value: an integer from 14 to 65535"],
  ["dev=", "dev needs a value"],
  ["copy=2", 'copy: "2" is not a boolean'],
  ["mode=fats", 'mode: "fats" is not one of fast, Safe; did you mean "fast"?'],
  ["queues=[1,8]", 'queues: "8" is not an integer from 0 to 7'],
])("refuses %s", (input, message) => {
  expect(() => args.parse(input)).toThrow(message);
});

test("says that an argument is required, or that there are none", () => {
  expect(() => defineArgs({ iface: text({ required: true }) }).parse("")).toThrow("iface is required");
  expect(() => defineArgs({}).parse("x=1")).toThrow('unknown argument "x". It takes none');
});

test("changing a result leaves the default alone", () => {
  args.parse("").queues.push(5);
  expect(args.parse("").queues).toEqual([0]);
});

test("describes itself", () => {
  expect(args.keys).toEqual(["size", "copy", "mode", "mac", "queues", "dev"]);
  expect(args.describe()[0]).toEqual({
    key: "size",
    expects: "an integer from 14 to 65535",
    default: "64",
    help: "Frame length",
  });
  expect(args.describe().map((row) => row.default)).toEqual(["64", "0", undefined, undefined, "[0]", undefined]);
});

test("value types work on their own", () => {
  expect(["1", "ON", "Yes", "y", "true"].map(bool().parse)).toEqual(Array(5).fill(true));
  expect(["0", "off", "NO", "n", "False"].map(bool().parse)).toEqual(Array(5).fill(false));
  expect(["64,128", "[64]", "[]"].map(list({ of: uint() }).parse)).toEqual([[64, 128], [64], []]);
  expect(list({ of: list({ of: uint() }) }).parse("[1,2],[3]")).toEqual([[1, 2], [3]]);
  const even = custom({ expects: "even", parse: (digits) => (digits % 2 === 0 ? Number(digits) : undefined) });
  expect(even.parse("0")).toBe(0);
  expect(() => even.parse("3")).toThrow('"3" is not even');
});

test.each(["", " ", "-1", "1.5", "1e3", "0x", "0b1", "12k", "9007199254740992"])("%j is not an integer", (input) => {
  expect(() => uint().parse(input)).toThrow("is not an integer");
});

test("uint takes exactly its range, in either base", () => {
  fc.assert(
    fc.property(fc.nat(20), fc.nat(20), fc.nat(45), fc.boolean(), (min, span, value, hex) => {
      const parse = () => uint({ min, max: min + span }).parse(hex ? `0x${value.toString(16)}` : `${value}`);
      if (value >= min && value <= min + span) expect(parse()).toBe(value);
      else expect(parse).toThrow(`from ${min} to ${min + span}`);
    }),
  );
});
