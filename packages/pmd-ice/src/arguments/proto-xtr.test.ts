import fc from "fast-check";
import { expect, test } from "vitest";
import { iceArgs } from "./arguments.ts";
import { EXTRACTION_PROFILES, extractionFor, parseExtraction } from "./proto-xtr.ts";

const kindsOf = (devargs, queues) =>
  queues.map((queue) => extractionFor(iceArgs.parse(devargs).proto_xtr.flat(), queue));

test("a list names queues, and a bare protocol is for the rest, whichever comes first", () => {
  const list = "proto_xtr=[(1,2-3,8-9):tcp,10-23:ipv6]";
  expect(kindsOf(list, [0, 1, 3, 4, 9, 23, 24])).toEqual([
    undefined,
    "tcp",
    "tcp",
    undefined,
    "tcp",
    "ipv6",
    undefined,
  ]);
  for (const devargs of [`proto_xtr=vlan,${list}`, `${list},proto_xtr=VLAN`])
    expect(kindsOf(devargs, [0, 2, 10])).toEqual(["vlan", "tcp", "ipv6"]);
});

test.each([
  "udp",
  "[]",
  "[1:tcp",
  "[1:tcp,]",
  "[1:tcp]x",
  "[:tcp]",
  "[(1,):tcp]",
  "[1-2-3:tcp]",
  "[2048:tcp]",
  "[((1)):tcp]",
  "[1:]",
])("%s is refused", (text) => expect(() => parseExtraction(text)).toThrow(expect.objectContaining({ code: "EINVAL" })));

test("any list, with any blanks, gives each queue the last protocol named for it", () => {
  const queue = fc.nat(40);
  const item = fc.tuple(
    fc.array(fc.tuple(queue, queue), { minLength: 1, maxLength: 3 }),
    fc.constantFrom(...Object.keys(EXTRACTION_PROFILES)),
  );
  fc.assert(
    fc.property(fc.array(item, { minLength: 1, maxLength: 5 }), fc.constantFrom("", " "), (items, blank) => {
      const expected = new Array(41).fill(undefined);
      const texts = items.map(([ranges, kind]) => {
        for (const [a, b] of ranges) expected.fill(kind, Math.min(a, b), Math.max(a, b) + 1);
        const queues = ranges.map(([a, b]) => (a === b ? a : `${a}${blank}-${blank}${b}`)).join(`,${blank}`);
        return [ranges.length > 1 ? `(${queues})` : queues, ":", kind].join(blank);
      });
      const rules = parseExtraction(`[${blank}${texts.join(`${blank},${blank}`)}${blank}]`);
      expect(expected.map((_, each) => extractionFor(rules, each))).toEqual(expected);
    }),
  );
});

test("hw_debug_mask takes all 64 bits", () => {
  expect(["0x80", "0xFFFFFFFFFFFFFFFF"].map((mask) => iceArgs.parse(`hw_debug_mask=${mask}`).hw_debug_mask)).toEqual([
    0x80, 0xffffffff,
  ]);
});
