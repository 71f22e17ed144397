import { defineArgs } from "@burstline/config";
import { Mempool } from "@burstline/core";
import { FlowError, Ports } from "@burstline/ethdev";
import { FLOW_ACTIONS, formatFlowValue, parseFlowValue } from "@burstline/ethdev/internal";
import { FLOW_ITEMS } from "@burstline/ethdev/kit";
import { EFFORT } from "@burstline/harness";
import fc from "fast-check";
import { expect, test } from "vitest";

const pool = Mempool.create("rules", { count: 64 });

/** A port whose engine only keeps a diary. */
async function open(changes = {}) {
  const [diary, rules] = [[], []];
  const device = { hits: 0, events: undefined };
  const flows = {
    support: { items: Object.keys(FLOW_ITEMS).filter((item) => item !== "gtpu"), actions: FLOW_ACTIONS },
    validate: () => {},
    create(rule) {
      const number = rules.push(rule) - 1;
      return { count: () => ({ hits: device.hits }), destroy: () => void diary.push(`destroy ${number}`) };
    },
    ...changes,
  };
  const probe = ({ events }) => {
    device.events = events;
    const settings = { macAddress: "02:00:00:00:00:01" };
    return { capabilities: { maxRxQueues: 8 }, settings, flows: changes && flows, close: () => diary.push("close") };
  };
  const port = await new Ports([{ name: "net_diary", args: defineArgs({}), probe }]).attach("net_diary0");
  await port.configure({ pool, rxQueues: 4 });
  return { port, flows: port.flows, diary, rules, device };
}

const drop = [{ type: "drop" }];
const matching = (...pattern) => ({ pattern, actions: drop });
const doing = (...actions) => ({ pattern: [], actions });
const hex = (bytes) => bytes && Buffer.from(bytes).toString("hex");

test("a driver gets each item as bytes in the layout of its header", async () => {
  const { flows, rules } = await open();
  await flows.create(
    matching(
      { type: "vlan", spec: { pcp: 5, vid: 0x123 }, last: { vid: 0x200, pcp: 5 } },
      { type: "ipv6", spec: { flow: 0xabcde, dst: "::ffff:10.1.2.3" }, mask: { dst: "::ffff:ffff:0" } },
      { type: "udp" },
    ),
  );
  const padded = (start, end) => start.padEnd(80 - end.length, "0") + end;
  expect(
    rules[0].pattern.map((item) => [hex(item.spec), hex(item.mask), hex(item.last), item.fields, item.ranges]),
  ).toEqual([
    ["a1230000", "efff0000", "a2000000", ["tci", "pcp", "vid"], ["vid"]],
    [padded("000abcde", "ffff0a010000"), padded("000fffff", "ffffffff0000"), undefined, ["flow", "dst"], []],
    ["0".repeat(16), "0".repeat(16), undefined, [], []],
  ]);
});

test.for([
  [matching({ type: "ipv5" }), 'item 1 (?): unknown item "ipv5"; did you mean "ipv4" or "ipv6"?'],
  [matching({ type: "ipv4", spec: { scr: "1.2.3.4" } }), 'item 1 (ipv4): unknown field "scr"; did you mean "src"?'],
  [matching({ type: "udp", spek: {} }), 'unknown member "spek"; did you mean "spec"?'],
  [matching({ type: "udp", spec: { dst: 65536 } }), "dst spec: 65536 is not an integer from 0 to 65535"],
  [matching({ type: "udp", spec: { dst: "53" } }), '"53" is not an integer'],
  [matching({ type: "ipv6", spec: { dst: "fe80::1%eth0" } }), "is not an IPv6 address"],
  [matching({ type: "udp", spec: { dst: 9 }, last: { dst: 8 } }), "dst: last (8) is below spec (9)"],
  [matching({ type: "udp", mask: { dst: 8 } }), "dst has a mask, but no spec"],
  [matching({ type: "vlan", spec: { tci: 1, vid: 1 } }), "tci and vid are the same bits"],
  [matching({ type: "eth" }, { type: "udp" }), "item 2 (udp): it cannot follow eth"],
  [matching({ type: "gtpu" }), "item 1 (gtpu): this port does not have it"],
  [matching(...new Array(33).fill({ type: "vlan" })), "at most 32 items"],
  [{ ...matching(), priority: -1 }, "priority: -1 is not an integer"],
  [{ ...matching(), prio: 1 }, 'did you mean "priority"?'],
  [doing(), "at least one action"],
  [doing({ type: "queue", index: 1 }, ...drop), /action 2 \(drop\): it conflicts with queue: only one action/],
  [doing({ type: "passthru" }, { type: "rss", queues: [0] }), "conflicts with passthru"],
  [doing({ type: "count" }, { type: "count" }), "this action only once"],
  [doing({ type: "queue", index: 4 }), "there is no receive queue 4: the port has 4"],
  [doing({ type: "queue" }), "queue: undefined is not an integer"],
  [doing({ type: "rss", queues: [0, 9] }), "no receive queue 9"],
  [doing({ type: "rss", queues: new Array(1025).fill(0) }), "at most 1024 queues"],
  [doing({ type: "rss", types: ["ipv4-upd"] }), 'did you mean "ipv4-udp"?'],
  [doing({ type: "mark", id: 2 ** 32 }), "id: 4294967296 is not an integer"],
])("a bad rule is refused before its driver sees it: %1", async ([rule, message]) => {
  const { flows, rules } = await open();
  await expect(flows.validate(rule)).rejects.toThrow(message);
  await expect(flows.create(rule)).rejects.toBeInstanceOf(FlowError);
  expect([rules, flows.list()]).toEqual([[], []]);
});

test("whatever a program passes, it is a rule or a FlowError", async () => {
  const { flows } = await open();
  const junk = fc.anything({ withNullPrototype: true, withSparseArray: true, maxDepth: 2 });
  const named = (...names) => fc.oneof(junk, fc.dictionary(fc.constantFrom(...names), junk));
  const values = named("src", "dst", "vid");
  const item = fc.record(
    { type: fc.oneof(junk, fc.constantFrom("eth", "ipv6", "udp", "vlan")), spec: values, mask: values },
    { requiredKeys: ["type"] },
  );
  const action = fc
    .tuple(fc.constantFrom(...FLOW_ACTIONS), named("queues", "types", "key", "func", "level", "id", "index"))
    .map(([type, rest]) => ({ ...rest, type }));
  const listOf = (part) => fc.oneof(junk, fc.array(fc.oneof(part, part, junk), { maxLength: 1 }));
  const rule = fc.oneof(
    junk,
    fc.record({ pattern: listOf(item), actions: fc.constant(drop) }),
    fc.record({ pattern: fc.constant([]), actions: listOf(action) }),
  );
  const check = (given) => flows.validate(given).catch((error) => void expect(error).toBeInstanceOf(FlowError));
  await fc.assert(fc.asyncProperty(rule, check), { numRuns: 3000 * EFFORT });
});

test("every value of every field reads back as it was written", () => {
  const fields = Object.values(FLOW_ITEMS).flatMap((item) => Object.values(item.fields));
  fc.assert(
    fc.property(fc.constantFrom(...fields), fc.bigInt(0n, 2n ** 128n), fc.nat(128), (field, bits, zeros) => {
      const value = BigInt.asUintN(field.bits, bits << BigInt(zeros % field.bits));
      expect(parseFlowValue(field, formatFlowValue(field, value))).toBe(value);
    }),
    { numRuns: 1000 * EFFORT },
  );
});

test("ids are testpmd's, and the port keeps its own copy of a rule", async () => {
  const { flows } = await open();
  const rule = matching({ type: "udp", spec: { dst: 53 } });
  const made = [flows.create(rule), flows.create(rule), flows.create(rule)];
  rule.pattern[0].spec.dst = 54;
  expect(await Promise.all(made)).toEqual(
    [0, 1, 2].map((id) => ({ id, rule: matching({ type: "udp", spec: { dst: 53 } }) })),
  );
  await flows.destroy(1);
  expect((await flows.create(rule)).id).toBe(3);
  await Promise.all([flows.destroy(2), flows.destroy(3)]);
  expect((await flows.create(rule)).id).toBe(1);
  await expect(flows.destroy(2)).rejects.toMatchObject({ code: "ENOENT" });
});

test("a query can reset the count, and needs a count action", async () => {
  const { flows, device } = await open();
  await Promise.all([flows.create(doing({ type: "count" })), flows.create(matching())]);
  device.hits = 5;
  expect(flows.query(0, { reset: true })).toEqual({ hits: 5 });
  device.hits = 7;
  expect([flows.query(0), flows.query(0)]).toEqual([{ hits: 2 }, { hits: 2 }]);
  expect(() => flows.query(1)).toThrow("rule 1 has no count action");
});

test("a queue that a rule names cannot be configured away", async () => {
  const { port, flows } = await open();
  await flows.create(doing({ type: "rss", queues: [0, 2] }));
  await expect(port.configure({ pool, rxQueues: 2 })).rejects.toThrow("net_diary0: flow rule 0 uses receive queue 2");
  await port.configure({ pool, rxQueues: 3 });
  await port.reset();
  await expect(flows.create(doing({ type: "queue", index: 0 }))).rejects.toThrow("until it is configured");
  expect(flows.list()).toHaveLength(1);
});

test.for([false, true])("rules are destroyed before the device closes (removed: %s)", async (removed) => {
  const { port, flows, diary, device } = await open();
  await Promise.all([flows.create(matching()), flows.create(matching())]);
  if (removed) device.events.removed();
  await port.close();
  expect([diary, flows.list()]).toEqual([["destroy 1", "destroy 0", "close"], []]);
  await expect(flows.create(matching())).rejects.toThrow("it is closed");
});

test("a rule that will not go stays listed, and keeps neither the others nor the port from ending", async () => {
  const create = ({ priority }) => ({ destroy: () => (priority ? Promise.reject(new Error("stuck")) : undefined) });
  const { port, flows, diary } = await open({ create });
  for (const priority of [0, 1, 0]) await flows.create({ ...matching(), priority });
  await expect(flows.flush()).rejects.toThrow("stuck");
  expect(flows.list()).toMatchObject([{ id: 1 }]);
  await port.close();
  expect(diary).toEqual(["close"]);
});

test("a port says when it has no rules, or no isolated mode", async () => {
  const { flows } = await open(null);
  expect(flows.support).toEqual({ items: [], actions: [] });
  await expect(flows.create(matching())).rejects.toThrow("this port has no flow rules");
  await expect((await open()).flows.isolate(true)).rejects.toThrow("no isolated mode");
});
