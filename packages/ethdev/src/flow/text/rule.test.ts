import { BurstlineError } from "@burstline/config";
import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FLOW_ITEMS } from "../items.ts";
import { FLOW_RSS_FUNCTIONS, FLOW_RSS_TYPES } from "../rule.ts";
import { formatFlowValue } from "../values.ts";
import { nextFlowWords, readRule as parse, parseFlowRule } from "./rule.ts";
import { Unfinished } from "./words.ts";

const parseItem = (item) => parse(`ingress pattern ${item} / end actions drop / end`);
const parseAction = (action) => parse(`ingress pattern end actions ${action} / end`);

test.for([
  ["ipv4 src is 0x0a000001 ttl is 010", { spec: { src: "10.0.0.1", ttl: 8 } }],
  ["ipv4 dst spec 10.1.0.0 dst prefix 15", { spec: { dst: "10.1.0.0" }, mask: { dst: "255.254.0.0" } }],
  ["ipv4 dst is 10.1.0.0 dst mask 255.0.0.0", { spec: { dst: "10.1.0.0" }, mask: { dst: "255.0.0.0" } }],
  ["udp dst spec 5 dst last 9 dst mask 0xffff", { spec: { dst: 5 }, last: { dst: 9 } }],
  ["udp dst is 5 dst last 0", { spec: { dst: 5 } }],
  ["udp src is 5 dst mask 0xff00", { spec: { src: 5, dst: 0 }, mask: { dst: 0xff00 } }],
  ["udp src spec 1 dst spec 2", { spec: { src: 1, dst: 2 } }],
  ["vlan tci spec 0x2005", { spec: { tci: 0x2005 }, mask: { tci: 0xfff } }],
  ["vlan tci is 0xffff pcp is 1", { spec: { tci: 0x3fff } }],
  ["eth has_vlan is 0", { spec: { has_vlan: 0 } }],
  ["gre k_bit is on", { spec: { k_bit: 1 } }],
  ["gtp_psc qfi spec 9", { spec: { qfi: 9 } }],
  ["pppoe_proto_id spec 0x21", { spec: { proto_id: 0x21 } }],
  ["pfcp seid is 18446744073709551615", { spec: { seid: "0xffffffffffffffff" } }],
  ["l2tpv2 type data_l session_id is 7", { spec: { flags_version: 0x4002, session_id: 7 } }],
  ["raw relative is 1 offset is 4 pattern is Ab", { spec: { relative: 1, offset: 4, pattern: "Ab" } }],
  ["raw pattern_hex spec 0a pattern_hex mask 0f", { spec: { pattern_hex: "0a" }, mask: { pattern_hex: "0f" } }],
  ["void / ETH Type IS 0X800 / void", { spec: { type: 0x800 } }],
])("%s", ([text, item]) => {
  expect(parseItem(text)).toEqual({
    rule: { priority: 0, pattern: [{ type: expect.any(String), ...item }], actions: [{ type: "drop" }] },
    refusals: [],
    warnings: [],
  });
});

test("DPDK's rules for masks hold, with a warning where they surprise", () => {
  expect(parseItem("udp dst spec 53")).toMatchObject({
    rule: { pattern: [{ spec: { src: 0, dst: 53 } }] },
    warnings: ["item 1 (udp): with no mask given, src is compared too, and has to be 0"],
  });
  const { rule, warnings } = parseItem("udp src is 1 dst spec 53");
  expect([rule.pattern[0].spec, warnings]).toEqual([
    { src: 1 },
    ["item 1 (udp): dst has no effect, because its mask is 0"],
  ]);
  expect(parseItem("udp dst mask 1").refusals[0].message).toContain("a mask or last needs a spec");
});

test.for([
  ["rss", {}],
  ["rss types end queues end key_len 0", { types: [], queues: [] }],
  ["rss types udp ipv4-udp l3-src-only end", { types: ["ipv4-udp", "ipv6-udp", "l3-src-only"] }],
  ["rss key 0x0102 key_len 3", { key: Uint8Array.of(1, 2, 0) }],
  ["rss key_len 3 key 0102", { key: Uint8Array.of(1, 2) }],
  ["rss key 0102 key_len 0", {}],
  ["vf original yes", { id: 0, original: true }],
  ["mark", { id: 0 }],
  ["represented_port ethdev_port_id 2", { port: 2 }],
  ["port_representor port_id 1", { port: 1 }],
])("%s", ([text, action]) => {
  expect(parseAction(text).rule.actions).toEqual([{ type: text.split(" ")[0], ...action }]);
});

const values = (field) =>
  fc.bigInt(1n, 2n ** BigInt(field.bits) - 2n || 1n).map((bits) => formatFlowValue(field, bits));
/** The others have a grammar of their own. */
const PLAIN_ITEMS = Object.keys(FLOW_ITEMS).filter((type) => !["pppoe_proto_id", "l2tpv2"].includes(type));
const items = fc.constantFrom(...PLAIN_ITEMS).chain((type) => {
  const fields = Object.entries(FLOW_ITEMS[type].fields).filter(
    ([name]) => name !== "tci" && FLOW_ITEMS[type].fields[name].bits > 1,
  );
  const parts = (field) =>
    fc.record({ spec: values(field), mask: values(field), last: values(field) }, { requiredKeys: ["spec"] });
  return fc
    .record(Object.fromEntries(fields.map(([name, field]) => [name, parts(field)])), { requiredKeys: [] })
    .map((chosen) => {
      const [item, words] = [{ type }, [type]];
      for (const [name, given] of Object.entries(chosen)) {
        for (const part of ["spec", "mask", "last"].filter((each) => each in given)) {
          item[part] = { ...item[part], [name]: given[part] };
          words.push(name, part === "spec" ? "is" : part, given[part]);
        }
      }
      return { value: item, words };
    });
});
const action = (type, members = {}) =>
  fc.record(members).map((given) => ({
    value: { type, ...given },
    words: [
      type,
      ...Object.entries(given).flatMap(([name, value]) =>
        Array.isArray(value) ? [name, ...value, "end"] : [name, value],
      ),
    ],
  }));
const actions = fc.oneof(
  ...["drop", "passthru", "flag", "count"].map((type) => action(type)),
  action("queue", { index: fc.nat(65535) }),
  action("mark", { id: fc.integer({ min: 0, max: 2 ** 32 - 1 }) }),
  action("vf", { id: fc.nat(), original: fc.boolean() }),
  action("rss", {
    func: fc.constantFrom(...FLOW_RSS_FUNCTIONS),
    level: fc.nat(2),
    types: fc.shuffledSubarray([...FLOW_RSS_TYPES], { maxLength: 3 }),
    queues: fc.array(fc.nat(65535), { maxLength: 4 }),
  }),
);
const rules = fc
  .tuple(fc.nat(), fc.array(items, { maxLength: 4 }), fc.array(actions, { maxLength: 4 }))
  .map(([priority, ...lists]) => {
    const [pattern, deeds] = lists.map((list) => [...list.flatMap(({ words }) => [...words, "/"]), "end"]);
    return {
      rule: { priority, pattern: lists[0].map(({ value }) => value), actions: lists[1].map(({ value }) => value) },
      words: ["priority", priority, "ingress", "pattern", ...pattern, "actions", ...deeds].map(String),
    };
  });

test("any rule reads back as it was written, however it is spaced", () => {
  fc.assert(
    fc.property(rules, fc.constantFrom(" ", "\t", "  ", "\u00a0"), ({ rule, words }, space) => {
      expect(parse(words.join(space))).toEqual({ rule, refusals: [], warnings: [] });
    }),
    { numRuns: 500 * EFFORT },
  );
});

test("a rule that is cut short is unfinished, and its next keyword is offered", () => {
  fc.assert(
    fc.property(rules, fc.nat(), ({ words }, cut) => {
      const start = words.slice(0, cut % words.length).join(" ");
      const next = words[cut % words.length];
      expect(() => parse(start)).toThrow(Unfinished);
      if (/^\d|:|^(true|false)$/.test(next)) return;
      expect(nextFlowWords(start)).toContain(next);
    }),
    { numRuns: 500 * EFFORT },
  );
});

test("a damaged rule is read or refused, and nothing else", () => {
  const word = fc.oneof(
    fc.string(),
    fc.constantFrom("", "/", "end", "-1", "constructor", "__proto__", "1e3", "::", "0x", "gre"),
  );
  fc.assert(
    fc.property(rules, fc.nat(), word, ({ words }, at, other) => {
      try {
        parse(words.with(at % words.length, other).join(" "));
      } catch (error) {
        expect(error).toBeInstanceOf(BurstlineError);
      }
    }),
    { numRuns: 2000 * EFFORT },
  );
});

test("a program gets testpmd's defaults, its warnings, and a refusal that names the fault", () => {
  const warnings = [];
  const text = "\ufeffINGRESS pattern udp dst spec 53 / end\r\nactions rss / end\r\n";
  const { actions } = parseFlowRule(text, { rxQueues: 2, warn: (warning) => warnings.push(warning) });
  expect(actions).toEqual([{ type: "rss", queues: [0, 1], types: expect.arrayContaining(["ipv4", "ipv6"]) }]);
  expect(warnings).toEqual([expect.stringContaining("src is compared too")]);
  expect(() => parseFlowRule("ingress pattern eth / mpls / end actions drop / end")).toThrow(
    expect.objectContaining({ code: "ENOTSUP", fault: { part: "item", index: 1, type: "mpls" } }),
  );
  expect(() => parseFlowRule("ingress ".repeat(10_000))).toThrow("at most 65536 characters");
});
